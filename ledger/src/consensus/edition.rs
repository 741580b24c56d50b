//! A chain's part in changing its rules: counting the votes, and holding blocks to the result.

use std::collections::BTreeSet;

use super::{Chain, Refusal};
use crate::{
    Action, CheckedBlock, Entry, Head, Invalid, PublicKey, Resolution, Rules, Store, StoreError,
};

impl<S: Store> Chain<S> {
    /// Whether `member`'s vote for `rules` is in `head`'s block or an ancestor. `head` is the
    /// [tip](Chain::tip), or the [settled](Chain::settled) state.
    pub fn has_voted_for(
        &self,
        head: &Head,
        member: PublicKey,
        rules: Rules,
    ) -> Result<bool, StoreError> {
        self.has_entry(head, Entry::id_of(self.network(), member, &rules.vote(self.network())))
    }

    /// Whether a child of `parent` may enact `rules`: they are newer, and a quorum has voted.
    pub(super) fn has_resolved(&self, parent: &Head, rules: Rules) -> Result<bool, StoreError> {
        let mut voters = BTreeSet::new();
        for member in parent.roster.voters() {
            if self.has_voted_for(parent, member.key, rules)? {
                voters.insert(member.key);
            }
        }
        Ok(rules > parent.rules() && parent.roster.has_quorum(|key| voters.contains(&key)))
    }

    /// The rules on a block that depend on the edition in force after its `parent`.
    pub(super) fn check_edition(&self, parent: &Head, block: &CheckedBlock) -> Result<(), Refusal> {
        if block.rules > parent.rules() {
            CheckedBlock::under(parent.rules(), block.block().clone(), self.network())?;
        }
        let mut enacted = block.entries().filter_map(|(_, entry)| match entry.body {
            Action::Enact(Resolution::Rules(rules)) => Some((entry.signer, rules)),
            _ => None,
        });
        let Some((signer, rules)) = enacted.next() else { return Ok(()) };
        // Invalid, and not merely void: older nodes drop any block with this entry, so a miner
        // that could include one at will could split them from the rest.
        let is_own = signer == block.block().header.signer && enacted.next().is_none();
        if !(is_own && self.has_resolved(parent, rules)?) {
            return Err(Invalid::Unresolved.into());
        }
        // Only now, so that no single member can make others believe that they are out of date.
        if rules > Rules::known() {
            return Err(Invalid::NewerRules(rules).into());
        }
        Ok(())
    }
}
