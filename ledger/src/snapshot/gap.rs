//! The blocks before a snapshot, which are fetched afterwards from the first on.

use std::ops::RangeInclusive;

use borsh::{BorshDeserialize, BorshSerialize};

use super::Summit;
use crate::{CertifiedBlock, CheckedBlock, Checkpoint, Finality, Invalid, Network, Roster, Rules};

/// Final blocks that a store lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Gap {
    /// The last block before it.
    after: Checkpoint,
    /// The rules for its first block.
    rules: Rules,
    /// Its last block.
    last: Checkpoint,
}

impl Gap {
    /// The blocks before `summit`'s, if there are any.
    pub fn before(summit: &Summit, network: &Network) -> Option<Self> {
        let after = Checkpoint { height: 0, id: network.id() };
        let last = summit.block.block.header.body.parent();
        (last.height > 0).then_some(Self { after, rules: Rules::FIRST, last })
    }

    /// Which blocks.
    pub fn heights(&self) -> RangeInclusive<u64> {
        self.after.height + 1..=self.last.height
    }

    /// Whether `block` can prove itself and those before it final.
    pub fn can_end_with(&self, block: &CertifiedBlock) -> bool {
        block.certificate.is_some() || block.block.header.body.height == self.last.height
    }

    /// Checks that `blocks` are its first, given the chain's `rosters`, and gives what is left.
    pub fn narrow(
        mut self,
        network: &Network,
        rosters: &[Roster],
        blocks: &[CertifiedBlock],
    ) -> Result<Option<Self>, Invalid> {
        let mut is_final = true;
        for CertifiedBlock { block, certificate } in blocks {
            if block.header.body.parent() != self.after || self.after.height >= self.last.height {
                return Err(Invalid::Malformed("a page of blocks is not a chain".into()));
            }
            self.after = CheckedBlock::under(self.rules, block.clone(), network)?.checkpoint();
            self.rules = block.enacts().unwrap_or(self.rules);
            is_final = certificate.is_some() || self.after == self.last;
            if let Some(certificate) = certificate.clone() {
                let is_named = |roster: &&Roster| roster.hash(network) == block.header.body.roster;
                let roster = rosters.iter().find(is_named).ok_or(Invalid::UnknownMembers)?.clone();
                Finality { header: block.header.clone(), roster, certificate }
                    .check_signatures(network)?;
            }
        }
        let is_closed = self.after.height == self.last.height;
        if !is_final || (is_closed && self.after != self.last) {
            return Err(Invalid::WrongCertificate);
        }
        Ok((!is_closed).then_some(self))
    }
}
