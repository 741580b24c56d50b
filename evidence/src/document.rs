//! What people pass to each other: one line of text, fit for a file, a message or a QR code.

use std::{fmt, str::FromStr};

use data_encoding::BASE64URL_NOPAD;
use tapestry_ledger::{Invalid, Receipt, codec};

use crate::{Decline, Error, Grant, Request, Result};

const PREFIX: &str = "tapestry:";
const VERSION: &str = "1";

/// Written as `tapestry:1:KIND:DATA.`, the data being canonical bytes in base64url.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Document {
    /// A verifier's challenge.
    Request(Box<Request>),
    /// A subject's yes.
    Grant(Box<Grant>),
    /// A subject's no.
    Decline(Box<Decline>),
    /// Proofs that entries are final.
    Receipts(Vec<Receipt>),
}

impl Document {
    /// `request`, `grant`, `decline` or `receipt`.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Request(_) => "request",
            Self::Grant(_) => "grant",
            Self::Decline(_) => "decline",
            Self::Receipts(_) => "receipt",
        }
    }
}

impl fmt::Display for Document {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bytes = match self {
            Self::Request(request) => codec::encode(request),
            Self::Grant(grant) => codec::encode(grant),
            Self::Decline(decline) => codec::encode(decline),
            Self::Receipts(receipts) => codec::encode(receipts),
        };
        write!(f, "{PREFIX}{VERSION}:{}:{}.", self.kind(), BASE64URL_NOPAD.encode(&bytes))
    }
}

impl FromStr for Document {
    type Err = Error;

    /// Words around it, and the line breaks and quote marks that mail adds, are passed over.
    fn from_str(text: &str) -> Result<Self> {
        let foreign =
            || Error::Mistake("this is not a Tapestry request, grant, decline or receipt".into());
        let mut starts = text.match_indices(PREFIX).map(|(at, _)| &text[at + PREFIX.len()..]);
        let text = starts
            .find(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))
            .ok_or_else(foreign)?;
        let damaged =
            || Invalid::Malformed("the text is cut short or damaged; ask for it again".into());
        let text = text
            .split_once('.')
            .ok_or_else(damaged)?
            .0
            .replace(|c: char| c.is_whitespace() || c == '>', "");
        let mut parts = text.splitn(3, ':');
        if parts.next() != Some(VERSION) {
            return Err(Error::Mistake("it was made by a newer Tapestry; upgrade".into()));
        }
        let (kind, data) = parts.next().zip(parts.next()).ok_or_else(damaged)?;
        let bytes = BASE64URL_NOPAD.decode(data.as_bytes()).map_err(|_| damaged())?;
        let document = match kind {
            "request" => codec::decode(&bytes).map(Self::Request),
            "grant" => codec::decode(&bytes).map(Self::Grant),
            "decline" => codec::decode(&bytes).map(Self::Decline),
            "receipt" => codec::decode(&bytes).map(Self::Receipts),
            _ => return Err(foreign()),
        };
        Ok(document.map_err(|why| if why.needs_upgrade() { why } else { damaged() })?)
    }
}
