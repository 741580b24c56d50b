//! Visits the files in a folder, zip or tar, in one pass and without holding any of them.

#[cfg(feature = "files")]
mod disk;

use std::{
    cell::Cell,
    io::{self, BufRead, BufReader, Read, Seek},
};

use zip::{ZipArchive, result::ZipError};

#[cfg(feature = "files")]
pub(crate) use self::disk::*;
use crate::{
    Error, Options, Progress,
    unpack::{GZIP_MAGIC, Gunzip, check_ratio, peek},
};

pub(crate) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

/// Media in a tar.gz must be unpacked to be passed. Beyond this much, it too must not be a bomb.
const MAX_EXCUSED_BYTES: u64 = 4 << 30;
/// These are most of an archive, and are never opened.
const MEDIA: &[&str] = &[
    "3gp", "aac", "amr", "avi", "avif", "bmp", "flac", "gif", "heic", "ico", "jpeg", "jpg", "m4a",
    "m4v", "mkv", "mov", "mp3", "mp4", "ogg", "opus", "pdf", "png", "svg", "tgs", "tif", "tiff",
    "ttf", "wav", "webm", "webp", "woff", "woff2",
];

pub(crate) enum Member<'a> {
    File(Entry<'a>),
    #[cfg(feature = "git")]
    Repository(&'a str, &'a std::path::Path),
    /// A file or folder that could not be opened, or broke off.
    Unreadable(&'a str, Error),
}

pub(crate) struct Entry<'a> {
    /// Its path from the export's own name on, with `/` between the parts.
    pub(crate) name: &'a str,
    /// Whether the user named this very file, rather than something that holds it.
    pub(crate) chosen: bool,
    pub(crate) head: &'a [u8],
    /// All of it, head included.
    pub(crate) content: &'a mut dyn BufRead,
}

type Visit<'a> = dyn FnMut(Member<'_>) -> Result<(), Error> + 'a;

/// Visits one file that the user chose, or the files in it if it is an archive.
pub(crate) fn walk_file(
    name: &str,
    mut file: impl Read + Seek,
    options: &Options,
    visit: &mut Visit<'_>,
) -> Result<(), Error> {
    let total = file.seek(io::SeekFrom::End(0))?;
    file.rewind()?;
    let meter = Meter { options, done: Cell::new(0), total };
    let opened = open(file, name, true, &meter, visit);
    go_on(opened, name, visit)
}

pub(crate) fn is_tar(head: &[u8]) -> bool {
    head.get(257..263).is_some_and(|magic| magic == b"ustar\0" || magic == b"ustar ")
}

/// Media, hidden files, and the shadow copies that macOS adds to archives.
fn is_passed_over(name: &str) -> bool {
    let base = name.rsplit('/').next().unwrap_or(name);
    let extension = base.rsplit_once('.').map(|(_, extension)| extension.to_lowercase());
    base.starts_with('.') || extension.is_some_and(|extension| MEDIA.contains(&&*extension))
}

/// Damage costs the file it is in. A limit or a question stops everything.
fn go_on(result: Result<(), Error>, name: &str, visit: &mut Visit<'_>) -> Result<(), Error> {
    match result {
        Err(error @ (Error::Io(_) | Error::Damaged(_))) => visit(Member::Unreadable(name, error)),
        other => other,
    }
}

fn open(
    file: impl Read + Seek,
    name: &str,
    chosen: bool,
    meter: &Meter<'_>,
    visit: &mut Visit<'_>,
) -> Result<(), Error> {
    let mut file = Metered { file, meter };
    let (head, mut input) = peek(&mut file)?;
    if head.starts_with(ZIP_MAGIC) {
        drop(input);
        return unzip(file, name, visit);
    }
    if is_tar(&head) {
        return untar(&mut input, name, &Cell::default(), visit);
    }
    if !head.starts_with(GZIP_MAGIC) {
        return visit(Member::File(Entry { name, chosen, head: &head, content: &mut input }));
    }
    let gunzip = Gunzip::new(input);
    let excused = gunzip.excused.clone();
    let (head, mut input) = peek(gunzip)?;
    if is_tar(&head) {
        return untar(&mut input, name, &excused, visit);
    }
    visit(Member::File(Entry { name, chosen, head: &head, content: &mut input }))
}

fn unzip(
    mut file: Metered<'_, impl Read + Seek>,
    name: &str,
    visit: &mut Visit<'_>,
) -> Result<(), Error> {
    let (meter, packed) = (file.meter, file.seek(io::SeekFrom::End(0))?);
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(zip_error)?;
    let mut unpacked = 0u64;
    for index in 0..archive.len() {
        let entry = archive.by_index_data(index).map_err(zip_error)?;
        let name = format!("{name}/{}", String::from_utf8_lossy(entry.name_raw()));
        let (name, size) = (name.replace('\\', "/"), entry.size());
        if !entry.is_file() || is_passed_over(&name) {
            meter.advance(entry.compressed_size());
            continue;
        }
        // The sum catches members that overlap, each of them modest.
        unpacked = unpacked.saturating_add(size);
        check_ratio(entry.compressed_size().min(packed), size)?;
        check_ratio(packed, unpacked)?;
        let read = archive.by_index(index).map_err(zip_error).and_then(|content| {
            // One byte past the declared size lets the checksum be tested.
            inner(content.take(size.saturating_add(1)), &name, visit)
        });
        go_on(read, &name, visit)?;
    }
    Ok(())
}

fn zip_error(error: ZipError) -> Error {
    Error::Damaged(match error {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            format!("the zip cannot be unpacked here ({error}); unpack it and give the folder")
        }
        _ => format!("the zip is damaged or incomplete ({error}); download it again"),
    })
}

fn untar(
    input: &mut dyn Read,
    name: &str,
    excused: &Cell<u64>,
    visit: &mut Visit<'_>,
) -> Result<(), Error> {
    for entry in tar::Archive::new(input).entries()? {
        let entry = entry?;
        let path = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        let name = format!("{name}/{}", path.trim_start_matches("./"));
        if !entry.header().entry_type().is_file() {
            continue;
        }
        if is_passed_over(&name) {
            excused.set(excused.get().saturating_add(entry.size()).min(MAX_EXCUSED_BYTES));
        } else {
            let read = inner(entry, &name, visit);
            go_on(read, &name, visit)?;
        }
    }
    Ok(())
}

/// An archive's member. It is never unpacked further, so nesting costs nothing.
fn inner(input: impl Read, name: &str, visit: &mut Visit<'_>) -> Result<(), Error> {
    let (head, mut content) = peek(input)?;
    visit(Member::File(Entry { name, chosen: false, head: &head, content: &mut content }))
}

struct Meter<'a> {
    options: &'a Options,
    done: Cell<u64>,
    total: u64,
}

impl Meter<'_> {
    fn advance(&self, bytes: u64) {
        self.done.set(self.done.get().saturating_add(bytes).min(self.total));
        if let Some(report) = &self.options.progress {
            report(Progress { done: self.done.get(), total: self.total });
        }
    }
}

struct Metered<'a, F> {
    file: F,
    meter: &'a Meter<'a>,
}

impl<F: Read> Read for Metered<'_, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.file.read(out).inspect(|&length| self.meter.advance(length as u64))
    }
}

impl<F: Seek> Seek for Metered<'_, F> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}
