//! `tapestry rank`: trust and influence across many accounts.

mod learn;
mod score;

use std::{
    io::{self, BufWriter, Write},
    path::PathBuf,
};

use anyhow::Context;
use serde::Serialize;
use tapestry_import::{DateOrder, text::Encoding};
use tapestry_rank::{Accounts, Reading};

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    values,
};

const HEADING: &str = "Reading the files";

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Learn from accounts labelled `genuine` or `bot`
    Train(learn::Train),
    /// Give each account a trust score, with reasons
    Score(score::Score),
    /// Compare the classifiers on accounts that they did not learn from
    Evaluate(learn::Evaluate),
    /// Measure influence in a follow graph, with the columns `follower` and `followee`
    Influence(score::Follows),
    /// Print each account's attributes, as JSON Lines
    Attributes(Input),
    /// Shrink each account to a line of JSON that the other commands read and merge
    Tally(Input),
}

#[derive(clap::Args)]
pub(crate) struct Input {
    /// CSV, JSON (plain rows, or Twitter's, Mastodon's or Bluesky's), Parquet, or folders of them; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Leave out rows that cannot be read, with a warning, instead of stopping
    #[arg(long, help_heading = HEADING)]
    skip_bad_rows: bool,
    /// How to read a date such as 01/02/03: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    date_order: Option<DateOrder>,
    /// The files' encoding, if it is guessed wrongly: windows-1251, shift_jis ...
    #[arg(long, value_name = "NAME", value_parser = values::encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
}

pub(crate) fn run(command: Command, output: Output) -> Outcome {
    match command {
        Command::Train(args) => learn::train(&args, output),
        Command::Evaluate(args) => learn::evaluate(&args, output),
        Command::Score(args) => score::score(&args, output),
        Command::Influence(args) => score::influence(&args, output),
        Command::Attributes(input) => json_lines(input.accounts()?.attributes()),
        Command::Tally(input) => {
            let mut reading = input.reading();
            reading.is_partial = true;
            json_lines(input.accounts_by(reading)?.tallies())
        }
    }
}

impl Input {
    fn reading(&self) -> Reading {
        let mut reading = Reading::default();
        (reading.encoding, reading.date_order) = (self.encoding, self.date_order);
        reading.skip_bad_rows = self.skip_bad_rows;
        reading
    }

    fn accounts(&self) -> Outcome<&'static Accounts> {
        self.accounts_by(self.reading())
    }

    /// They last until the process ends, which frees millions faster than dropping each would.
    fn accounts_by(&self, reading: Reading) -> Outcome<&'static Accounts> {
        let accounts = Accounts::read(&self.files, reading)?;
        warn(accounts.warnings());
        Ok(Box::leak(Box::new(accounts)))
    }
}

impl From<tapestry_rank::Error> for Failure {
    fn from(error: tapestry_rank::Error) -> Self {
        Self::Failed(error.into())
    }
}

/// Buffered, since there may be millions.
fn json_lines(rows: impl IntoIterator<Item = impl Serialize>) -> Outcome {
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    let written = rows.into_iter().try_for_each(|row| {
        serde_json::to_writer(&mut out, &row)?;
        out.write_all(b"\n")
    });
    match written.and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => Ok(written.context("cannot write to standard output")?),
    }
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
}

fn share(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or("expected a number from 0 to 1")
}
