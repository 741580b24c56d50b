//! Protobuf messages to ledger types, and back.

use tapestry_ledger::{
    self as ledger, CertifiedBlock, CheckedSubmission, Day, Invalid, MAX_RECORDS, Metadata,
    Network, Pass, Permit, PublicKey, Signature, Signed, Submission, Verified, codec,
};
use tonic::Status;

use crate::v1;

/// Reads a fixed-length field, or names it in the error.
pub fn array<const N: usize>(field: &str, bytes: &[u8]) -> Result<[u8; N], Invalid> {
    let wrong = |_| Invalid::Malformed(format!("`{field}` is {N} bytes, not {}", bytes.len()));
    bytes.try_into().map_err(wrong)
}

/// The gRPC status for a broken rule.
pub fn invalid(why: Invalid) -> Status {
    Status::invalid_argument(why.to_string())
}

impl From<ledger::Record> for v1::Record {
    fn from(ledger::Record { metadata, sealed }: ledger::Record) -> Self {
        Self {
            day: metadata.day.0,
            kind: metadata.kind.to_string(),
            salt: metadata.salt.into(),
            sealed,
        }
    }
}

impl TryFrom<v1::Record> for ledger::Record {
    type Error = Invalid;

    fn try_from(v1::Record { day, kind, salt, sealed }: v1::Record) -> Result<Self, Invalid> {
        let metadata = Metadata { day: Day(day), kind: kind.parse()?, salt: array("salt", &salt)? };
        Ok(Self { metadata, sealed })
    }
}

impl From<Submission> for v1::CommitRequest {
    fn from(Submission { entry, records }: Submission) -> Self {
        Self {
            subject: entry.signer.0.into(),
            records: records.into_iter().map(Into::into).collect(),
            signature: entry.signature.0.into(),
        }
    }
}

impl v1::CommitRequest {
    /// The commit that the request stands for, if a node may accept it at `now`.
    pub fn check(self, network: &Network, now: ledger::Time) -> Result<CheckedSubmission, Invalid> {
        Submission::check_commit(self.into_signed()?, network, now)
    }

    /// The commit that the request stands for, unchecked.
    pub fn into_signed(self) -> Result<Signed<Vec<ledger::Record>>, Invalid> {
        if self.records.len() > MAX_RECORDS {
            return Err(Invalid::RecordCount { count: self.records.len(), limit: MAX_RECORDS });
        }
        let signer = PublicKey(array("subject", &self.subject)?);
        let signature = Signature(array("signature", &self.signature)?);
        let body = self.records.into_iter().map(TryInto::try_into).collect::<Result<_, _>>()?;
        Ok(Signed { signer, body, signature })
    }
}

impl v1::Access {
    /// Packs a permit and its reader's pass.
    pub fn new(permit: &Signed<Permit>, pass: &Signed<Pass>) -> Self {
        Self { permit: codec::encode(permit), pass: codec::encode(pass) }
    }

    /// The permit, if it lets the caller in at `now`.
    pub fn admit(&self, network: &Network, now: ledger::Time) -> Result<Verified<Permit>, Invalid> {
        let permit = Verified::new(codec::decode::<Signed<Permit>>(&self.permit)?, network)?;
        let pass = Verified::new(codec::decode::<Signed<Pass>>(&self.pass)?, network)?;
        permit.admits(&pass, now)?;
        Ok(permit)
    }
}

impl v1::Block {
    /// Packs a final block.
    pub fn new(network: &Network, certified: &CertifiedBlock) -> Self {
        let ledger::Block { header, entries } = &*certified.block;
        Self {
            canonical: codec::encode(certified),
            height: header.body.height,
            id: header.id(network).0.into(),
            time_ms: header.body.time.0,
            miner: header.signer.0.into(),
            entries: entries.len() as u32,
            records: entries.iter().map(|entry| entry.body.fingerprints().len() as u32).sum(),
        }
    }
}
