//! Casper FFG's votes. Every block is a checkpoint.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Hash, Invalid, Network, PublicKey, Roster, Signature, Signed, Statement};

/// A block, by height and id. Checkpoints sort parents first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Checkpoint {
    /// The block's height.
    pub height: u64,
    /// The block's id.
    pub id: Hash,
}

/// What a vote says: "`source` is justified, and I want its descendant `target` to be."
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Link {
    /// A justified block.
    pub source: Checkpoint,
    /// One of its descendants.
    pub target: Checkpoint,
}

/// A member's signature on a link.
pub type Vote = Signed<Link>;

impl Link {
    /// Whether the target is the source's child, so that a quorum finalises the source.
    pub fn is_direct(self) -> bool {
        self.target.height.checked_sub(1) == Some(self.source.height)
    }

    /// Whether one key may not sign both: they share a target height, or one surrounds the other.
    pub fn conflicts_with(self, other: Self) -> bool {
        let surrounds = |outer: Self, inner: Self| {
            outer.source.height < inner.source.height && inner.target.height < outer.target.height
        };
        (self != other && self.target.height == other.target.height)
            || surrounds(self, other)
            || surrounds(other, self)
    }
}

impl Statement for Link {
    const DOMAIN: &'static str = "vote";

    fn check(&self, _: &Network) -> Result<(), Invalid> {
        (self.source.height < self.target.height).then_some(()).ok_or(Invalid::LinkOrder)
    }
}

/// Enough votes for one link. On a direct link it is the source's *certificate*.
///
/// It needs no earlier link to back it: one of its signers is honest, and so saw the source
/// justified.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Quorum {
    /// What was voted for.
    pub link: Link,
    /// In ascending order of key.
    pub signatures: Vec<(PublicKey, Signature)>,
}

impl Quorum {
    /// Checks it against the roster after the target's parent.
    pub fn check(&self, network: &Network, roster: &Roster) -> Result<(), Invalid> {
        let is_voter = |key| roster.voters().any(|member| member.key == key);
        if !(self.signatures.is_sorted_by(|a, b| a.0 < b.0) && self.signers().all(is_voter)) {
            return Err(Invalid::Signers);
        }
        if !roster.has_quorum(|key| self.signers().any(|signer| signer == key)) {
            return Err(Invalid::NoQuorum);
        }
        self.votes().try_for_each(|vote| vote.check(network).map(drop))
    }

    /// Who signed.
    pub(crate) fn signers(&self) -> impl Iterator<Item = PublicKey> {
        self.signatures.iter().map(|(signer, _)| *signer)
    }

    pub(crate) fn votes(&self) -> impl Iterator<Item = Vote> {
        self.signatures.iter().map(|&(signer, signature)| Vote {
            signer,
            body: self.link,
            signature,
        })
    }
}
