//! A git repository's log, from the repository or saved from `git log`.

#[cfg(feature = "git")]
mod repository;

use std::borrow::Cow;

#[cfg(feature = "git")]
pub(crate) use self::repository::*;
use crate::{
    Error, Options,
    found::Found,
    item::{Item, Visibility},
    kind,
    owner::{Authors, Owner},
    time,
};

#[derive(Default)]
struct Commit<'a> {
    hash: &'a str,
    name: &'a str,
    email: String,
    date: &'a str,
    parents: usize,
    message: Vec<&'a str>,
}

/// The output of a signature's check may stand between a commit's hash and its author.
pub(super) fn is_log(head: &str) -> bool {
    let head = without_colours(head);
    let mut lines = head.lines();
    lines.next().and_then(hash).is_some()
        && lines
            .take_while(|line| !line.is_empty())
            .any(|line| line.starts_with("Author:") || line.starts_with("author "))
}

pub(super) fn read_log(log: &str, options: &Options, found: &mut Found) -> Result<(), Error> {
    let log = without_colours(log);
    let commits = parse(&log);
    let owner = authors(&commits).owner(None, options, found)?;
    add(&commits, &owner, found);
    Ok(())
}

fn authors(commits: &[Commit<'_>]) -> Authors {
    let mut authors = Authors::default();
    commits.iter().for_each(|commit| authors.count(&commit.email, commit.name));
    authors
}

/// A commit is written for whoever has the repository, and nothing in it says who that is.
fn add(commits: &[Commit<'_>], owner: &Owner, found: &mut Found) {
    for commit in commits.iter().rev() {
        match time::utc(commit.date) {
            _ if !owner.is(&commit.email) => found.not_own(),
            Some(time) => {
                let item =
                    Item::new(&["git", commit.hash], time, kind::COMMIT, &commit.own_words());
                found.add(item, owner.whose(&commit.email), Visibility::Public);
            }
            None => found.skip(format!("commit {}: it has no readable date", commit.hash)),
        }
    }
}

fn without_colours(log: &str) -> Cow<'_, str> {
    let Some(log) = log.strip_prefix("\u{1b}[") else { return log.into() };
    log.split("\u{1b}[")
        .map(|piece| piece.split_once('m').map_or(piece, |(_, text)| text))
        .collect()
}

#[derive(Clone, Copy)]
enum Section {
    Headers,
    Message,
    /// Notes, and the output of `--stat` or `--patch`.
    Rest,
}

fn parse(log: &str) -> Vec<Commit<'_>> {
    let (mut commits, mut section) = (Vec::<Commit<'_>>::new(), Section::Rest);
    for line in log.lines() {
        if let Some(hash) = hash(line) {
            commits.push(Commit { hash, ..Commit::default() });
            section = Section::Headers;
        } else if let Some(commit) = commits.last_mut() {
            match (section, line.strip_prefix("    ")) {
                // An editor may have dropped the blank line above the message.
                (Section::Headers, Some(words))
                    if !commit.date.is_empty() && !words.starts_with(' ') =>
                {
                    commit.message.push(words);
                    section = Section::Message;
                }
                (Section::Headers, _) if line.is_empty() => section = Section::Message,
                (Section::Headers, _) => commit.header(line),
                (Section::Message, Some(words)) => commit.message.push(words),
                (Section::Message, _) if line.trim().is_empty() => commit.message.push(""),
                _ => section = Section::Rest,
            }
        }
    }
    commits
}

fn hash(line: &str) -> Option<&str> {
    let hash = line.strip_prefix("commit ")?.split_whitespace().next()?;
    (hash.len() >= 40 && hash.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(hash)
}

impl<'a> Commit<'a> {
    /// In the usual form, or in that of `--format=raw`.
    fn header(&mut self, line: &'a str) {
        match line.split_once(' ').map(|(label, value)| (label, value.trim())) {
            Some(("Author:" | "author", author)) => {
                let (name, rest) = author.rsplit_once('<').unwrap_or((author, author));
                let (email, raw_date) = rest.split_once('>').unwrap_or((rest, ""));
                (self.name, self.email) = (name.trim(), email.trim().to_lowercase());
                self.date = raw_date.split_whitespace().next().unwrap_or(self.date);
            }
            Some(("Date:" | "AuthorDate:", date)) => {
                // `--date=raw` gives seconds, and then an offset that does not change them.
                let seconds = date
                    .split(' ')
                    .next()
                    .filter(|first| first.len() > 8 && first.parse::<u64>().is_ok());
                self.date = seconds.unwrap_or(date);
            }
            Some(("Merge:" | "parent", hashes)) => self.parents += hashes.split(' ').count(),
            _ => {}
        }
    }

    /// Tools write a merge's message, and trailers such as `Signed-off-by:`.
    fn own_words(&self) -> String {
        let is_trailer = |line: &str| {
            line.split_once(": ")
                .is_some_and(|(label, _)| label.contains('-') && !label.contains(' '))
        };
        let mut lines = if self.parents > 1 { Vec::new() } else { self.message.clone() };
        while lines.len() > 1 && lines.pop_if(|line| line.is_empty() || is_trailer(line)).is_some()
        {
        }
        lines.join("\n")
    }
}
