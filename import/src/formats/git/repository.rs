//! Gets a repository's log, by running git.

use std::{
    io,
    path::Path,
    process::{Command, Output, Stdio},
};

use super::read_log;
use crate::{Error, Options, found::Found};

/// Pins what the user's configuration could change, or use to run another program.
const LOG_FLAGS: [&str; 8] = [
    "--format=medium",
    "--date=iso-strict",
    "--encoding=UTF-8",
    "--no-abbrev-commit",
    "--no-color",
    "--no-notes",
    "--no-show-signature",
    "--ignore-missing",
];

/// Reads every local branch. The owner is git's own `user.email`, unless the options name one.
pub(crate) fn read_repository(
    path: &Path,
    options: &Options,
    found: &mut Found,
) -> Result<(), Error> {
    let log = git(path, &[&["log"], &LOG_FLAGS[..], &["--branches", "HEAD", "--"]].concat())?;
    if !log.status.success() {
        let complaint = String::from_utf8_lossy(&log.stderr);
        return Err(Error::Damaged(format!(
            "git cannot read the repository: {}",
            complaint.trim()
        )));
    }
    let email = git(path, &["config", "user.email"])?.stdout;
    let email = String::from_utf8_lossy(&email).trim().to_lowercase();
    read_log(&String::from_utf8_lossy(&log.stdout), Some(email), options, found)
}

/// Bytes that change whenever a branch or `HEAD` moves.
pub(crate) fn tips(repository: &Path) -> Result<Vec<u8>, Error> {
    Ok(git(repository, &["show-ref", "--head", "--heads"])?.stdout)
}

fn git(repository: &Path, arguments: &[&str]) -> Result<Output, Error> {
    let mut git = Command::new("git");
    git.arg("-C").arg(repository).args(arguments).env_remove("GIT_DIR").stdin(Stdio::null());
    // A repository that claims to be a partial clone names a program to fetch what it lacks.
    git.env("GIT_NO_LAZY_FETCH", "1").env("GIT_ALLOW_PROTOCOL", "");
    git.output().map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            Error::Unrecognised("reading a repository needs git; install it".into())
        }
        _ => error.into(),
    })
}
