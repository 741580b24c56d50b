//! Taking up a chain at a recent final block, without running the blocks before it.
//!
//! A header vouches for the members, the rules and every subject's history, and all of those are
//! checked against it. It does not vouch for the rest of a [`Head`], or for where entries were
//! placed, so a driver must have those from more members than may be dishonest.

mod gap;
mod regrowth;

use borsh::{BorshDeserialize, BorshSerialize};

pub use self::{gap::Gap, regrowth::Regrowth};
use crate::{CertifiedBlock, CheckedBlock, Finality, Head, Invalid, Network, Roster, Rules};

/// The block at which a snapshot is taken, with the proof that it is final.
#[derive(Clone, Debug, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub struct Summit {
    /// The block and its certificate.
    pub block: CertifiedBlock,
    /// The proof that ended each earlier epoch.
    pub handovers: Vec<Finality>,
    /// The state after the block. It comes last, as a head must.
    pub head: Head,
}

impl Summit {
    /// Puts the parts together, unchecked.
    pub fn new(block: CertifiedBlock, handovers: Vec<Finality>, head: Head) -> Self {
        Self { block, handovers, head }
    }

    /// Checks from the genesis that the block is final, and the head as far as its header goes.
    pub fn check(&self, network: &Network) -> Result<(), Invalid> {
        let Self { block: CertifiedBlock { block, certificate }, handovers, head } = self;
        let certificate = certificate.clone().ok_or(Invalid::WrongCertificate)?;
        let (header, roster) = (block.header.clone(), Roster::clone(&head.roster));
        // A verifier may skip epochs, but a member has to prove every one to others.
        if !handovers.iter().map(|handover| handover.roster.epoch).eq(0..roster.epoch) {
            return Err(Invalid::UnknownMembers);
        }
        Finality { header, roster, certificate }.check(network, handovers)?;
        if head.rules > Rules::known() {
            return Err(Invalid::NewerRules(head.rules));
        }
        let block = CheckedBlock::under(head.rules, block.clone(), network)?;
        let header = block.header();
        if (head.block, head.time, head.subjects)
            != (block.checkpoint(), header.time, header.subjects)
        {
            return Err(Invalid::Malformed("the head is not the block's".into()));
        }
        Ok(())
    }

    /// Every roster that this block or an earlier one can name.
    pub fn rosters(&self) -> impl Iterator<Item = Roster> {
        let latest = self.handovers.iter().map(|handover| &handover.roster);
        let latest = latest.chain([&*self.head.roster]);
        latest.flat_map(|roster| [Roster { incoming: None, ..roster.clone() }, roster.clone()])
    }
}
