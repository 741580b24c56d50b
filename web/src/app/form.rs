//! What the user filled in.

use std::collections::BTreeSet;
use std::io::Read;
use std::str::FromStr;

use tapestry_client::ledger::{Day, Days, Kind};
use tapestry_client::{Document, Error, Link, MAX_DOCUMENT_BYTES, calendar, decode_text};
use zeroize::Zeroizing;

use super::host::Upload;
use super::problem::{Outcome, Problem};

pub(super) struct Form {
    /// Wiped afterwards, since one may be a passphrase.
    fields: Vec<(String, Zeroizing<String>)>,
    /// What was chosen in the field `file`.
    pub file: Option<Upload>,
}

/// What one person sends another.
pub(super) enum Sent {
    Document(Document),
    Link(Link),
}

impl Form {
    pub(super) fn new(fields: Vec<(String, String)>, file: Option<Upload>) -> Self {
        let fields = fields.into_iter().map(|(name, value)| (name, value.into())).collect();
        Self { fields, file }
    }

    /// Every value of a field that can be repeated.
    pub(super) fn all(&self, name: &'static str) -> impl Iterator<Item = &str> {
        self.fields.iter().filter(move |(it, _)| it == name).map(|(_, value)| value.as_str())
    }

    /// Empty if the field is absent.
    pub(super) fn text(&self, name: &'static str) -> &str {
        self.all(name).next().unwrap_or_default()
    }

    pub(super) fn has(&self, name: &'static str) -> bool {
        !self.text(name).trim().is_empty()
    }

    /// `None` if the field is blank.
    pub(super) fn optional<T: FromStr<Err: ToString>>(
        &self,
        name: &'static str,
    ) -> Outcome<Option<T>> {
        self.has(name).then(|| self.parse(name)).transpose()
    }

    pub(super) fn parse<T: FromStr<Err: ToString>>(&self, name: &'static str) -> Outcome<T> {
        self.text(name).trim().parse().map_err(|why: T::Err| why.to_string().into())
    }

    /// The fields `since` and `until`, with `rest` standing in for one that is blank.
    pub(super) fn days(&self, rest: Days) -> Outcome<Days> {
        let day = |name, blank: Day| match self.optional(name) {
            Ok(date) => Ok(date.map_or(blank, calendar::day)),
            Err(_) => Err(Problem::from("write a date that exists, as YYYY-MM-DD")),
        };
        let days = Days { since: day("since", rest.since)?, until: day("until", rest.until)? };
        if days.since > days.until {
            Err("the first day is after the last".into())
        } else {
            Ok(days)
        }
    }

    /// The kinds that are ticked, exactly as they were offered.
    pub(super) fn kinds(&self) -> Outcome<BTreeSet<Kind>> {
        self.all("kind")
            .map(|kind| Kind::from_str(kind).map_err(|why| why.to_string().into()))
            .collect()
    }

    /// The contents of the file, if it has at most `limit` bytes.
    pub(super) fn file_bytes(&self, limit: u64) -> Outcome<Vec<u8>> {
        let file = self.file.as_ref().ok_or("choose a file")?;
        let mut bytes = Vec::new();
        file.open()?.take(limit + 1).read_to_end(&mut bytes)?;
        match bytes.len() as u64 > limit {
            true => Err(format!("{} is over the limit of {} MiB", file.name, limit >> 20).into()),
            false => Ok(bytes),
        }
    }

    /// What came as a file, or else in the field `text`: a document as `parse` finds it, or a link.
    pub(super) fn sent(&self, parse: fn(&str) -> Result<Document, Error>) -> Outcome<Sent> {
        let text = match &self.file {
            Some(_) => decode_text(&self.file_bytes(MAX_DOCUMENT_BYTES)?),
            None if self.has("text") => self.text("text").into(),
            None => Err("paste the link or the text that you were sent, or choose its file")?,
        };
        Ok(match parse(&text) {
            Err(Error::Mistake(_)) if Link::is_in(&text) => Sent::Link(text.parse()?),
            document => Sent::Document(document?),
        })
    }
}
