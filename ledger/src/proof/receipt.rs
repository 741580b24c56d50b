//! Proof that one entry is final.

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Finality, Flaw};
use crate::{Block, Entry, Hash, Header, Network, Roster, Rules, Signed, scrutiny, tree};

/// Shows, with no node running, that an entry is in a final block.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Receipt {
    /// The entry.
    pub entry: Entry,
    index: u32,
    block_entries: u32,
    path: Vec<Hash>,
    /// From the entry's block up to the certified one, which is left out.
    headers: Vec<Signed<Header>>,
    finality: Finality,
    handovers: Vec<Finality>,
}

impl Receipt {
    /// The receipt for entry `id` of `block`, if it is there. `headers` run from that block up to
    /// the one before `finality`'s.
    pub fn new(
        network: &Network,
        id: Hash,
        block: &Block,
        headers: Vec<Signed<Header>>,
        finality: Finality,
        handovers: Vec<Finality>,
    ) -> Option<Self> {
        let ids: Vec<_> = block.entries.iter().map(|entry| entry.id(network)).collect();
        let index = ids.iter().position(|found| *found == id)?;
        Some(Self {
            entry: Entry::clone(&block.entries[index]),
            index: index as u32,
            block_entries: ids.len() as u32,
            path: tree::entry_path(&ids, index),
            headers,
            finality,
            handovers,
        })
    }

    /// Those who certified it. This is proven only once the receipt has been checked.
    pub fn roster(&self) -> &Roster {
        &self.finality.roster
    }

    /// Drops the handovers that a verifier of [abridged](super::HistoryProof::abridge) proofs can spare.
    pub fn abridge(&mut self, network: &Network) {
        self.finality.abridge(network, &mut self.handovers);
    }

    /// Checks the receipt, and gives the header of the block that witnessed the entry.
    pub fn check(&self, network: &Network) -> Result<&Header, Flaw> {
        self.finality.check(network, &self.handovers)?;
        let mut witness = &self.finality.header;
        for parent in self.headers.iter().rev() {
            if parent.check(network)? != witness.body.parent {
                return Err(Flaw::NotIncluded);
            }
            witness = parent;
        }
        // A header does not say which rules were in force, and the newest accept the most.
        let id = self.entry.id(network);
        scrutiny::check_entry(id, &self.entry, network, Rules::NEWEST)?;
        let root = tree::root_from_path(id, self.index, self.block_entries, &self.path);
        (root == Some(witness.body.entries)).then_some(&witness.body).ok_or(Flaw::NotIncluded)
    }
}
