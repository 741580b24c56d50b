//! What must never be written over.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::{Path, PathBuf},
};

use crate::folder_of;

/// As many links as Linux follows.
const MAX_LINKS: usize = 40;
/// A PEM file may hold a chain of certificates before its key.
const EXAMINED_BYTES: u64 = 64 << 10;

/// Refuses `target` if it is one of `inputs`, a file in a folder among them, a wallet or a key.
/// Call it before the work begins, so that none is lost.
pub fn check_target<'a>(
    target: &Path,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> io::Result<()> {
    let Some(file) = target.canonicalize().ok().filter(|file| file.is_file()) else {
        return Ok(());
    };
    let is_read = |input: &Path| input.canonicalize().is_ok_and(|input| file.starts_with(input));
    let what = match secret_in(&file) {
        Some(secret) => secret,
        None if inputs.into_iter().any(is_read) => "being read",
        None => return Ok(()),
    };
    let refusal = format!("it is {what}, and would be overwritten; write to another file");
    Err(io::Error::new(io::ErrorKind::AlreadyExists, refusal))
}

/// The absolute path of the file that writing to `path` would make or replace. Its folder must exist.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        let Ok(next) = fs::read_link(&path) else {
            return Ok(folder.join(path.file_name().ok_or(io::ErrorKind::IsADirectory)?));
        };
        path = folder.join(next);
    }
    Err(io::Error::other("its links lead in a circle"))
}

/// Told by content, since a wallet or a key can be anywhere and have any name.
fn secret_in(file: &Path) -> Option<&'static str> {
    let mut start = Vec::new();
    File::open(file).ok()?.take(EXAMINED_BYTES).read_to_end(&mut start).ok()?;
    let opens_pem_key = |line: &[u8]| {
        line.starts_with(b"-----BEGIN ") && line.trim_ascii_end().ends_with(b"PRIVATE KEY-----")
    };
    if is_wallet(&start) {
        Some("a wallet")
    } else if start.starts_with(b"tapestry-node-key-") {
        Some("a node's key")
    } else {
        start.split(|&byte| byte == b'\n').any(opens_pem_key).then_some("a private key")
    }
}

/// A wallet has no magic number. It is a version, its name, Argon2's costs and salt, a nonce, and
/// then the length and the bytes of its boxed seed.
fn is_wallet(bytes: &[u8]) -> bool {
    const HEAD: usize = 1 + 32 + 12 + 16 + 24;
    const BOXED_SEED: u8 = 16 + 32;
    bytes.len() == HEAD + 4 + usize::from(BOXED_SEED)
        && bytes[0] == 1
        && bytes[HEAD..].starts_with(&[BOXED_SEED, 0, 0, 0])
}
