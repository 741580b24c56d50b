//! The numbered editions of the rules, and how the members move from one to the next.
//!
//! A member votes with an entry that every edition takes as harmless, so an open vote strands
//! nobody. Once a quorum has voted, a miner *enacts* the result with an entry that the first
//! edition cannot even decode, so no older node can follow the chain under the wrong rules.
//!
//! To add an edition: give it a constant below, make that [`Rules::NEWEST`], and guard what is new
//! with `parent.rules() >= Rules::YOURS`. A rule on whole blocks goes in `Chain::check_edition`.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::Serialize;

use crate::{Action, MAX_BLOCK_BYTES, Network};

/// About 130,000 records a second, or 50,000 commits of one.
const BLOCK_BYTES_PER_SECOND: u64 = 8 * 1024 * 1024;
/// A node holds several blocks in memory, each several times over.
const BLOCK_BYTES_CEILING: u64 = 16 * 1024 * 1024;

/// An edition of the rules. Each includes the changes of those before it.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize, Serialize,
)]
pub struct Rules(pub u32);

/// What a vote of the members has decided.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Resolution {
    /// These rules hold from the next block on.
    Rules(Rules),
}

impl Rules {
    /// What every chain starts with.
    pub const FIRST: Self = Self(1);
    /// A change of members passes only once those whom it leaves have signed it too. The size of a
    /// block follows the interval, and subjects' signatures can be checked in batches.
    pub const SECOND: Self = Self(2);
    /// The newest that this program knows.
    pub const NEWEST: Self = Self::SECOND;

    /// A member's vote for these rules: it withdraws a permit that cannot exist.
    ///
    /// The entry's id follows from the key alone, so counting needs no state beyond which entries
    /// the chain has carried, and votes cast while a node ran an older program still count there.
    pub fn vote(self, network: &Network) -> Action {
        Action::Withdraw(network.hash("rules", &self))
    }

    /// The most bytes of entries in a block. No later edition may allow fewer.
    pub fn block_bytes(self, network: &Network) -> usize {
        if self < Self::SECOND {
            return MAX_BLOCK_BYTES;
        }
        let paced = BLOCK_BYTES_PER_SECOND * u64::from(network.genesis().block_interval_ms) / 1000;
        (paced.min(BLOCK_BYTES_CEILING) as usize).max(MAX_BLOCK_BYTES)
    }

    /// The editions after this one that this program knows, oldest first.
    pub fn successors(self) -> impl DoubleEndedIterator<Item = Self> {
        (self.0..Self::known().0).map(|number| Self(number + 1))
    }

    /// [`Rules::NEWEST`], unless the simulator is playing another version of the program.
    pub(crate) fn known() -> Self {
        #[cfg(test)]
        if let Some(known) = crate::tests::knobs::known_rules() {
            return known;
        }
        Self::NEWEST
    }
}

impl fmt::Display for Rules {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
