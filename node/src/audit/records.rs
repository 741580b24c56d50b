//! Compares what a lake stores with what its replayed chain says that it should.

use rayon::prelude::*;
use serde::Serialize;
use tapestry_lake::{Condition, Lake, Segment, SegmentId};
use tapestry_ledger::{Head, PublicKey, State, StoreError};

use super::Fault;

const LEAVES_AT_ONCE: usize = 10_000;

/// A lake's records, counted.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Holdings {
    /// As the chain witnessed them.
    pub sound: usize,
    /// Altered, invented, or kept despite an erasure.
    pub wrong: usize,
    /// Assigned to this lake and absent, without the node knowing.
    pub missing: usize,
    /// Absent, and being fetched.
    pub awaiting_repair: usize,
}

impl Holdings {
    fn add(&mut self, other: &Self) {
        self.sound += other.sound;
        self.wrong += other.wrong;
        self.missing += other.missing;
        self.awaiting_repair += other.awaiting_repair;
    }
}

/// Counts `stored`'s records, and names the earliest block with one that is wrong.
pub(super) fn check(
    truth: &Lake,
    stored: &Lake,
    head: &Head,
) -> Result<(Holdings, Option<Fault>), StoreError> {
    let (mut holdings, mut faults) = (Holdings::default(), Vec::new());
    let last = head.block.height;
    if truth.head()? != *head {
        let reason = "the stored state is not what the audited chain adds up to".into();
        return Ok((holdings, Some(Fault { height: last, reason })));
    }
    let (mut from, mut bundles) = ((PublicKey([0; 32]), 0), 0);
    while let segments @ [.., ((subject, first), _)] =
        truth.segments(from, LEAVES_AT_ONCE)?.as_slice()
    {
        // Reading them all in order is far quicker than looking each one up.
        let alike = stored.segments(from, LEAVES_AT_ONCE).is_ok_and(|stored| stored == segments);
        from = (*subject, first + 1);
        let examined = segments.par_iter().map(|(id, segment)| {
            let found = examine(truth, stored, head, *id, segment, alike);
            (segment, found.unwrap_or_else(|why| (Holdings::default(), Some(why.to_string()))))
        });
        for (segment, (found, problem)) in examined.collect::<Vec<_>>() {
            holdings.add(&found);
            bundles += usize::from(found.sound + found.wrong > 0);
            if let Some(reason) = problem {
                let height =
                    truth.placement(segment.entry)?.map_or(last, |placement| placement.height);
                faults
                    .push(Fault { height, reason: format!("commit {}: {reason}", segment.entry) });
            }
        }
    }
    match stored.strays(bundles) {
        Ok(0) => {}
        Ok(strays) => {
            holdings.wrong += strays;
            faults.push(Fault {
                height: last,
                reason: format!("{strays} stored records belong to no commit"),
            });
        }
        Err(damage) => faults.push(Fault { height: last, reason: damage.to_string() }),
    }
    Ok((holdings, faults.into_iter().min_by_key(|fault| fault.height)))
}

/// Counts one segment's records, and says what is wrong with it, if anything. The stored
/// segment need not be read if it is known to be `alike`.
fn examine(
    truth: &Lake,
    stored: &Lake,
    head: &Head,
    id @ (subject, first): SegmentId,
    segment: &Segment,
    alike: bool,
) -> Result<(Holdings, Option<String>), StoreError> {
    let Condition { sound, wrong, missing } = stored.examine(subject, segment)?;
    let missing =
        if missing > 0 && stored.is_assigned(&head.roster, subject) { missing } else { 0 };
    let awaiting_repair = if missing > 0 && stored.has_chore(id)? { missing } else { 0 };
    let missing = missing - awaiting_repair;
    let problem = if wrong > 0 {
        Some(format!("{wrong} of its stored records do not match their hashes"))
    } else if missing > 0 {
        Some(format!("{missing} of its records are missing from this lake"))
    } else if (!alike && stored.segment(id)?.as_ref() != Some(segment))
        || (first == 0 && stored.account(subject)? != truth.account(subject)?)
    {
        Some("its subject's stored tree is not the one that the chain builds".into())
    } else {
        None
    };
    Ok((Holdings { sound, wrong, missing, awaiting_repair }, problem))
}
