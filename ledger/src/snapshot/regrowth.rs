//! Builds the subjects' trees and their map again from leaves, to compare with a final header.

use crate::{
    Account, Effects, Growth, Hash, Head, Invalid, Leaf, Network, PublicKey, Revocation, Rules,
    State, StoreError, state::map,
};

/// Each method's `state` must hold all the effects that have been [taken](Regrowth::take).
pub struct Regrowth {
    network: Network,
    /// Only its map and its count of records move.
    reached: Head,
    effects: Effects,
}

impl Regrowth {
    /// Starts with no subject.
    pub fn new(network: &Network) -> Self {
        Self {
            network: network.clone(),
            reached: Head::genesis(network),
            effects: Effects::default(),
        }
    }

    /// Appends the leaves that `entry` added to a subject's tree. Gives the place of the first.
    pub fn grow(
        &mut self,
        state: &impl State,
        subject: PublicKey,
        entry: Hash,
        leaves: Vec<Leaf>,
    ) -> Result<u64, StoreError> {
        let tree = &mut self.account(state, subject)?.tree;
        let before = tree.clone();
        leaves.iter().for_each(|leaf| tree.push(leaf));
        let records = leaves.iter().filter(|leaf| matches!(leaf, Leaf::Record { .. }));
        self.reached.records += records.count() as u64;
        let first = before.size();
        self.effects.growth.push(Growth { subject, entry, before, leaves });
        Ok(first)
    }

    /// Notes that a subject's key is revoked.
    pub fn revoke(
        &mut self,
        state: &impl State,
        subject: PublicKey,
        revocation: Revocation,
    ) -> Result<(), StoreError> {
        self.account(state, subject).map(|account| account.revoked = Some(revocation))
    }

    /// What has changed since the last time, for the store to keep, in a chain under `rules`.
    pub fn take(&mut self, state: &impl State, rules: Rules) -> Result<Effects, StoreError> {
        let mut effects = std::mem::take(&mut self.effects);
        let raised = Some(rules).filter(|rules| *rules > self.reached.rules);
        self.reached.rules = rules;
        map::update(&self.network, state, &mut self.reached, &mut effects, raised)?;
        Ok(effects)
    }

    /// Checks that all that was taken is the state after `head`: no more, no less and nothing else.
    pub fn check(&self, head: &Head) -> Result<(), Invalid> {
        let is_reached =
            (self.reached.subjects, self.reached.records) == (head.subjects, head.records);
        is_reached.then_some(()).ok_or(Invalid::SubjectsRoot)
    }

    fn account(
        &mut self,
        state: &impl State,
        subject: PublicKey,
    ) -> Result<&mut Account, StoreError> {
        let stored = match self.effects.accounts.contains_key(&subject) {
            true => None,
            false => state.account(subject)?,
        };
        Ok(self.effects.accounts.entry(subject).or_insert_with(|| stored.unwrap_or_default()))
    }
}
