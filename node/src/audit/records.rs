//! Compares what a lake stores with what its replayed chain says that it should.

use rayon::prelude::*;
use serde::Serialize;
use tapestry_lake::{Condition, Lake, Segment, SegmentId};
use tapestry_ledger::{Head, PublicKey, State, StoreError};

use super::Fault;

const LEAVES_AT_ONCE: usize = 4000;

/// Where it starts, and the segments from there on.
type Page = (SegmentId, Vec<(SegmentId, Segment)>);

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
    /// In the node's object store, and as the chain witnessed them.
    pub archived: usize,
}

impl Holdings {
    fn add(&mut self, other: &Self) {
        self.sound += other.sound;
        self.wrong += other.wrong;
        self.missing += other.missing;
        self.awaiting_repair += other.awaiting_repair;
    }
}

/// What has been found in some of a lake's segments.
#[derive(Default)]
struct Findings {
    holdings: Holdings,
    /// How many of the segments have records here.
    bundles: usize,
    earliest: Option<Fault>,
}

impl Findings {
    fn and(mut self, other: Self) -> Self {
        self.holdings.add(&other.holdings);
        let faults = self.earliest.into_iter().chain(other.earliest);
        let earliest = faults.min_by(|a, b| (a.height, &a.reason).cmp(&(b.height, &b.reason)));
        Self { bundles: self.bundles + other.bundles, earliest, ..self }
    }
}

/// Counts `stored`'s records, and names the earliest block with one that is wrong.
pub(super) fn check(
    truth: &Lake,
    stored: &Lake,
    head: &Head,
) -> Result<(Holdings, Option<Fault>), StoreError> {
    let at_end = |reason| Some(Fault { height: head.block.height, reason });
    if truth.head()? != *head {
        let reason = "the stored state is not what the audited chain adds up to";
        return Ok((Holdings::default(), at_end(reason.into())));
    }
    let Findings { mut holdings, bundles, earliest } = pages(truth)
        .par_bridge()
        .map(|page| check_page(truth, stored, head, page?))
        .try_reduce(Findings::default, |found, more| Ok(found.and(more)))?;
    let strays = match stored.strays(bundles) {
        Ok(0) => None,
        Ok(strays) => {
            holdings.wrong += strays;
            at_end(format!("{strays} stored records belong to no commit"))
        }
        Err(damage) => at_end(damage.to_string()),
    };
    Ok((holdings, earliest.or(strays)))
}

fn pages(lake: &Lake) -> impl Iterator<Item = Result<Page, StoreError>> {
    let mut next = Some((PublicKey([0; 32]), 0));
    std::iter::from_fn(move || {
        let from = next.take()?;
        let page = lake.segments(from, LEAVES_AT_ONCE);
        let last = page.as_ref().ok().and_then(|page| page.last());
        next = last.map(|((subject, first), _)| (*subject, first + 1));
        Some(page.map(|segments| (from, segments)))
    })
}

fn check_page(
    truth: &Lake,
    stored: &Lake,
    head: &Head,
    (from, segments): Page,
) -> Result<Findings, StoreError> {
    // Reading them all in order is far quicker than looking each one up.
    let alike = stored.segments(from, LEAVES_AT_ONCE).is_ok_and(|stored| stored == segments);
    segments.iter().try_fold(Findings::default(), |found, (id, segment)| {
        let (holdings, problem) = examine(truth, stored, head, *id, segment, alike)
            .unwrap_or_else(|why| (Holdings::default(), Some(why.to_string())));
        let locate = |problem| {
            let placement = truth.placement(segment.entry)?;
            let height = placement.map_or(head.block.height, |placement| placement.height);
            Ok(Fault { height, reason: format!("commit {}: {problem}", segment.entry) })
        };
        let bundles = usize::from(holdings.sound + holdings.wrong > 0);
        Ok(found.and(Findings { holdings, bundles, earliest: problem.map(locate).transpose()? }))
    })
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
    // Packs are read afterwards, each once.
    let is_due =
        missing > 0 && stored.is_assigned(&head.roster, subject) && stored.pack_at(id)?.is_none();
    let missing = if is_due { missing } else { 0 };
    // A cold chunk has one chore for all its segments. Its leaves too are read afterwards.
    let cold = if alike { None } else { stored.stub_at(id)?.map(|stub| stub.start) };
    let is_known =
        missing > 0 && (stored.has_chore(id)? || stored.has_chore(cold.unwrap_or(id))?);
    let awaiting_repair = if is_known { missing } else { 0 };
    let missing = missing - awaiting_repair;
    let problem = if wrong > 0 {
        Some(format!("{wrong} of its stored records do not match their hashes"))
    } else if missing > 0 {
        Some(format!("{missing} of its records are missing from this lake"))
    } else if (!alike && cold.is_none() && stored.segment(id)?.as_ref() != Some(segment))
        || (first == 0 && stored.account(subject)? != truth.account(subject)?)
    {
        Some("its subject's stored tree is not the one that the chain builds".into())
    } else {
        None
    };
    Ok((Holdings { sound, wrong, missing, awaiting_repair, archived: 0 }, problem))
}
