//! `tapestry preview`: what an export holds, before anything is committed.

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::Serialize;
use tapestry_import::{Activity, Export};

use super::source::Source;
use crate::{failure::Outcome, output::Output};

const LATEST_SHOWN: usize = 10;
const EXCERPT_CHARS: usize = 60;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    source: Source,
    /// List every activity, not only the latest
    #[arg(long)]
    all: bool,
}

#[derive(Serialize)]
struct Preview<'a> {
    format: String,
    own: usize,
    reposts: usize,
    received: usize,
    skipped: usize,
    #[serde(skip_serializing_if = "is_zero")]
    unpublished: usize,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    unread: &'a [String],
    activities: Vec<Listed<'a>>,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}

#[derive(Serialize)]
struct Listed<'a> {
    time: Timestamp,
    kind: &'a str,
    text: &'a str,
    private: bool,
}

impl<'a> From<&'a Activity> for Listed<'a> {
    fn from(activity: &'a Activity) -> Self {
        let Activity { time, kind, text, .. } = activity;
        Self { time: *time, kind, text, private: activity.is_private() }
    }
}

pub(crate) fn run(args: Args, output: Output) -> Outcome {
    let export = args.source.read()?;
    let preview = Preview {
        format: export.format.to_string(),
        own: export.own,
        reposts: export.reposts,
        received: export.received,
        skipped: export.skipped,
        unpublished: export.unpublished,
        unread: &export.unread,
        activities: export.activities.iter().map(Listed::from).collect(),
    };
    output.result(&preview, || {
        let shown = if args.all { usize::MAX } else { LATEST_SHOWN };
        [summary(&export), listing(&export.activities, shown)].concat().join("\n")
    })
}

fn summary(export: &Export) -> Vec<String> {
    let activities = &export.activities;
    let mut lines = vec![format!("Format    {}", export.format)];
    lines.push(match export.span {
        Some((first, last)) => {
            let [first, last] = [first, last].map(|time| time.strftime("%Y-%m-%d"));
            format!("Yours     {}, from {first} to {last}", export.own)
        }
        None => "Yours     none".into(),
    });
    let mut kinds = BTreeMap::<&str, usize>::new();
    activities.iter().for_each(|activity| *kinds.entry(&activity.kind).or_default() += 1);
    let left_out = [
        ("without words of your own", export.own - activities.len()),
        ("reposted", export.reposts),
        ("by other people", export.received),
        ("drafts or deleted", export.unpublished),
        ("unreadable", export.skipped),
    ];
    let private = activities.iter().filter(|activity| activity.is_private()).count();
    lines.extend(counts("Evidence", kinds));
    lines.extend(counts("Private", [("committed only with --private", private)]));
    lines.extend(counts("Left out", left_out));
    lines.extend(counts(
        "Not read",
        [("of its files, which may hold your writing", export.unread.len())],
    ));
    lines
}

/// A line of the counts that are not zero, if any is.
fn counts<'a>(label: &str, counts: impl IntoIterator<Item = (&'a str, usize)>) -> Option<String> {
    let counts = counts.into_iter().filter(|(_, count)| *count > 0);
    let counts = Vec::from_iter(counts.map(|(what, count)| format!("{count} {what}")));
    (!counts.is_empty()).then(|| format!("{label:10}{}", counts.join(", ")))
}

fn listing(activities: &[Activity], shown: usize) -> Vec<String> {
    let latest = &activities[activities.len().saturating_sub(shown)..];
    let Some(width) = latest.iter().map(|activity| activity.kind.chars().count()).max() else {
        return Vec::new();
    };
    let heading = if latest.len() < activities.len() {
        format!("\nThe latest {shown}, in UTC (--all lists every one):")
    } else {
        "\nIn UTC:".into()
    };
    let line = |Activity { time, kind, text, .. }: &Activity| {
        format!("{}  {kind:width$}  {}", time.strftime("%Y-%m-%d %H:%M"), excerpt(text))
    };
    std::iter::once(heading).chain(latest.iter().map(line)).collect()
}

fn excerpt(text: &str) -> String {
    let line = text.split_whitespace().take(EXCERPT_CHARS).collect::<Vec<_>>().join(" ");
    match line.char_indices().nth(EXCERPT_CHARS) {
        Some((end, _)) => format!("{}…", &line[..end]),
        None => line,
    }
}
