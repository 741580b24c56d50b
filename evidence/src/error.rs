//! What can go wrong, sorted by what the caller does next.

use std::{io, path::PathBuf};

use jiff::Timestamp;
use tapestry_ledger::{Flaw, Hash, Invalid, PublicKey};

/// Why the SDK could not do something.
#[derive(Debug, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Error {
    /// Evidence was examined, and is wrong. Trying again will not help.
    #[error(transparent)]
    Rejected(Rejection),

    #[error("no node could answer: {0}")]
    Unreachable(String),
    #[error(
        "{id} is accepted but not final yet ({why}); the node keeps offering it, so run this again later"
    )]
    NotFinal { id: Hash, why: String },
    #[error(
        "the ledger's last final block is from {as_of}, before the request; try again when it has a quorum"
    )]
    Stalled { as_of: Timestamp },

    /// Too few members signed for an account. It says nothing against the account.
    #[error("{0}")]
    NotVouched(String),

    #[error("there is no wallet in {}; run `tapestry init`", .0.display())]
    NoWallet(PathBuf),
    #[error("{} holds a wallet already; set TAPESTRY_HOME to another folder to make a second", .0.display())]
    WalletExists(PathBuf),
    #[error("the passphrase does not open this wallet")]
    Passphrase,
    #[error("that is not a recovery phrase ({0}); it is 24 words, in order")]
    Phrase(String),

    /// The caller asked for something that makes no sense.
    #[error("{0}")]
    Mistake(String),
    #[error("{}: {problem}", .path.display())]
    Unreadable { path: PathBuf, problem: String },
    #[error("{}: {error}", .path.display())]
    File { path: PathBuf, error: io::Error },
    #[error("the operating system gave no random numbers: {0}")]
    Randomness(String),
    #[error(transparent)]
    Encoder(#[from] tapestry_encoder::Error),

    /// It takes a newer program to judge the evidence, which may well be true.
    #[error("the evidence cannot be checked: {0}")]
    Outdated(Invalid),

    /// A link or a text did not arrive as it was sent. It says nothing against its sender.
    #[error("it was damaged or cut short on its way; ask for it again")]
    Damaged,
    #[error(
        "no node of this network keeps a mailbox, which links need; use a file or text instead"
    )]
    NoMailbox,
    #[error(
        "no mailbox knows this link: it has expired, or is of another network; ask for a new one"
    )]
    UnknownLink,
}

/// Why evidence, or the paper that goes with it, is not accepted.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Rejection {
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("{node} sent evidence that does not hold: {flaw}")]
    Node { node: String, flaw: Flaw },
    #[error("the evidence does not hold: {0}")]
    Evidence(Flaw),
    #[error("{node} refused: {reason}")]
    Refused { node: String, reason: String },
    #[error("the ledger voided it: {0}")]
    Void(String),

    #[error(
        "{count} posts claim a time in the future, the first {first}; check the file and your clock, or leave them out with --until"
    )]
    FutureClaims { count: usize, first: Timestamp },

    #[error("it was made for another network; use the network file that it was made with")]
    OtherNetwork,
    #[error("the request expired at {0}; ask the verifier for a new one")]
    RequestExpired(Timestamp),
    #[error("it answers a request by {0}, not by this wallet; a grant is useless to anyone else")]
    OtherVerifier(PublicKey),
    #[error("it answers another request than this one: it is an old answer, replayed")]
    Replayed,
    #[error("the grant has been changed since it was signed")]
    Tampered,
    #[error("the grant covers days or kinds that were not asked for")]
    BeyondRequest,
    #[error("the packed evidence is from {0}, before the request, so later records may be missing")]
    Stale(Timestamp),
    #[error("the grant's key does not open record {place}: it is the wrong key")]
    WrongKey { place: u64 },
    #[error("the grant has no key for record {place}, which is in its range")]
    KeyWithheld { place: u64 },
    #[error("record {place} does not hold a vector from the day that it claims")]
    Garbled { place: u64 },

    /// Nothing is wrong with the evidence: it is no longer offered.
    #[error("its subject has withdrawn this grant")]
    Withdrawn,
    #[error("it was published for {published}, and is a copy at {found}")]
    OtherPage { published: String, found: String },
}

impl Rejection {
    /// One word for people. Only what failed a check is `rejected`; the others, `withdrawn`,
    /// `expired` and `refused`, say nothing against the sender.
    pub fn verdict(&self) -> &'static str {
        match self {
            Self::Withdrawn => "withdrawn",
            Self::RequestExpired(_) | Self::Invalid(Invalid::Expired) => "expired",
            Self::Refused { .. } => "refused",
            _ => "rejected",
        }
    }
}

impl From<Rejection> for Error {
    fn from(why: Rejection) -> Self {
        match why {
            Rejection::Invalid(why)
            | Rejection::Evidence(Flaw::NotFinal(why))
            | Rejection::Node { flaw: Flaw::NotFinal(why), .. }
                if why.needs_upgrade() =>
            {
                Self::Outdated(why)
            }
            why => Self::Rejected(why),
        }
    }
}

impl From<Invalid> for Error {
    fn from(why: Invalid) -> Self {
        Rejection::Invalid(why).into()
    }
}
