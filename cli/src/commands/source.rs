//! The export that a command reads, and the flags that say what the export does not.

use std::{
    fmt::Display,
    io::{self, IsTerminal, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;
use indicatif::{ProgressBar, ProgressStyle};
use jiff::tz::TimeZone;
use tapestry_import::{DateOrder, Error, Export, Options, Question, text::Encoding, time_zone};

use crate::{
    failure::{Failure, Outcome},
    output::note,
    values,
};

#[derive(clap::Args)]
pub(crate) struct Source {
    /// An export (file, folder, zip or tar.gz), a git repository, or CSV or JSON Lines with `time`
    /// and `text`
    pub(crate) file: PathBuf,
    #[command(flatten)]
    pub(crate) reading: Reading,
}

/// Flatten this alone where the file is optional, and build a [`Source`] from the two.
#[derive(clap::Args, Clone, Default)]
pub(crate) struct Reading {
    /// Your name, address or id in a chat, mailbox or repository; repeat it if you have several
    #[arg(long, value_name = "NAME", help_heading = HEADING)]
    me: Vec<String>,
    /// The zone of times written without one: Europe/Paris, UTC, +05:30 or local
    #[arg(long, value_name = "ZONE", value_parser = time_zone, allow_hyphen_values = true, help_heading = HEADING)]
    timezone: Option<TimeZone>,
    /// How to read a date such as 01/02/03: dmy, mdy or ymd
    #[arg(long, value_name = "ORDER", help_heading = HEADING)]
    date_order: Option<DateOrder>,
    /// The file's encoding, if it is guessed wrongly: windows-1251, shift_jis ...
    #[arg(long, value_name = "NAME", value_parser = values::encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
}

const HEADING: &str = "Reading the export";

impl Source {
    /// Reads with a progress bar and prints the warnings. What the export does not say is asked on
    /// a terminal, and is otherwise a usage error that names the flag.
    pub(crate) fn read(&self) -> Outcome<Export> {
        let export = self.read_with(self.reading.options(), tapestry_import::read)?;
        export.warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
        Ok(export)
    }

    /// Like [`Self::read`], with another reader and its options. Warnings are the caller's.
    pub(crate) fn read_with<T>(
        &self,
        mut options: Options,
        reader: impl Fn(&Path, &Options) -> Result<T, Error>,
    ) -> Outcome<T> {
        let file = self.file.display();
        loop {
            let bar = progress_bar(&mut options);
            let read = reader(&self.file, &options);
            bar.finish_and_clear();
            match read {
                Ok(read) => return Ok(read),
                Err(Error::Unclear(question)) => {
                    let can_ask = io::stdin().is_terminal() && io::stderr().is_terminal();
                    if !can_ask || ask(&question, &mut options).is_none() {
                        return Err(Failure::Usage(format!("{file}: {question}")));
                    }
                }
                Err(error) => Err(error).with_context(|| format!("cannot read {file}"))?,
            }
        }
    }
}

impl Reading {
    pub(crate) fn options(&self) -> Options {
        let Self { me, timezone, date_order, encoding } = self.clone();
        Options { me, timezone, date_order, encoding, ..Options::default() }
    }
}

/// It draws only on a terminal.
fn progress_bar(options: &mut Options) -> ProgressBar {
    let style = ProgressStyle::with_template("Reading {wide_bar} {bytes} of {total_bytes}");
    let bar = ProgressBar::no_length().with_style(style.unwrap_or(ProgressStyle::default_bar()));
    let shown = bar.clone();
    options.progress = Some(Box::new(move |progress| {
        if shown.length().is_none() {
            shown.set_length(progress.total);
        }
        shown.set_position(progress.done);
    }));
    bar
}

/// Puts the user's answer in `options`. `None` if they give none.
fn ask(question: &Question, options: &mut Options) -> Option<()> {
    match question {
        Question::Owner { candidates, .. } => {
            note("Which of these authors are you? (--me says it in advance)");
            for (name, number) in candidates.iter().zip(1..) {
                note(format!("{number:4}  {name}"));
            }
            let me = answer("Number or name", |typed| {
                let listed =
                    typed.parse::<usize>().ok().and_then(|n| candidates.get(n.checked_sub(1)?));
                match listed.map_or(typed, String::as_str) {
                    "" => Err("type one of the numbers"),
                    name => Ok(name.to_owned()),
                }
            })?;
            options.me = vec![me];
        }
        Question::TimeZone => {
            note(
                "The export's times have no zone. Where were you? (--timezone says it in advance)",
            );
            let here = TimeZone::system();
            let here = here.iana_name().unwrap_or("local");
            let or_here = |typed: &str| time_zone(if typed.is_empty() { here } else { typed });
            options.timezone = Some(answer(&format!("Time zone [{here}]"), or_here)?);
        }
        Question::DateOrder { example } => {
            note(format!(
                "Is the day or the month first in {example}? (--date-order says it in advance)"
            ));
            options.date_order = Some(answer("dmy or mdy", str::parse)?);
        }
        _ => return None,
    }
    Some(())
}

fn answer<T, E: Display>(prompt: &str, parse: impl Fn(&str) -> Result<T, E>) -> Option<T> {
    loop {
        write!(io::stderr(), "{prompt}: ").ok()?;
        match parse(io::stdin().lines().next()?.ok()?.trim()) {
            Ok(answer) => return Some(answer),
            Err(mistake) => note(mistake),
        }
    }
}
