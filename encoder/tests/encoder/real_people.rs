//! The shipped models on real timelines, from `TAPESTRY_DATA`.

use std::{
    env,
    fs::File,
    io::{BufRead, BufReader},
    ops::Range,
    path::Path,
};

use anyhow::Result;
use flate2::read::GzDecoder;
use jiff::Timestamp;
use serde_json::Value;
use tapestry_encoder::{Encoder, Vector, assess, is_repetitive};

use crate::posts;

const OWNERS: usize = 12;
const HIJACK: Range<usize> = 560..640;

#[test]
#[ignore = "needs real data"]
fn members_of_congress_are_told_from_each_other() -> Result<()> {
    let all = read("dev")?;
    let congress: Vec<_> =
        all.filter(|post| post["group"] == "congress").take((OWNERS + 1) * 800).collect();
    let timelines: Vec<_> =
        congress.chunk_by(|a, b| a["author"] == b["author"]).map(encode).collect();

    let (mut hits, mut flagged) = (0, 0);
    for [owner, impostor] in timelines.array_windows() {
        let spliced = owner.iter().enumerate().map(|(at, (time, own))| {
            (*time, if HIJACK.contains(&at) { &impostor[at].1 } else { own })
        });
        for at in assess(&spliced.collect::<Vec<_>>(), Some(400)).stretches().into_iter().flatten()
        {
            flagged += 1;
            hits += usize::from(HIJACK.contains(&at));
        }
    }
    let f1 = 2.0 * hits as f32 / (flagged + OWNERS * HIJACK.len()) as f32;
    assert!(f1 > 0.81, "F1 {f1} is no better than TF-IDF's");
    Ok(())
}

#[test]
#[ignore = "needs real data"]
fn nobodys_posts_are_taken_for_a_template() -> Result<()> {
    let mut authors = 0;
    for set in ["dev", "people-dev", "commits"] {
        for timeline in Vec::from_iter(read(set)?).chunk_by(|a, b| a["author"] == b["author"]) {
            let vectors = encode(timeline).into_iter().map(|(_, vector)| vector);
            assert!(!is_repetitive(&Vec::from_iter(vectors)), "{}", timeline[0]["author"]);
            authors += 1;
        }
    }
    assert_eq!(authors, 222);
    Ok(())
}

#[test]
#[ignore = "needs real data"]
fn a_new_footer_on_tweets_is_seldom_a_new_writer() -> Result<()> {
    let mut posts = Vec::from_iter(read("dev")?.take(OWNERS * 800));
    let is_accused = |timeline: &mut [Value]| {
        for post in &mut timeline[400..] {
            post["text"] = format!("{} via @postbox", post["text"].as_str().unwrap()).into();
        }
        let vectors = encode(timeline);
        let timeline = Vec::from_iter(vectors.iter().map(|(time, vector)| (*time, vector)));
        assess(&timeline, None).readings[600].unusual
    };
    let accused = posts.chunks_mut(800).map(is_accused).filter(|accused| *accused).count();
    assert!(accused <= OWNERS / 6, "{accused} of {OWNERS}");
    Ok(())
}

fn read(set: &str) -> Result<impl Iterator<Item = Value>> {
    let data = env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    let file = File::open(Path::new(&data).join(format!("timelines/{set}.jsonl.gz")))?;
    let lines = BufReader::new(GzDecoder::new(file)).lines();
    Ok(lines.map(|line| serde_json::from_str(&line.unwrap()).unwrap()))
}

fn encode(timeline: &[Value]) -> Vec<(i64, Vector)> {
    let column =
        |name| timeline.iter().map(move |post: &Value| post.get(name).unwrap().as_str().unwrap());
    let times = column("time").map(|time| time.parse::<Timestamp>().unwrap().as_second());
    let texts: Vec<_> = column("text").collect();
    times.zip(Encoder::embedded().unwrap().encode(&posts(&texts)).unwrap()).collect()
}
