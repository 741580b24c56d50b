//! The Rust side of the comparisons in `benches/encoder`.

use std::{hint::black_box, io, ops::ControlFlow, path::PathBuf};

use anyhow::Result;
use clap::Parser;
use serde_json::json;
use tapestry_encoder::{
    Detector, Encoder, Post, Rehearsal,
    training::{Author, Corpus, Naming, Training, Writing},
};

#[derive(Parser)]
enum Command {
    /// For each line of input, a JSON list of texts, print its vectors in hex
    Encode {
        #[arg(long)]
        model: Option<PathBuf>,
        /// Key the vectors with 32 copies of this byte
        #[arg(long, default_value_t = 0)]
        secret: u8,
        /// Key them as private posts are
        #[arg(long)]
        private: bool,
        /// Also print each post's distance from a mixture fitted to this many first posts
        #[arg(long)]
        norm_posts: Option<usize>,
    },
    /// Run the embedded network on a JSON list of texts, for the caller to time
    Network {
        #[arg(long, default_value_t = 0)]
        passes: usize,
        /// Run all of the encoder, from text to stored bytes
        #[arg(long)]
        whole: bool,
        /// Save the network's inputs and outputs here, as safetensors
        #[arg(long)]
        trace: Option<PathBuf>,
    },
    /// Compare LSTM, GRU and plain RNN at naming authors, given as a JSON list of lists of texts
    Cells {
        /// How many authors to choose among
        #[arg(required = true)]
        crowds: Vec<usize>,
        #[arg(long)]
        effort: f64,
    },
}

fn main() -> Result<()> {
    match Command::parse() {
        Command::Encode { model, secret, private, norm_posts } => {
            let encoder =
                model.map_or_else(|| Encoder::embedded().cloned(), |path| Encoder::load(&path))?;
            let keyed = if private { Encoder::keyed_privately } else { Encoder::keyed };
            encode(&keyed(&encoder, &[secret; 32]), norm_posts)
        }
        Command::Network { passes, whole, trace } => network(passes, whole, trace),
        Command::Cells { crowds, effort } => cells(&crowds, effort),
    }
}

fn encode(encoder: &Encoder, norm_posts: Option<usize>) -> Result<()> {
    for line in io::stdin().lines() {
        let texts: Vec<String> = serde_json::from_str(&line?)?;
        let vectors = encoder.encode(&posts(&texts))?;
        let distances = norm_posts.map(|known| {
            let timeline: Vec<_> = (0..).zip(&vectors).collect();
            let readings = Detector::MIXTURE.assess(&timeline, Some(known)).readings;
            readings.iter().map(|reading| reading.score).collect::<Vec<_>>()
        });
        let vectors: Vec<_> = vectors.iter().map(|vector| hex::encode(&vector.bytes)).collect();
        println!("{}", json!({ "vectors": vectors, "distances": distances }));
    }
    Ok(())
}

fn network(passes: usize, whole: bool, trace: Option<PathBuf>) -> Result<()> {
    let texts: Vec<String> = serde_json::from_reader(io::stdin().lock())?;
    let (encoder, posts) = (Encoder::embedded()?, posts(&texts));
    let rehearsal = Rehearsal::new(&posts)?;
    for _ in 0..passes {
        if whole {
            black_box(encoder.encode(&posts)?);
        } else {
            rehearsal.run()?;
        }
    }
    Ok(trace.map_or(Ok(()), |path| rehearsal.trace(&path))?)
}

fn cells(crowds: &[usize], effort: f64) -> Result<()> {
    let timelines: Vec<Vec<String>> = serde_json::from_reader(io::stdin().lock())?;
    let author = |(nth, texts): (usize, Vec<String>)| Author {
        name: format!("{nth:08}"),
        group: String::new(),
        posts: (0..).zip(texts).map(|(time, text)| Writing { time, text }).collect(),
    };
    let corpus: &Corpus = &timelines.into_iter().enumerate().map(author).collect();
    let folder = tempfile::tempdir()?;
    let (output, watcher) = (&folder.path().join("cells"), &|_| ControlFlow::Continue(()));
    let mut training = Training::new(corpus, output, watcher);
    training.effort = effort;
    println!("authors  LSTM   GRU   RNN");
    for Naming { authors, lstm, gru, rnn } in training.compare_cells(crowds)? {
        println!("{authors:7} {lstm:5.2} {gru:5.2} {rnn:5.2}");
    }
    Ok(())
}

fn posts(texts: &[String]) -> Vec<Post<'_>> {
    texts.iter().map(|text| Post { time: 0, text }).collect()
}
