//! `tapestry check`: looks for hijacking in an export, through the vectors that a ledger would store.

use std::{collections::BTreeMap, path::PathBuf};

use anyhow::{Context, anyhow};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde::Serialize;
use tapestry_encoder::{
    Assessment, Detector, Encoder, MIN_HISTORY_POSTS, MIN_NORM_POSTS, Post, Reading, Vector,
    is_repetitive,
};
use tapestry_files::Readers;
use tapestry_import::Activity;
use tapestry_report::{Mark, Timeline};

use super::{model, source::Source};
use crate::{
    failure::Outcome,
    output::{Output, note},
    target::Target,
};

const SHOWN_POSTS: usize = 8;
const SHOWN_CHARS: usize = 100;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// How many of the first posts are known to be yours [default: a third, from 40 to 80]
    #[arg(long, value_name = "N")]
    norm_posts: Option<usize>,
    /// Draw the history as slashes, in this SVG file
    #[arg(long, short = 'o', value_name = "FILE")]
    slash: Option<Target>,
    /// List every post of each stretch, in full
    #[arg(long)]
    all: bool,
    /// Use this encoder, from `tapestry model train`
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    detector: model::DetectorChoice,
    #[command(flatten)]
    source: Source,
}

#[derive(Serialize)]
struct Checked {
    model: String,
    enough_history: bool,
    repetitive: bool,
    changes: Vec<Change>,
    stretches: Vec<Stretch>,
    posts: Vec<CheckedPost>,
}

#[derive(Serialize)]
struct Change {
    since: Timestamp,
    #[serde(skip)]
    until: Timestamp,
    back: Option<Timestamp>,
    posts: usize,
}

#[derive(Serialize)]
struct Stretch {
    since: Timestamp,
    until: Timestamp,
    posts: usize,
}

#[derive(Serialize)]
struct CheckedPost {
    time: Timestamp,
    score: f32,
    unusual: bool,
}

pub(crate) fn run(args: Args, output: Output) -> Outcome {
    let encoder = model::encoder(args.model.as_deref())?;
    let chosen = args.detector.load()?;
    let export = args.source.read()?;
    let activities = export.posts();

    let vectors = encode(&encoder, &activities)?;
    let timeline: Vec<_> = activities.iter().map(|it| it.time.as_second()).zip(&vectors).collect();
    let detector = chosen.as_ref().unwrap_or_else(|| Detector::embedded());
    let assessment = detector.assess(&timeline, args.norm_posts);
    if let Some(why) = &assessment.failure {
        Err(anyhow!("cannot tell, because the detector failed: {why}"))?;
    }

    let marks = marks(&activities, &assessment);
    if let Some(path) = &args.slash {
        tapestry_files::write(path, Readers::Usual, tapestry_report::slash_page(&marks).as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
        note(format!("Drew the slash in {}", path.display()));
    }
    let checked = Checked::new(&encoder, &activities, &vectors, &assessment, &marks);
    output.result(&checked, || words(&args, &activities, &assessment, &checked))
}

/// Private posts get a rotation of their own, as on a ledger, so that a verifier finds the same.
fn encode(encoder: &Encoder, activities: &[&Activity]) -> Outcome<Vec<Vector>> {
    let mut vectors = BTreeMap::new();
    for private in [false, true] {
        let chosen = activities.iter().enumerate().filter(|(_, it)| it.is_private() == private);
        let (places, posts): (Vec<_>, Vec<_>) =
            chosen.map(|(at, it)| (at, Post { time: it.time.as_second(), text: &it.text })).unzip();
        let encoded = if private {
            encoder.keyed_privately(&[0; 32]).encode(&posts)
        } else {
            encoder.encode(&posts)
        };
        vectors.extend(places.into_iter().zip(encoded.context("cannot encode the posts")?));
    }
    Ok(vectors.into_values().collect())
}

impl Checked {
    fn new(
        encoder: &Encoder,
        activities: &[&Activity],
        vectors: &[Vector],
        assessment: &Assessment,
        marks: &Timeline,
    ) -> Self {
        let changes = marks.changes().into_iter().map(|change| Change {
            since: change.since(),
            until: change.until(),
            back: change.back(),
            posts: change.posts().len(),
        });
        let stretches = assessment.stretches().into_iter().map(|posts| Stretch {
            since: activities[posts.start].time,
            until: activities[posts.end - 1].time,
            posts: posts.len(),
        });
        let posts = activities.iter().zip(&assessment.readings).map(|(activity, reading)| {
            CheckedPost { time: activity.time, score: reading.score, unusual: reading.unusual }
        });
        Self {
            model: encoder.id().to_string(),
            enough_history: assessment.enough_history,
            repetitive: is_repetitive(vectors),
            changes: changes.collect(),
            stretches: stretches.collect(),
            posts: posts.collect(),
        }
    }
}

fn words(
    args: &Args,
    activities: &[&Activity],
    assessment: &Assessment,
    checked: &Checked,
) -> String {
    let count = activities.len();
    if args.norm_posts.is_some_and(|known| known < MIN_NORM_POSTS) {
        return format!(
            "Too little history to tell: --norm-posts must be at least {MIN_NORM_POSTS}."
        );
    }
    if !assessment.enough_history {
        let written = activities.iter().filter(|activity| !activity.text.trim().is_empty()).count();
        let alike = if written < MIN_HISTORY_POSTS { "" } else { ", all public or all private" };
        return format!(
            "Too little history to tell: it takes {MIN_HISTORY_POSTS} posts with text{alike}, and this export has {written}."
        );
    }
    if args.norm_posts.is_some_and(|known| known >= count) {
        return format!("Nothing to check: --norm-posts covers all {count} posts.");
    }
    let mut lines = vec![format!("Checked {count} posts, {}.", days(activities))];
    if assessment.readings.iter().any(|reading| reading.series > Some(0)) {
        lines.push("Public and private posts were compared apart.".into());
    }
    if checked.repetitive {
        lines.push("Most of them repeat each other, as posts from a template do.".into());
    }
    if checked.changes.is_empty() {
        lines.push("No stretch stands out from the earlier posts.".into());
        return lines.join("\n");
    }
    for change in &checked.changes {
        let back = change.back.map(|back| format!(", and back on {}", day(back)));
        let (since, back) = (day(change.since), back.unwrap_or_default());
        lines.push(format!("\nThe writer seems to change on {since}{back}."));
        let is_theirs = |(activity, reading): &(&&Activity, &Reading)| {
            reading.unusual && (change.since..=change.until).contains(&activity.time)
        };
        let theirs = activities.iter().zip(&assessment.readings).filter(is_theirs);
        let theirs = Vec::from_iter(theirs.map(|(activity, _)| *activity));
        lines.push(format!("{}: {} posts", days(&theirs), theirs.len()));
        lines.extend(listing(&theirs, args.all));
    }
    lines.push(
        "\nA helper, or a new way of writing, can look like this too. If you did not write these posts,\n\
         change the account's password and review the apps connected to it."
            .to_owned(),
    );
    lines.join("\n")
}

fn listing(stretch: &[&Activity], all: bool) -> Vec<String> {
    let line = |activity: &&Activity| {
        let mut text = activity.text.split_whitespace().collect::<Vec<_>>().join(" ");
        if let Some((cut, _)) = text.char_indices().nth(SHOWN_CHARS).filter(|_| !all) {
            text.replace_range(cut.., "…");
        }
        format!("  {}  {text}", activity.time.strftime("%Y-%m-%d %H:%M"))
    };
    if all || stretch.len() <= SHOWN_POSTS + 1 {
        return stretch.iter().map(line).collect();
    }
    let (first, last) = (&stretch[..SHOWN_POSTS / 2], &stretch[stretch.len() - SHOWN_POSTS / 2..]);
    let between = format!("  … {} more; --all lists them", stretch.len() - SHOWN_POSTS);
    first.iter().map(line).chain([between]).chain(last.iter().map(line)).collect()
}

/// `activities` must not be empty.
fn days(activities: &[&Activity]) -> String {
    let (since, until) = (day(activities[0].time), day(activities[activities.len() - 1].time));
    if since == until { format!("{since} UTC") } else { format!("{since} to {until} UTC") }
}

fn day(time: Timestamp) -> Date {
    TimeZone::UTC.to_datetime(time).date()
}

fn marks(activities: &[&Activity], assessment: &Assessment) -> Timeline {
    let marks = activities.iter().zip(&assessment.readings).map(|(activity, reading)| {
        Mark::unwitnessed(activity.time, &activity.kind, reading.coherence, reading.unusual)
            .in_series(reading.series)
    });
    marks.collect()
}
