//! Proof that a part of a subject's history is true and whole.
//!
//! A tree is in witnessed order, and a record is witnessed after the day it claims begins. So
//! every record of a range lies in the tree's *window*: the leaves from that range's start to the
//! end. Showing each one's metadata shows that none is missing.

use std::{collections::BTreeMap, time::Duration};

use borsh::{BorshDeserialize, BorshSerialize};

use super::{Finality, Flaw};
use crate::{
    Days, Fingerprint, Frontier, Hash, Leaf, MapProof, Metadata, Network, PublicKey, Record,
    Revocation, Scope, Time,
};

/// How long before its day a record may be witnessed and still count. Clocks differ, and a block
/// is stamped by another member than the one that accepted the record.
const EARLY_MARGIN: Duration = Duration::from_secs(60 * 60);

/// Leaves witnessed before this cannot count as evidence for `days`.
pub fn window_start(days: Days) -> Time {
    days.since.start().minus(EARLY_MARGIN)
}

/// Ties the end of a subject's tree to a final block. The leaves follow it as [`Item`]s.
#[derive(Clone, Debug, PartialEq, BorshSerialize, BorshDeserialize)]
pub struct HistoryProof {
    /// One for each change of membership so far, unless [abridged](HistoryProof::abridge).
    pub handovers: Vec<Finality>,
    /// The block as of which the history is whole.
    pub finality: Finality,
    /// The subject's entry in that block's map.
    pub map: MapProof,
    /// The tree before the first item.
    pub before: Frontier,
}

/// A leaf, and what the lake shows of its record.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Item {
    /// The leaf.
    pub leaf: Leaf,
    /// What backs it.
    pub shown: Shown,
}

/// How much of a record a lake shows.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Shown {
    /// The leaf is before the window, is an erasure, or its record was erased.
    Nothing,
    /// Enough to tell whether the record is in scope.
    Metadata(Metadata),
    /// The whole record.
    Record(Record),
}

/// What a [`HistoryProof`] and its items establish.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct History {
    /// The final block's height.
    pub height: u64,
    /// Its time: the history is whole up to here.
    pub as_of: Time,
    /// The number of leaves in the subject's tree.
    pub size: u64,
    /// Set if the subject's key is revoked.
    pub revoked: Option<Revocation>,
    /// Every record in scope that has not been erased, in witnessed order.
    pub records: Vec<Found>,
    /// The erasures that took records out of the window.
    pub tombstones: Vec<Tombstone>,
    /// How many records in the window are out of scope.
    pub out_of_scope: u64,
    /// Records in scope that were witnessed before their day, which only a dishonest member allows.
    pub predated: Vec<Found>,
}

/// A record that the ledger witnessed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    /// Its place in the tree.
    pub place: u64,
    /// Its id.
    pub id: Hash,
    /// Its block's time.
    pub witnessed: Time,
    /// Its metadata.
    pub metadata: Metadata,
    /// Its sealed bytes, if the lake showed them.
    pub sealed: Option<Vec<u8>>,
}

/// An erasure, as a verifier sees it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tombstone {
    /// The days that the subject says it erased.
    pub days: Days,
    /// When.
    pub witnessed: Time,
    /// The ids of the window's records that it erased.
    pub records: Vec<Hash>,
}

impl HistoryProof {
    /// Drops each handover whose members went on to sign a later one. A proof then grows only as
    /// keys are retired. Verifiers of the first release refuse a proof that has lost any.
    pub fn abridge(&mut self, network: &Network) {
        self.finality.abridge(network, &mut self.handovers);
    }

    /// Checks all but the items, and gives how many must follow.
    pub fn check_head(&self, network: &Network, subject: PublicKey) -> Result<u64, Flaw> {
        self.finality.check(network, &self.handovers)?;
        if !self.map.holds(network, self.finality.header.body.subjects, subject) {
            return Err(Flaw::Summary);
        }
        let size = self.map.summary.as_ref().map_or(0, |summary| summary.size);
        size.checked_sub(self.before.size()).ok_or(Flaw::Invented)
    }

    /// Checks that `items` show all of `scope`, as the ledger witnessed it.
    pub fn check(
        &self,
        network: &Network,
        subject: PublicKey,
        scope: &Scope,
        items: Vec<Item>,
    ) -> Result<History, Flaw> {
        let (history, gaps) = self.check_with_gaps(network, subject, scope, items)?;
        gaps.first().map_or(Ok(history), |&place| Err(Flaw::Withheld { place }))
    }

    /// The same, but gives the places of unerased records of which nothing is shown, rather than
    /// refuse them. Any of those may be in scope, so the history is whole only if there are none.
    pub fn check_with_gaps(
        &self,
        network: &Network,
        subject: PublicKey,
        scope: &Scope,
        items: Vec<Item>,
    ) -> Result<(History, Vec<u64>), Flaw> {
        let start = window_start(scope.days);
        self.check_leaves(self.check_head(network, subject)?, start, &items)?;

        let header = &self.finality.header.body;
        let mut history = History {
            height: header.height,
            as_of: header.time,
            size: self.before.size() + items.len() as u64,
            revoked: self.map.summary.as_ref().and_then(|summary| summary.revoked),
            ..History::default()
        };
        let live = self.apply_erasures(start, items, &mut history.tombstones);
        let mut gaps = Vec::new();
        for (place, (witnessed, fingerprint, shown)) in live {
            if shown == Shown::Nothing {
                gaps.push(place);
                continue;
            }
            let (metadata, sealed) = check_shown(network, subject, place, fingerprint, shown)?;
            let found = Found { place, id: fingerprint.id, witnessed, metadata, sealed };
            if !scope.covers(&found.metadata) {
                history.out_of_scope += 1;
            } else if witnessed < found.metadata.day.start().minus(EARLY_MARGIN) {
                history.predated.push(found);
            } else {
                history.records.push(found);
            }
        }
        Ok((history, gaps))
    }

    fn check_leaves(&self, expected: u64, start: Time, items: &[Item]) -> Result<(), Flaw> {
        match expected.checked_sub(items.len() as u64) {
            Some(0) => {}
            Some(missing) => return Err(Flaw::Incomplete { missing }),
            None => return Err(Flaw::Invented),
        }
        let mut tree = self.before.clone();
        items.iter().for_each(|item| tree.push(&item.leaf));
        if self.map.summary.as_ref().is_some_and(|summary| summary.root != tree.root()) {
            return Err(Flaw::Invented);
        }
        // One leaf from before the window shows that all earlier ones are too.
        let reaches_back = items.first().is_some_and(|item| item.leaf.witnessed() < start);
        (self.before.size() == 0 || reaches_back).then_some(()).ok_or(Flaw::StartsLate)
    }

    /// The window's records that no erasure names, by place.
    fn apply_erasures(
        &self,
        start: Time,
        items: Vec<Item>,
        tombstones: &mut Vec<Tombstone>,
    ) -> BTreeMap<u64, (Time, Fingerprint, Shown)> {
        let mut live = BTreeMap::new();
        for (place, Item { leaf, shown }) in (self.before.size()..).zip(items) {
            match leaf {
                _ if leaf.witnessed() < start => {}
                Leaf::Record { witnessed, fingerprint } => {
                    live.insert(place, (witnessed, fingerprint, shown));
                }
                Leaf::Erasure { witnessed, erasure } => {
                    let mut records = Vec::new();
                    for run in erasure.runs.iter().filter(|run| run.start < run.end) {
                        let erased = live.extract_if(run.places(), |_, _| true);
                        records.extend(erased.map(|(_, (_, fingerprint, _))| fingerprint.id));
                    }
                    if !records.is_empty() {
                        tombstones.push(Tombstone { days: erasure.days, witnessed, records });
                    }
                }
            }
        }
        live
    }
}

fn check_shown(
    network: &Network,
    subject: PublicKey,
    place: u64,
    fingerprint: Fingerprint,
    shown: Shown,
) -> Result<(Metadata, Option<Vec<u8>>), Flaw> {
    match shown {
        Shown::Nothing => Err(Flaw::Withheld { place }),
        Shown::Metadata(metadata) if metadata.id(network, subject) == fingerprint.id => {
            Ok((metadata, None))
        }
        Shown::Record(record) if record.fingerprint(network, subject) == fingerprint => {
            Ok((record.metadata, Some(record.sealed)))
        }
        Shown::Metadata(_) | Shown::Record(_) => Err(Flaw::Altered { place }),
    }
}
