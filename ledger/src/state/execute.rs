//! Runs a block's entries.

use std::sync::Arc;

use super::{Account, Effects, Growth, Head, Outcome, Revocation, State, StoreError, Void, map};
use crate::{
    Action, Ballot, Entry, Erasure, Finality, Fingerprint, Hash, Header, Leaf, Network, PublicKey,
    Resolution, Roster, Rules, work,
};

/// The state after `miner`'s block on `parent`. The caller fills in the block's id, which
/// depends on the result.
pub(crate) fn execute<'e>(
    network: &Network,
    state: &impl State,
    parent: &Head,
    miner: PublicKey,
    header: &Header,
    entries: impl Iterator<Item = (Hash, &'e Entry)>,
) -> Result<(Head, Effects), StoreError> {
    let mut run = Execution {
        network,
        state,
        head: parent.clone(),
        effects: Effects::default(),
        enacted: None,
    };
    run.head.time = header.time;
    run.effects.outcomes.reserve(entries.size_hint().0);
    run.effects.accounts.reserve(entries.size_hint().0);
    run.effects.records.reserve(entries.size_hint().0);
    for (id, entry) in entries {
        if !run.effects.outcomes.contains_key(&id) && !state.has_entry(id)? {
            let outcome = run.apply(id, entry)?;
            run.effects.outcomes.insert(id, outcome);
        }
    }

    let Execution { mut head, mut effects, enacted, .. } = run;
    // Last, so that all of one block runs under one edition.
    head.rules = enacted.unwrap_or(head.rules);
    map::update(network, state, &mut head, &mut effects, enacted)?;
    head.work += u128::from(header.difficulty);
    head.difficulty = work::retarget(network, header.difficulty, header.time.since(parent.time));
    head.resting.insert(0, miner);
    head.resting.truncate(head.roster.tolerated());
    Ok((head, effects))
}

const DONE: Outcome = Outcome::Applied { added: 0 };

struct Execution<'a, S> {
    network: &'a Network,
    state: &'a S,
    head: Head,
    effects: Effects,
    enacted: Option<Rules>,
}

impl<S: State> Execution<'_, S> {
    fn apply(&mut self, id: Hash, entry: &Entry) -> Result<Outcome, StoreError> {
        let signer = entry.signer;
        let settled = |result: Result<(), Void>| Ok(result.map_or_else(Outcome::Void, |()| DONE));
        match &entry.body {
            Action::Commit(fingerprints) => self.commit(id, signer, fingerprints),
            Action::Erase(erasure) => self.erase(id, signer, erasure),
            Action::Revoke(from) => self.revoke(signer, *from),
            // Being on the chain is its whole effect.
            Action::Withdraw(_) => Ok(DONE),
            // A block that has no right to this entry is invalid, and is never run.
            Action::Enact(Resolution::Rules(rules)) => {
                self.enacted = Some(*rules);
                Ok(DONE)
            }
            Action::Ballot(ballot) => settled(self.count(signer, ballot)),
            _ if !self.head.roster.is_member(signer) => settled(Err(Void::NotAMember)),
            Action::Handover(finality) => settled(self.hand_over(finality)),
            Action::Accuse(votes) => settled(self.accuse(votes[0].signer)),
        }
    }

    fn commit(
        &mut self,
        entry: Hash,
        subject: PublicKey,
        fingerprints: &[Fingerprint],
    ) -> Result<Outcome, StoreError> {
        let account = self.account(subject)?;
        if account.revoked.is_some() {
            return Ok(Outcome::Void(Void::Revoked));
        }
        // An id counts once for ever, which is also what keeps an erased record from returning.
        let ids: Vec<_> = fingerprints.iter().map(|fingerprint| fingerprint.id).collect();
        let known = self.state.has_records(subject, &ids)?;
        let mut leaves = Vec::with_capacity(ids.len());
        let new = self.effects.records.entry(subject).or_default();
        new.reserve(ids.len());
        for (&fingerprint, known) in fingerprints.iter().zip(known) {
            if !known && new.insert(fingerprint.id) {
                leaves.push(Leaf::Record { witnessed: self.head.time, fingerprint });
            }
        }
        let added = leaves.len() as u32;
        self.head.records += u64::from(added);
        self.grow(entry, subject, account, leaves);
        Ok(Outcome::Applied { added })
    }

    /// A revoked key may still erase: losing a key must not cost the right to be forgotten.
    fn erase(
        &mut self,
        entry: Hash,
        subject: PublicKey,
        erasure: &Erasure,
    ) -> Result<Outcome, StoreError> {
        let account = self.account(subject)?;
        if erasure.runs.iter().any(|run| run.end > account.tree.size()) {
            return Ok(Outcome::Void(Void::NoSuchRecords));
        }
        let leaf = Leaf::Erasure { witnessed: self.head.time, erasure: erasure.clone() };
        self.grow(entry, subject, account, vec![leaf]);
        Ok(DONE)
    }

    fn revoke(&mut self, subject: PublicKey, from: crate::Time) -> Result<Outcome, StoreError> {
        let mut account = self.account(subject)?;
        let now = self.head.time;
        let revocation = account.revoked.get_or_insert(Revocation { from: now, witnessed: now });
        revocation.from = revocation.from.min(from);
        self.effects.accounts.insert(subject, account);
        Ok(DONE)
    }

    fn count(&mut self, signer: PublicKey, ballot: &Ballot) -> Result<(), Void> {
        let Ballot { epoch, change, .. } = ballot;
        let head = &mut self.head;
        let is_member = head.roster.is_member(signer);
        let is_newcomer = head.rules >= Rules::SECOND
            && head.roster.newcomer(change).is_some_and(|newcomer| newcomer.key == signer);
        if !(is_member || is_newcomer) {
            return Err(Void::NotAMember);
        }
        // One change at a time, so that a quorum never has to span more than two sets.
        if *epoch != head.roster.epoch || head.roster.incoming.is_some() {
            return Err(Void::Outdated);
        }
        let result = head.roster.after(change).map_err(|_| Void::Unfit)?;
        if head.passes(change, &result, signer) {
            Arc::make_mut(&mut head.roster).incoming = Some(result);
            head.ballots.clear();
        } else if is_member {
            head.ballots.insert(signer, change.clone());
        } else {
            return Err(Void::NotAMember);
        }
        Ok(())
    }

    /// The old members step down only once both sets have finalised a block together.
    fn hand_over(&mut self, finality: &Finality) -> Result<(), Void> {
        let roster = &self.head.roster;
        let incoming = roster.incoming.clone().filter(|_| finality.roster == **roster);
        let members = incoming.ok_or(Void::Outdated)?;
        finality.check_signatures(self.network).map_err(|_| Void::Unfit)?;
        self.head.roster = Arc::new(Roster { epoch: roster.epoch + 1, members, incoming: None });
        self.effects.handovers.push(finality.clone());
        Ok(())
    }

    fn accuse(&mut self, key: PublicKey) -> Result<(), Void> {
        let is_voter = self.head.roster.voters().any(|member| member.key == key);
        (is_voter && self.head.accused.insert(key)).then_some(()).ok_or(Void::Moot)
    }

    fn account(&self, subject: PublicKey) -> Result<Account, StoreError> {
        match self.effects.accounts.get(&subject) {
            Some(account) => Ok(account.clone()),
            None => Ok(self.state.account(subject)?.unwrap_or_default()),
        }
    }

    fn grow(&mut self, entry: Hash, subject: PublicKey, mut account: Account, leaves: Vec<Leaf>) {
        if leaves.is_empty() {
            return;
        }
        let before = account.tree.clone();
        leaves.iter().for_each(|leaf| account.tree.push(leaf));
        self.effects.accounts.insert(subject, account);
        self.effects.growth.push(Growth { subject, entry, before, leaves });
    }
}
