//! Results go to standard output, as JSON or as words; everything else goes to standard error.

use std::{
    fmt::Display,
    io::{self, Write},
};

use anyhow::Context;
use serde::Serialize;

use crate::failure::Outcome;

#[derive(Clone, Copy)]
pub(crate) struct Output {
    json: bool,
}

impl Output {
    pub(crate) fn new(json: bool) -> Self {
        Self { json }
    }

    pub(crate) fn is_json(self) -> bool {
        self.json
    }

    /// Prints a step of a story: on standard output, unless that is kept for JSON.
    #[cfg(feature = "node")]
    pub(crate) fn narrate(self, line: String) {
        if self.json { note(line) } else { drop(self.result(&(), || line)) }
    }

    /// Prints `value` under `--json`, for a failure whose words go to standard error.
    pub(crate) fn json_only(self, value: &impl Serialize) -> Outcome {
        if self.json { self.result(value, String::new) } else { Ok(()) }
    }

    /// Prints `value` as one line of JSON under `--json`, and `words` otherwise.
    pub(crate) fn result(self, value: &impl Serialize, words: impl FnOnce() -> String) -> Outcome {
        let text = if self.json {
            serde_json::to_string(value).context("cannot write the result as JSON")?
        } else {
            inert(&words())
        };
        match writeln!(io::stdout(), "{text}") {
            // The reader, such as `head`, has seen enough.
            Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
            written => Ok(written.context("cannot write to standard output")?),
        }
    }
}

/// Prints progress or a warning.
pub(crate) fn note(message: impl Display) {
    let _ = writeln!(io::stderr(), "{}", inert(&message.to_string()));
}

/// A name from a file must not pass for a line of its own.
pub(crate) fn one_line(text: &str) -> String {
    text.replace('\n', "\u{fffd}")
}

/// Replaces whatever a terminal would obey rather than show.
fn inert(text: &str) -> String {
    let obeyed = |c: char| {
        (c.is_control() && c != '\n')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
    };
    text.replace(obeyed, "\u{fffd}")
}
