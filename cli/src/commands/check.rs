//! `tapestry check`: looks for hijacking in an export, through the vectors that a ledger would store.

use std::{ops::Range, path::PathBuf};

use anyhow::{Context, anyhow};
use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde::Serialize;
use tapestry_encoder::{Assessment, Detector, MIN_HISTORY_POSTS, MIN_NORM_POSTS, Post};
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
    /// How many of the first posts are known to be yours [default: a third, from 40 to 150]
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
    stretches: Vec<Stretch>,
    posts: Vec<CheckedPost>,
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

    let posts: Vec<_> =
        activities.iter().map(|it| Post { time: it.time.as_second(), text: &it.text }).collect();
    let vectors = encoder.encode(&posts).context("cannot encode the posts")?;
    let timeline: Vec<_> = posts.iter().map(|post| post.time).zip(&vectors).collect();
    let detector = chosen.as_ref().unwrap_or_else(|| Detector::embedded());
    let assessment = detector.assess(&timeline, args.norm_posts);
    if let Some(why) = &assessment.failure {
        Err(anyhow!("cannot tell, because the detector failed: {why}"))?;
    }

    if let Some(path) = &args.slash {
        tapestry_files::write(path, Readers::Usual, slash(&activities, &assessment).as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?;
        note(format!("Drew the slash in {}", path.display()));
    }
    let checked = Checked::new(encoder.id().to_string(), &activities, &assessment);
    output.result(&checked, || words(&args, &activities, &assessment))
}

impl Checked {
    fn new(model: String, activities: &[&Activity], assessment: &Assessment) -> Self {
        let stretches = assessment.stretches().into_iter().map(|posts| Stretch {
            since: activities[posts.start].time,
            until: activities[posts.end - 1].time,
            posts: posts.len(),
        });
        let posts = activities.iter().zip(&assessment.readings).map(|(activity, reading)| {
            CheckedPost { time: activity.time, score: reading.score, unusual: reading.unusual }
        });
        let enough_history = assessment.enough_history;
        Self { model, enough_history, stretches: stretches.collect(), posts: posts.collect() }
    }
}

fn words(args: &Args, activities: &[&Activity], assessment: &Assessment) -> String {
    let count = activities.len();
    if args.norm_posts.is_some_and(|known| known < MIN_NORM_POSTS) {
        return format!(
            "Too little history to tell: --norm-posts must be at least {MIN_NORM_POSTS}."
        );
    }
    if !assessment.enough_history {
        let written = activities.iter().filter(|activity| !activity.text.trim().is_empty()).count();
        return format!(
            "Too little history to tell: it takes {MIN_HISTORY_POSTS} posts with text, and this export has {written}."
        );
    }
    if args.norm_posts.is_some_and(|known| known >= count) {
        return format!("Nothing to check: --norm-posts covers all {count} posts.");
    }
    let heading = format!("Checked {count} posts, {}.", days(activities, &(0..count)));
    let stretches = assessment.stretches();
    let found = match stretches.len() {
        0 => return format!("{heading}\nNo stretch stands out from the earlier posts."),
        1 => "One stretch is".to_owned(),
        several => format!("{several} stretches are"),
    };
    let mut lines = vec![heading, format!("{found} unlike the earlier posts.")];
    for stretch in stretches {
        lines.push(format!("\n{}: {} posts", days(activities, &stretch), stretch.len()));
        lines.extend(listing(&activities[stretch], args.all));
    }
    lines.push(
        "\nA new job, language or helper can look like this too. If you did not write these posts,\n\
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

fn days(activities: &[&Activity], posts: &Range<usize>) -> String {
    let (since, until) = (day(activities[posts.start]), day(activities[posts.end - 1]));
    if since == until { format!("{since} UTC") } else { format!("{since} to {until} UTC") }
}

fn day(activity: &Activity) -> Date {
    TimeZone::UTC.to_datetime(activity.time).date()
}

fn slash(activities: &[&Activity], assessment: &Assessment) -> String {
    let marks = activities.iter().zip(&assessment.readings).map(|(activity, reading)| {
        Mark::unwitnessed(activity.time, &activity.kind, reading.coherence, reading.unusual)
    });
    tapestry_report::slash_page(&Timeline::from_iter(marks))
}
