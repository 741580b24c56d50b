//! What blocks have changed, while it is still in memory.

use ahash::{HashMap, HashSet};

use super::{Account, MapNode, Outcome, State, StoreError};
use crate::{Finality, Frontier, Hash, Leaf, PublicKey};

/// The large part of what a block, or a run of blocks, changed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Effects {
    /// Every entry that the chain had not seen before.
    pub outcomes: HashMap<Hash, Outcome>,
    /// The accounts that changed.
    pub accounts: HashMap<PublicKey, Account>,
    /// The new leaves, in order.
    pub growth: Vec<Growth>,
    /// The subject map's new nodes, each replacing any other at its path.
    pub map_nodes: HashMap<Vec<u8>, MapNode>,
    /// The proofs that completed changes of membership.
    pub handovers: Vec<Finality>,
    /// The ids of each subject's new records.
    pub(crate) records: HashMap<PublicKey, HashSet<Hash>>,
}

/// The leaves that one entry added to its subject's tree.
#[derive(Clone, Debug)]
pub struct Growth {
    /// Whose tree.
    pub subject: PublicKey,
    /// Which entry.
    pub entry: Hash,
    /// The tree as it was.
    pub before: Frontier,
    /// At least one leaf.
    pub leaves: Vec<Leaf>,
}

impl Effects {
    /// Adds the effects of the blocks that came next.
    pub(crate) fn absorb(&mut self, later: Self) {
        if self.outcomes.is_empty() {
            *self = later;
            return;
        }
        self.outcomes.extend(later.outcomes);
        self.accounts.extend(later.accounts);
        self.growth.extend(later.growth);
        self.map_nodes.extend(later.map_nodes);
        self.handovers.extend(later.handovers);
        for (subject, mut ids) in later.records {
            self.records.entry(subject).and_modify(|all| all.extend(ids.drain())).or_insert(ids);
        }
    }
}

/// The state that some effects make of a store's.
pub(crate) struct Layers<'a, S> {
    /// Latest first.
    pub(crate) effects: &'a [&'a Effects],
    pub(crate) store: &'a S,
}

impl<S: State> State for Layers<'_, S> {
    fn account(&self, subject: PublicKey) -> Result<Option<Account>, StoreError> {
        let recent = self.effects.iter().find_map(|effects| effects.accounts.get(&subject));
        recent.map_or_else(|| self.store.account(subject), |account| Ok(Some(account.clone())))
    }

    fn has_records(&self, subject: PublicKey, ids: &[Hash]) -> Result<Vec<bool>, StoreError> {
        let mut known = self.store.has_records(subject, ids)?;
        for recent in self.effects.iter().filter_map(|effects| effects.records.get(&subject)) {
            known.iter_mut().zip(ids).for_each(|(known, id)| *known |= recent.contains(id));
        }
        Ok(known)
    }

    fn has_entry(&self, id: Hash) -> Result<bool, StoreError> {
        Ok(self.effects.iter().any(|effects| effects.outcomes.contains_key(&id))
            || self.store.has_entry(id)?)
    }

    fn map_node(&self, path: &[u8]) -> Result<Option<MapNode>, StoreError> {
        let recent = self.effects.iter().find_map(|effects| effects.map_nodes.get(path));
        recent.map_or_else(|| self.store.map_node(path), |node| Ok(Some(node.clone())))
    }
}
