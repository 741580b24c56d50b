use std::{fs, path::Path, process::Command};

use jiff::tz::TimeZone;
use tapestry_import::{
    Options,
    watch::{Poller, Source},
};

use crate::{Follower, read_export, record, texts};

fn git(repository: &Path, arguments: &[&str]) -> String {
    let mut git = Command::new("git");
    git.env("GIT_CONFIG_GLOBAL", "/dev/null").current_dir(repository).args(arguments);
    for variable in ["GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_DIR", "GIT_INDEX_FILE"] {
        git.env_remove(variable);
    }
    let output = git.output().unwrap();
    assert!(output.status.success(), "{output:?}");
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn a_repository_gives_the_users_own_new_commits() {
    let folder = tempfile::tempdir().unwrap();
    let git = |arguments: &[&str]| git(folder.path(), arguments);
    git(&["init"]);
    git(&["config", "user.name", "Me"]);
    git(&["config", "user.email", "me@example.org"]);
    let source = Source::Git { path: folder.path().into() };
    let mut follower = Follower::new(Poller::new(source, Options::default()));
    assert!(follower.catch_up().is_empty());

    git(&["commit", "--allow-empty", "--signoff", "-m", "First", "-m", "Because."]);
    git(&["commit", "--allow-empty", "-m", "Theirs", "--author", "Other <other@example.org>"]);
    let polled = follower.catch_up();
    assert_eq!(texts(&polled), ["First\n\nBecause."]);
    assert_eq!(record(&polled[0]), record(&read_export(&git(&["log", "--stat", "HEAD~"]))[0]));

    git(&["switch", "-c", "topic"]);
    git(&["commit", "--allow-empty", "-m", "Second"]);
    git(&["switch", "-"]);
    assert_eq!(texts(&follower.catch_up()), ["Second"]);
    assert!(follower.catch_up().is_empty());
}

#[test]
fn a_rewritten_commit_is_not_new() {
    let folder = tempfile::tempdir().unwrap();
    let git = |line: &str| git(folder.path(), &Vec::from_iter(line.split(' ')));
    for line in ["init -b main", "config user.name Me", "config user.email me@example.org"] {
        git(line);
    }
    let source = Source::Git { path: folder.path().into() };
    let mut follower = Follower::new(Poller::new(source, Options::default()));
    let steps: [(&[&str], &[&str]); 11] = [
        (&["commit --allow-empty -m Base --date 2024-01-01T10:00Z"], &["Base"]),
        (&["commit --allow-empty -m Typo --date 2024-01-02T10:00Z"], &["Typo"]),
        (&["commit --allow-empty --amend -m Mended"], &[]),
        (&["commit --allow-empty --amend --no-edit --date 2024-01-03T10:00Z"], &[]),
        // Neither a shared second nor a shared message makes two commits one.
        (&["commit --allow-empty -m Twin --date 2024-01-03T10:00Z"], &["Twin"]),
        (&["commit --allow-empty -m Twin --date 2024-01-04T10:00Z"], &["Twin"]),
        (
            &[
                "switch -c topic main~3",
                "commit --allow-empty -m Aside",
                "cherry-pick --allow-empty main",
            ],
            &["Aside"],
        ),
        (&["rebase --keep-empty --force-rebase topic main", "branch -D topic"], &[]),
        (
            &[
                "commit --allow-empty --amend -m Again",
                "commit --allow-empty -m Fresh --date 2024-01-05T10:00Z",
            ],
            &["Fresh"],
        ),
        // The ledger refuses the first of these, so the second must come.
        (&["commit --allow-empty -m Slip --date 2094-01-06T10:00Z"], &["Slip"]),
        (&["commit --allow-empty --amend --no-edit --date 2024-01-06T10:00Z"], &["Slip"]),
    ];
    for (lines, new) in steps {
        lines.iter().for_each(|line| drop(git(line)));
        assert_eq!(texts(&follower.catch_up()), new, "{lines:?}");
    }

    let stored: serde_json::Value = serde_json::from_str(&follower.stored).unwrap();
    let fields = serde_json::json!({ "seen": stored["seen"], "unchanged": stored["unchanged"] });
    let mut upgraded = Follower::released(follower.poller, fields);
    assert!(upgraded.catch_up().is_empty());
    git("commit --allow-empty --amend -m Upgraded");
    assert!(upgraded.catch_up().is_empty());
}

#[test]
fn a_repository_cannot_have_a_program_run() {
    let folder = tempfile::tempdir().unwrap();
    let git = |arguments: &[&str]| git(folder.path(), arguments);
    let trace = folder.path().join("ran");
    git(&["init"]);
    git(&["config", "core.repositoryformatversion", "1"]);
    git(&["config", "extensions.partialClone", "origin"]);
    git(&["config", "remote.origin.url", folder.path().to_str().unwrap()]);
    git(&["config", "remote.origin.uploadpack", &format!("touch '{}'; false", trace.display())]);
    fs::write(folder.path().join(".git/refs/heads/absent"), format!("{:040}\n", 1)).unwrap();
    let _ = tapestry_import::read(folder.path(), &Options::default());
    assert!(!trace.exists());
}

fn follow(folder: &Path, options: Options) -> Follower {
    Follower::new(Poller::new(Source::Folder { path: folder.into() }, options))
}

#[test]
fn a_dropped_file_is_read_once_it_stops_growing() {
    let folder = tempfile::tempdir().unwrap();
    let mut follower = follow(folder.path(), Options::default());
    let mut save_and_poll = |name: &str, rows: &str| {
        fs::write(folder.path().join(name), format!("time,text\n{rows}")).unwrap();
        assert!(follower.catch_up().is_empty());
    };
    save_and_poll("other.csv.part", "2024-01-01T00:00Z,unfinished");
    save_and_poll("diary.csv", "2024-01-01T00:00Z,half a se");
    save_and_poll("diary.csv", "2024-01-01T00:00Z,half a sentence\n");
    assert_eq!(texts(&follower.catch_up()), ["half a sentence"]);

    let longer = "time,text\n2024-01-01T00:00Z,half a sentence\n2024-01-02T00:00Z,more\n";
    fs::write(folder.path().join("diary.csv"), longer).unwrap();
    follower.catch_up();
    assert_eq!(texts(&follower.catch_up()), ["more"]);
}

#[test]
fn an_unclear_export_is_reported_once_and_read_when_the_options_change() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("chat.txt"), "13/01/2024, 09:00 - A: hello\n").unwrap();
    let mut follower = follow(folder.path(), Options::default());
    let warnings = Vec::from_iter((0..4).flat_map(|_| follower.poll().unwrap().warnings));
    assert!(matches!(&warnings[..], [only] if only.contains("--timezone")), "{warnings:?}");

    let told =
        follow(folder.path(), Options { timezone: Some(TimeZone::UTC), ..Options::default() });
    follower.poller = told.poller;
    follower.catch_up();
    assert_eq!(texts(&follower.catch_up()), ["hello"]);
}
