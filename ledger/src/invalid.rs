//! Every way in which a message can break the rules.

use crate::{PublicKey, Rules};

/// A broken rule. Asking again will not help, unless the message says so.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Invalid {
    #[error("malformed: {0}")]
    Malformed(String),
    #[error("the {what} was not signed by {signer} for this network, or was changed afterwards")]
    ForgedSignature { what: &'static str, signer: PublicKey },

    #[error("a commit holds 1 to {limit} records, not {count}; split it")]
    RecordCount { count: usize, limit: usize },
    #[error("a sealed record holds 1 to {limit} bytes, not {bytes}")]
    RecordSize { bytes: usize, limit: usize },
    #[error("the records sent are not the ones that the commit names")]
    RecordsDiffer,
    #[error("record {index} claims a day in the future; check its time and your clock")]
    FutureClaim { index: usize },
    #[error(
        "a kind is 1 to 64 bytes of lower-case text, with no control characters or outer spaces"
    )]
    Kind,
    #[error("an erasure names 1 to {limit} runs of leaves, in order, apart and not empty")]
    Runs { limit: usize },
    #[error("the first day is after the last")]
    DaysReversed,
    #[error("the two votes do not conflict")]
    NoConflict,

    #[error("the members are wrong: {0}")]
    Members(String),
    #[error("the genesis is wrong: {0}")]
    Genesis(&'static str),

    #[error("the block's miner, {0}, is not a member")]
    NotAMember(PublicKey),
    #[error("the block's miner also mined one of the {spacing} blocks before it")]
    TooSoon { spacing: usize },
    #[error("the block is not stamped later than its parent")]
    TimeNotRising,
    #[error("the block states difficulty {stated}, but the rule gives {required}")]
    Difficulty { stated: u64, required: u64 },
    #[error("the block's proof of work misses its target")]
    Work,
    #[error("the block's entries take {bytes} bytes, over the limit of {limit}")]
    BlockSize { bytes: usize, limit: usize },
    #[error("the block's entries are not the ones that its header names")]
    EntriesRoot,
    #[error("the block's subject map is not the one that its entries produce")]
    SubjectsRoot,
    #[error("the block's roster is not the one that its entries produce")]
    RosterHash,

    #[error("the signers of a link are repeated, out of order or not members")]
    Signers,
    #[error("the link's signers are not more than two thirds of the members")]
    NoQuorum,
    #[error("a vote's target must be above its source")]
    LinkOrder,
    #[error("the certificate is not for this block")]
    WrongCertificate,
    #[error("the certifying members do not follow from the genesis")]
    UnknownMembers,

    #[error("the grant has expired; ask the subject for a new one")]
    Expired,
    #[error("the grant was made for another verifier")]
    NotTheVerifier,
    #[error("the pass is for another grant")]
    WrongPass,
    #[error("the pass is stamped more than five minutes from the node's time; check your clock")]
    StalePass,
    #[error("a scope names at most {limit} kinds")]
    KindCount { limit: usize },

    #[error("it holds something of a kind that this program does not know; upgrade Tapestry")]
    UnknownKind,
    #[error(
        "the members have raised the rules to {0}, and this program knows only up to {known}; upgrade Tapestry",
        known = Rules::NEWEST
    )]
    NewerRules(Rules),
    #[error(
        "only a block's miner may enact new rules, once, and after a quorum has voted for them"
    )]
    Unresolved,
}

impl Invalid {
    /// Whether a newer program may find nothing wrong. Nobody is to be accused on such grounds.
    pub fn needs_upgrade(&self) -> bool {
        matches!(self, Self::UnknownKind | Self::NewerRules(_))
    }
}
