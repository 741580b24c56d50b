//! Evidence as the lakes hold it, and as the chain names it.

use std::{fmt, io, str::FromStr};

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{
    Action, CLOCK_TOLERANCE, Day, Entry, Hash, Invalid, Network, PublicKey, SecretKey, Signed,
    Time, Verified, roster,
};

/// Twice the largest vector, and small enough that a full commit fits in one gRPC message.
pub const MAX_SEALED_BYTES: usize = 2 * 1024;

/// A type of activity, such as `post`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, BorshSerialize)]
pub struct Kind(String);

/// What a lake can read of a record. The time of day is sealed with the vector.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Metadata {
    /// The day that the subject claims.
    pub day: Day,
    /// The type of activity.
    pub kind: Kind,
    /// Keeps the day and kind from being guessed from the id.
    pub salt: [u8; 16],
}

/// One activity's evidence.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Record {
    /// The part in the clear.
    pub metadata: Metadata,
    /// The part that only a day's key opens.
    pub sealed: Vec<u8>,
}

/// All that the chain ever learns of a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, BorshSerialize, BorshDeserialize)]
pub struct Fingerprint {
    /// The hash of the subject and the metadata.
    pub id: Hash,
    /// The hash of the sealed bytes.
    pub sealed: Hash,
}

impl Metadata {
    /// The id of the record that has this metadata.
    pub fn id(&self, network: &Network, subject: PublicKey) -> Hash {
        network.hash("metadata", &(subject, self))
    }
}

impl Record {
    /// What the chain holds in this record's place.
    pub fn fingerprint(&self, network: &Network, subject: PublicKey) -> Fingerprint {
        Fingerprint {
            id: self.metadata.id(network, subject),
            sealed: network.hash("sealed", &self.sealed),
        }
    }
}

/// An entry on its way to the chain, with the records that it names.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Submission {
    /// Goes on the chain.
    pub entry: Entry,
    /// Go to the lakes; only a commit has any.
    pub records: Vec<Record>,
}

/// An entry, and the records that it names, that a node may accept.
pub type CheckedSubmission = (Verified<Action>, Vec<Record>);

impl Submission {
    /// Signs a commit of `records`.
    pub fn commit(key: &SecretKey, network: &Network, records: Vec<Record>) -> Self {
        let prints = fingerprints(&records, network, key.public());
        Self { entry: Entry::new(key, network, Action::Commit(prints)), records }
    }

    /// Checks all that a node must before it accepts the submission at `now`.
    pub fn check(self, network: &Network, now: Time) -> Result<CheckedSubmission, Invalid> {
        check_records(&self.records, now)?;
        let entry = Verified::new(self.entry, network)?;
        if fingerprints(&self.records, network, entry.signer) != entry.body.fingerprints() {
            return Err(Invalid::RecordsDiffer);
        }
        Ok((entry, self.records))
    }

    /// The same for a commit that came without its fingerprints, so each record is hashed once.
    pub fn check_commit(
        commit: Signed<Vec<Record>>,
        network: &Network,
        now: Time,
    ) -> Result<CheckedSubmission, Invalid> {
        let Self { entry, records } = Self::of_commit(commit, network, now)?;
        Ok((Verified::new(entry, network)?, records))
    }

    /// Checks only the records of such a commit, and leaves its entry to [`Verified::together`].
    pub fn of_commit(
        Signed { signer, body: records, signature }: Signed<Vec<Record>>,
        network: &Network,
        now: Time,
    ) -> Result<Self, Invalid> {
        check_records(&records, now)?;
        let body = Action::Commit(fingerprints(&records, network, signer));
        Ok(Self { entry: Entry { signer, body, signature }, records })
    }
}

fn check_records(records: &[Record], now: Time) -> Result<(), Invalid> {
    for (index, record) in records.iter().enumerate() {
        let bytes = record.sealed.len();
        if !(1..=MAX_SEALED_BYTES).contains(&bytes) {
            return Err(Invalid::RecordSize { bytes, limit: MAX_SEALED_BYTES });
        }
        if record.metadata.day.start() > now.plus(CLOCK_TOLERANCE) {
            return Err(Invalid::FutureClaim { index });
        }
    }
    Ok(())
}

fn fingerprints(records: &[Record], network: &Network, subject: PublicKey) -> Vec<Fingerprint> {
    records.iter().map(|record| record.fingerprint(network, subject)).collect()
}

impl Kind {
    /// The kind as text.
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Kind {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        // One spelling a kind, or `Post` would slip past a request for `post`. The rule is on
        // ASCII alone so that it cannot change with Unicode.
        let lower_case = !text.bytes().any(|byte| byte.is_ascii_uppercase());
        (lower_case && roster::is_label(text)).then(|| Self(text.into())).ok_or(Invalid::Kind)
    }
}

impl BorshDeserialize for Kind {
    fn deserialize_reader<R: io::Read>(reader: &mut R) -> io::Result<Self> {
        String::deserialize_reader(reader)?.parse().map_err(io::Error::other)
    }
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
