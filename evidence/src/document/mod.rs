//! What people pass to each other: one line of text, fit for a file, a message or a QR code.

mod mend;

use std::{fmt, str::FromStr};

use data_encoding::BASE64URL_NOPAD;
use tapestry_ledger::{Receipt, codec};

use crate::{Decline, Error, Grant, Request, Result};

const SCHEME: &str = "tapestry";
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
    /// Like parsing, but takes a request before any answer in the same text.
    pub fn request_in(text: &str) -> Result<Self> {
        mend::find(text, |kind| kind == "request")
    }

    /// The request that it is, or answers. Nothing is proven until it is checked.
    pub fn request(&self) -> Option<&Request> {
        match self {
            Self::Request(request) => Some(request),
            Self::Grant(grant) => Some(grant.request()),
            Self::Decline(decline) => Some(decline.request()),
            Self::Receipts(_) => None,
        }
    }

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
        write!(f, "{SCHEME}:{VERSION}:{}:{}.", self.kind(), BASE64URL_NOPAD.encode(&bytes))
    }
}

impl FromStr for Document {
    type Err = Error;

    /// Words around it are passed over, and what mail and chats do to text is mended where it can
    /// be. An answer is taken before the request that it quotes.
    fn from_str(text: &str) -> Result<Self> {
        mend::find(text, |kind| kind != "request")
    }
}
