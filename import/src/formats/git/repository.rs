//! Gets a repository's log, by running git.

use std::{
    io,
    path::Path,
    process::{Command, Output, Stdio},
    slice,
};

use super::{add, authors, parse};
use crate::{Error, Options, found::Found};

/// Pins what the user's configuration could change, or use to run another program.
const LOG_FLAGS: [&str; 9] = [
    "--format=medium",
    "--date=iso-strict",
    "--encoding=UTF-8",
    "--no-abbrev-commit",
    "--no-color",
    "--no-notes",
    "--no-show-signature",
    "--ignore-missing",
    "--use-mailmap",
];

const BRANCHES: [&str; 3] = ["--branches", "HEAD", "--"];

/// Reads every local branch. The owner is git's own `user.email`, unless the options name one.
pub(crate) fn read_repository(
    path: &Path,
    options: &Options,
    found: &mut Found,
) -> Result<(), Error> {
    let log = git(path, &[&["log"], &LOG_FLAGS[..], &BRANCHES].concat())?;
    if !log.status.success() {
        let complaint = String::from_utf8_lossy(&log.stderr);
        return Err(Error::Damaged(format!(
            "git cannot read the repository: {}",
            complaint.trim()
        )));
    }
    let log = String::from_utf8_lossy(&log.stdout);
    let commits = parse(&log);
    let mut authors = authors(&commits);
    // The log shows each author as `.mailmap` spells them, which need not be how they know themselves.
    let spellings = said(
        path,
        &[&["log"], &LOG_FLAGS[..], &["--format=%aE%x00%ae%x00%an"], &BRANCHES].concat(),
    )?;
    for (email, own) in spellings.lines().filter_map(|line| line.split_once('\0')) {
        own.split('\0').for_each(|alias| authors.alias(&email.to_lowercase(), alias));
    }
    let configured = said(path, &["config", "user.email"])?;
    let implied = Some(authors.called(slice::from_ref(&configured))).filter(|ids| !ids.is_empty());
    // The only author of a clone is as likely to be somebody else.
    let is_in_doubt = implied.is_none() && options.me.is_empty() && !commits.is_empty();
    if is_in_doubt && (!configured.is_empty() || !said(path, &["remote"])?.is_empty()) {
        return Err(authors.question(None).into());
    }
    let owner = authors.owner(implied, options, found)?;
    add(&commits, &owner, found);
    Ok(())
}

fn said(repository: &Path, arguments: &[&str]) -> Result<String, Error> {
    Ok(String::from_utf8_lossy(&git(repository, arguments)?.stdout).trim().to_owned())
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
