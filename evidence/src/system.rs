//! Shorthands that use this machine's clock and files. The free functions are for the SDK alone.

use std::{
    fs::File,
    io::{self, Read},
    path::Path,
    time::Duration,
};

use tapestry_files::Readers;
use tapestry_ledger::{Network, Record, Scope};

use crate::{
    Activity, Batch, Decline, Document, Encoder, Error, Grant, GrantPlan, Rejection, Request,
    Result, Wallet, calendar::now,
};

/// An offline grant of some 300,000 records.
pub const MAX_DOCUMENT_BYTES: u64 = 512 << 20;

impl Wallet {
    /// Encodes and seals activities, with no network at hand, to be committed later.
    pub fn seal_all(
        &self,
        network: &Network,
        encoder: &Encoder,
        activities: &[Activity],
    ) -> Result<Vec<Record>> {
        let all = Vec::from_iter(0..activities.len());
        Batch::new(self, network, activities, now())?.seal(encoder, &all)
    }
}

impl Request {
    /// A fresh challenge for `scope`. It and its answers expire after `lifetime`.
    pub fn new(
        verifier: &Wallet,
        network: &Network,
        scope: Scope,
        note: &str,
        lifetime: Duration,
    ) -> Result<Self> {
        Self::new_at(verifier, network, scope, note, lifetime, now())
    }

    /// Checks that it is genuine, for this network, and can still be answered.
    pub fn check(&self, network: &Network) -> Result<(), Rejection> {
        self.check_at(network, now())
    }

    /// A signed no.
    pub fn decline(&self, subject: &Wallet, network: &Network) -> Result<Decline> {
        self.decline_at(subject, network, now())
    }
}

impl GrantPlan {
    /// Signs the grant.
    pub fn grant(self, wallet: &Wallet) -> Result<Grant> {
        self.grant_at(wallet, now())
    }
}

impl Document {
    /// Reads a file of at most 512 MiB.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_with(path, str::parse)
    }

    /// The same, but takes a request before any answer in the file.
    pub fn load_request(path: &Path) -> Result<Self> {
        Self::load_with(path, Self::request_in)
    }

    fn load_with(path: &Path, parse: fn(&str) -> Result<Self>) -> Result<Self> {
        parse(&read_text(path, MAX_DOCUMENT_BYTES)?).map_err(|error| match error {
            Error::Mistake(problem) => unreadable(path, problem),
            error => error,
        })
    }

    /// Writes a file.
    pub fn save(&self, path: &Path) -> Result<()> {
        write_atomically(path, format!("{self}\n").as_bytes())
    }
}

/// Replaces the file at `path` all at once, or not at all. Only its owner can read it. A link stays
/// a link, a device or pipe is written through, and a wallet or a key is refused.
pub fn write_atomically(path: &Path, bytes: &[u8]) -> Result<()> {
    tapestry_files::write(path, Readers::Owner, bytes).map_err(about(path))
}

/// Reads text of at most `limit` bytes, in UTF-8 or as Windows saves it.
pub fn read_text(path: &Path, limit: u64) -> Result<String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(about(path))?;
    if bytes.len() as u64 > limit {
        return Err(unreadable(path, format!("it is over the limit of {} MiB", limit >> 20)));
    }
    Ok(decode_text(&bytes))
}

/// Text from UTF-8, or from UTF-16 with its byte-order mark.
pub fn decode_text(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&bytes.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => String::from_utf8_lossy(rest).into_owned(),
    }
}

/// Names the file in an error about it.
pub fn about(path: &Path) -> impl Fn(io::Error) -> Error {
    move |error| Error::File { path: path.into(), error }
}

/// Says what is wrong with a file.
pub fn unreadable(path: &Path, problem: impl ToString) -> Error {
    Error::Unreadable { path: path.into(), problem: problem.to_string() }
}
