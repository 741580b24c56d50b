//! A git repository's log, from the repository or saved from `git log`.

#[cfg(feature = "git")]
mod repository;

#[cfg(feature = "git")]
pub(crate) use self::repository::*;
use crate::{Activity, Error, Options, found::Found, kind, owner::Authors, time};

#[derive(Default)]
struct Commit<'a> {
    hash: &'a str,
    name: &'a str,
    email: String,
    date: &'a str,
    is_merge: bool,
    message: Vec<&'a str>,
}

pub(super) fn is_log(head: &str) -> bool {
    let mut lines = head.lines();
    lines.next().and_then(hash).is_some() && lines.take(3).any(|line| line.starts_with("Author:"))
}

pub(super) fn read_log(
    log: &str,
    configured: Option<String>,
    options: &Options,
    found: &mut Found,
) -> Result<(), Error> {
    let commits = parse(log);
    let mut authors = Authors::default();
    commits.iter().for_each(|commit| authors.count(&commit.email, commit.name));
    let implied = configured.filter(|email| commits.iter().any(|commit| commit.email == *email));
    let owner = authors.owner(implied.map(|email| [email].into()), options, found)?;
    for commit in commits.iter().rev() {
        match time::utc(commit.date) {
            _ if !owner.contains(&commit.email) => found.not_own(),
            Some(time) => found.own(Activity::new(
                &["git", commit.hash],
                time,
                kind::COMMIT,
                &commit.own_words(),
            )),
            None => found.skip(format!("commit {}: it has no readable date", commit.hash)),
        }
    }
    Ok(())
}

fn parse(log: &str) -> Vec<Commit<'_>> {
    let mut commits = Vec::<Commit<'_>>::new();
    // Notes, and the output of --stat or --patch, follow the message.
    let mut is_past_message = false;
    for line in log.lines() {
        if let Some(hash) = hash(line) {
            commits.push(Commit { hash, ..Commit::default() });
            is_past_message = false;
        } else if let Some(commit) = commits.last_mut().filter(|_| !is_past_message) {
            match (line.strip_prefix("    "), line.split_once(':')) {
                (Some(words), _) => commit.message.push(words),
                _ if line.trim().is_empty() => {
                    commit.message.extend(commit.message.first().map(|_| ""))
                }
                _ if !commit.message.is_empty() => is_past_message = true,
                (_, Some(("Author", author))) => {
                    let (name, email) = author.rsplit_once('<').unwrap_or((author, author));
                    commit.name = name.trim();
                    commit.email = email.trim().trim_end_matches('>').to_lowercase();
                }
                (_, Some(("Date" | "AuthorDate", date))) => commit.date = date.trim(),
                (_, Some(("Merge", _))) => commit.is_merge = true,
                _ => {}
            }
        }
    }
    commits
}

fn hash(line: &str) -> Option<&str> {
    let hash = line.strip_prefix("commit ")?.split_whitespace().next()?;
    (hash.len() >= 40 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(hash)
}

impl Commit<'_> {
    /// Tools write a merge's message, and trailers such as `Signed-off-by:`.
    fn own_words(&self) -> String {
        let is_trailer = |line: &str| {
            line.split_once(": ")
                .is_some_and(|(label, _)| label.contains('-') && !label.contains(' '))
        };
        let mut lines = if self.is_merge { Vec::new() } else { self.message.clone() };
        while lines.len() > 1 && lines.pop_if(|line| line.is_empty() || is_trailer(line)).is_some()
        {
        }
        lines.join("\n")
    }
}
