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
use tapestry_encoder::{Encoder, Vector, assess};

use crate::posts;

const OWNERS: usize = 12;
const HIJACK: Range<usize> = 560..640;

#[test]
#[ignore = "needs real data"]
fn members_of_congress_are_told_from_each_other() -> Result<()> {
    let data = env::var_os("TAPESTRY_DATA").expect("TAPESTRY_DATA names the real data");
    let file = File::open(Path::new(&data).join("timelines/dev.jsonl.gz"))?;
    let lines = BufReader::new(GzDecoder::new(file)).lines();
    let all = lines.map(|line| serde_json::from_str::<Value>(&line.unwrap()).unwrap());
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

fn encode(timeline: &[Value]) -> Vec<(i64, Vector)> {
    let column =
        |name| timeline.iter().map(move |post: &Value| post.get(name).unwrap().as_str().unwrap());
    let times = column("time").map(|time| time.parse::<Timestamp>().unwrap().as_second());
    let texts: Vec<_> = column("text").collect();
    times.zip(Encoder::embedded().unwrap().encode(&posts(&texts)).unwrap()).collect()
}
