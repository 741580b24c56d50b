//! Members' recent votes: counted towards quorums, and compared for conflicts.

use std::collections::{BTreeMap, VecDeque};

use super::Chain;
use crate::{Link, PublicKey, Quorum, Roster, Store, Vote, VoteRecord};

/// A member that floods us with votes only pushes out its own.
const VOTES_PER_MEMBER: usize = 32;

/// Holds only votes whose signatures have been checked.
#[derive(Default)]
pub(super) struct Tally {
    recent: BTreeMap<PublicKey, VecDeque<Vote>>,
    highest: BTreeMap<PublicKey, Vote>,
}

impl Tally {
    pub(super) fn knows(&self, vote: &Vote) -> bool {
        let recent = self.recent.get(&vote.signer);
        recent.is_some_and(|recent| recent.iter().rev().any(|known| known.body == vote.body))
    }

    pub(super) fn highest(&self, member: PublicKey) -> Option<&Vote> {
        self.highest.get(&member)
    }

    pub(super) fn record(&self) -> VoteRecord {
        VoteRecord(self.highest.values().cloned().collect())
    }

    /// Adds a vote. If the signer has contradicted itself, gives the two votes that show it.
    pub(super) fn add(&mut self, vote: Vote) -> Option<[Vote; 2]> {
        if self.knows(&vote) {
            return None;
        }
        let highest = self.highest.entry(vote.signer).or_insert_with(|| vote.clone());
        if vote.body.target.height > highest.body.target.height {
            *highest = vote.clone();
        }
        let recent = self.recent.entry(vote.signer).or_default();
        let conflict = recent.iter().find(|earlier| earlier.body.conflicts_with(vote.body));
        let proof = conflict.map(|earlier| [earlier.clone(), vote.clone()]);
        if recent.len() == VOTES_PER_MEMBER {
            recent.pop_front();
        }
        recent.push_back(vote);
        proof
    }

    /// `quorum`, with any further votes of `roster` for its link.
    pub(super) fn widen(&self, quorum: &Quorum, roster: &Roster) -> Quorum {
        let recent = roster.voters().filter_map(|member| self.recent.get(&member.key)).flatten();
        let further = recent.filter(|vote| vote.body == quorum.link);
        let mut signatures: BTreeMap<_, _> =
            further.map(|vote| (vote.signer, vote.signature)).collect();
        signatures.extend(quorum.signatures.iter().copied());
        Quorum { link: quorum.link, signatures: signatures.into_iter().collect() }
    }

    /// The quorums that would move `chain` on, lowest first.
    pub(super) fn quorums<S: Store>(&self, chain: &Chain<S>) -> Vec<Quorum> {
        let mut open: BTreeMap<Link, Vec<&Vote>> = BTreeMap::new();
        for vote in self.recent.values().flatten().filter(|vote| chain.is_news(vote.body)) {
            open.entry(vote.body).or_default().push(vote);
        }
        let quorum = |(link, mut votes): (Link, Vec<&Vote>)| {
            let roster = chain.electorate(link)?;
            if !roster.has_quorum(|key| votes.iter().any(|vote| vote.signer == key)) {
                return None;
            }
            votes.retain(|vote| roster.voters().any(|member| member.key == vote.signer));
            let signatures = votes.iter().map(|vote| (vote.signer, vote.signature)).collect();
            Some(Quorum { link, signatures })
        };
        open.into_iter().filter_map(quorum).collect()
    }
}
