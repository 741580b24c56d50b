//! Moves cold records to the archive in packs, and keeps it holding what it should and no more.
//!
//! One task does all that writes or destroys a pack, so that no two steps race for one.

use std::{sync::Arc, time::Duration};

use futures::future::join_all;
use tapestry_archive::Error;
use tapestry_lake::{EVERY_SEGMENT, Lake, SegmentId};
use tapestry_ledger::{PublicKey, StoreError, codec};
use tokio::time::Instant;

use super::{
    Duty, Result, Rounds, SURVEY_EVERY, Setback, Share, random, review, room::Room, share,
    sheaves::Binder,
};
use crate::node::{Node, Stopping};

const START: SegmentId = EVERY_SEGMENT.start;
const REVIEWS_A_ROUND: usize = 32;
/// Each takes up to 3 MiB of records, in a few copies.
const PACKS_AT_ONCE: usize = 4;
const PACKS_A_ROUND: usize = 64;
const SHARDS_A_ROUND: usize = 64;
/// This many subjects' records are back on the disk at a time, on their way to other lakes.
const MOVES_AT_ONCE: usize = 8;
/// For this long a missing pack makes its records unavailable. Then they count as lost, so that
/// the rest of their subject's history can be read. A survey takes the pack back if it turns up.
const LOSS_PATIENCE: Duration = Duration::from_secs(60 * 60);
const ROWS_AT_ONCE: usize = 1024;

struct Packer<'a> {
    node: &'a Node,
    /// The subject that was reviewed last, in this pass.
    reviewed: Option<PublicKey>,
    /// Whether the store failed to answer for one of this pass.
    has_skipped: bool,
    /// Since when every pass has found a pack missing, and whether this one has.
    lacking: Option<(Instant, bool)>,
    cooling: SegmentId,
    /// The next shard to survey, and when the survey began.
    survey: (Option<u8>, Instant),
    sampled: Instant,
    /// The share by which packs are being called back, and where that goes on.
    moving: (Share, Option<SegmentId>),
    in_transit: Vec<PublicKey>,
    room: Room,
}

pub(crate) async fn keep(node: Arc<Node>) -> Result<(), Stopping> {
    if !node.archivist.is_named {
        return Ok(());
    }
    let mut packer = Packer {
        node: &node,
        reviewed: None,
        has_skipped: false,
        lacking: None,
        cooling: START,
        survey: (Some(0), Instant::now()),
        sampled: Instant::now(),
        moving: (share(&node), Some(START)),
        in_transit: Vec::new(),
        room: Room::of(Lake::reclaim_records),
    };
    let mut binder = Binder::new(&node);
    let mut rounds = Rounds::of(Duty::Records);
    loop {
        if may_judge(&node) {
            rounds.note(packer.survey().await)?;
            packer.review(&mut rounds).await?;
            rounds.note(packer.call_back().await)?;
            rounds.note(packer.pack().await)?;
            rounds.note(packer.sample().await)?;
            rounds.note(binder.survey().await)?;
            rounds.note(binder.mend().await)?;
            rounds.note(binder.bind().await)?;
            if !packer.room.is_owed() && !binder.room.is_owed() {
                note_progress(&node).await?;
            }
        }
        rounds.rest(&node).await;
    }
}

async fn note_progress(node: &Node) -> Result<(), Stopping> {
    let known = node.health.lock().archive.contents_moved;
    let moved = node.disk(move |lake| {
        let evicted = lake.evicted_height()?;
        Ok(if evicted > known && lake.is_harvested()? { evicted } else { known })
    });
    let moved = moved.await?;
    node.health.lock().archive.contents_moved = moved;
    Ok(())
}

/// A lake that is behind would take sound packs for ones that the chain does not name.
fn may_judge(node: &Node) -> bool {
    let health = node.health.lock();
    let is_current = node.head().time >= node.started || node.lake.has_departed();
    is_current && !health.is_incomplete() && health.has_looked_for_twin && !health.is_displaced()
}

impl Packer<'_> {
    /// Asks for a review wherever the store's listing is not the lake's: at start, and daily.
    async fn survey(&mut self) -> Result<bool> {
        if self.survey.0.is_none() && self.survey.1.elapsed() >= SURVEY_EVERY {
            self.survey = (Some(0), Instant::now());
        }
        let Some(first) = self.survey.0 else { return Ok(false) };
        for shard in (first..=u8::MAX).take(SHARDS_A_ROUND) {
            let listed = self.node.archivist.call(move |archive| archive.packs(shard)).await?;
            self.node.disk(move |lake| review::compare(lake, shard, &listed)).await?;
            self.survey.0 = shard.checked_add(1);
        }
        if self.survey.0.is_none() {
            // From the top, so that the end of this pass is the end of what the survey found.
            self.reviewed = None;
        }
        Ok(true)
    }

    /// Takes the subjects in turn, so that one whose review fails holds up no other's erasure.
    async fn review(&mut self, rounds: &mut Rounds) -> Result<(), Stopping> {
        let (node, after) = (self.node, self.reviewed);
        let due = node.disk(move |lake| lake.reviews(after, REVIEWS_A_ROUND)).await?;
        let mut is_last = due.len() < REVIEWS_A_ROUND;
        for (place, review) in due.iter().enumerate() {
            let is_resigned =
                self.lacking.is_some_and(|(since, _)| since.elapsed() >= LOSS_PATIENCE);
            let outcome = review::run(node, *review, is_resigned).await;
            if matches!(outcome, Err(Setback::Store(Error::Missing(_)))) {
                self.lacking.get_or_insert((Instant::now(), true)).1 = true;
            }
            let is_down = matches!(outcome, Err(Setback::Store(Error::Unavailable(_))));
            rounds.note(outcome.map(|()| true))?;
            self.reviewed = Some(review.subject);
            if is_down {
                self.has_skipped = true;
                is_last &= place + 1 == due.len();
                break;
            }
        }
        if is_last {
            self.lacking =
                self.lacking.and_then(|(since, is_new)| is_new.then_some((since, false)));
            self.reviewed = None;
            if !std::mem::take(&mut self.has_skipped) && self.survey.0.is_none() {
                node.health.lock().archive.is_unsurveyed = false;
            }
        }
        Ok(())
    }

    /// Brings back the records of a few subjects that are no longer ours, for their lakes to take.
    async fn call_back(&mut self) -> Result<bool> {
        let (node, share) = (self.node, share(self.node));
        if self.moving.0 != share {
            self.moving = (share, Some(START));
            self.in_transit.clear();
        }
        let Some(from) = self.moving.1 else { return Ok(false) };
        let in_transit = self.in_transit.clone();
        let found = node.disk(move |lake| misplaced(lake, from, &in_transit)).await?;
        let Some((subjects, next)) = found else { return Ok(false) };
        self.moving.1 = next;
        self.in_transit.clone_from(&subjects);
        for subject in subjects {
            node.disk(move |lake| lake.ask_review(subject)).await?;
        }
        if next.is_none() {
            node.health.lock().archive.placed = Some(share);
        }
        Ok(true)
    }

    async fn pack(&mut self) -> Result<bool> {
        let node = self.node;
        let from = std::mem::replace(&mut self.cooling, START);
        let due = node.disk(move |lake| cooling(lake, from)).await?;
        if let Some((subject, _)) = due.last().filter(|_| due.len() == PACKS_A_ROUND) {
            self.cooling = (*subject, u64::MAX);
        }
        for segments in due.chunks(PACKS_AT_ONCE) {
            for freed in join_all(segments.iter().map(|id| pack(node, *id))).await {
                self.room.free(freed?);
            }
        }
        self.room.reclaim(node, !due.is_empty() || from != START).await?;
        Ok(!due.is_empty() || from != START)
    }

    /// Now and then has one pack read, at random.
    async fn sample(&mut self) -> Result<bool> {
        let every = self.node.archivist.settings.every().max(super::MAX_REST);
        if self.sampled.elapsed() >= every {
            self.sampled = Instant::now();
            let [subject, place] = [random()?, random()?];
            let doubt = move |lake: &Lake| {
                let mut near = lake.packs((PublicKey(subject), 0), 256)?;
                if near.is_empty() {
                    near = lake.packs(START, 256)?;
                }
                let chosen = near.get(usize::from(place[0]) % near.len().max(1));
                chosen.map_or(Ok(()), |pack| lake.doubt(pack))
            };
            self.node.disk(doubt).await?;
        }
        Ok(false)
    }
}

/// Packs a cooling segment, and gives the bytes that have left the lake.
async fn pack(node: &Node, id @ (subject, _): SegmentId) -> Result<u64> {
    // Those that are half as old go along, or a subject who commits daily would get a pack a day.
    let until = node.head().time.minus(node.archivist.settings.keep() / 2);
    let draft = node.disk(move |lake| lake.draft_pack(id, until)).await?;
    let Some((places, bundles)) = draft else { return Ok(0) };
    let bytes = codec::length(&bundles) as u64;
    let write = node.archivist.call(move |archive| {
        archive.write_pack(subject, places, &bundles).map(|pack| (pack, bundles))
    });
    let (pack, bundles) = write.await?;
    Ok(if review::take(node, pack, bundles).await? { bytes } else { 0 })
}

/// The first cooling segment of each of the next subjects.
fn cooling(lake: &Lake, mut from: SegmentId) -> Result<Vec<SegmentId>, StoreError> {
    let mut due = Vec::new();
    while due.len() < PACKS_A_ROUND
        && let Some(id @ (subject, _)) = lake.next_cooling(from)?
    {
        due.push(id);
        from = (subject, u64::MAX);
    }
    Ok(due)
}

type Misplaced = (Vec<PublicKey>, Option<SegmentId>);

/// The next subjects whose packs are not ours to keep, and where to go on. Nothing while those
/// `in_transit` are still on their way, since the disk may have no room for them all.
fn misplaced(
    lake: &Lake,
    mut from: SegmentId,
    in_transit: &[PublicKey],
) -> Result<Option<Misplaced>, StoreError> {
    for subject in in_transit {
        if lake.holds_any(*subject)? || !lake.packs_of(*subject)?.is_empty() {
            return Ok(None);
        }
    }
    let (roster, mut subjects) = (lake.head()?.roster, Vec::new());
    for _ in 0..ROWS_AT_ONCE {
        let Some(pack) = lake.packs(from, 1)?.pop() else {
            // The walk is over only once the last of them have gone.
            let next = (!subjects.is_empty()).then_some(from);
            return Ok(Some((subjects, next)));
        };
        from = (pack.subject, u64::MAX);
        subjects.extend((!lake.is_assigned(&roster, pack.subject)).then_some(pack.subject));
        if subjects.len() == MOVES_AT_ONCE {
            break;
        }
    }
    Ok(Some((subjects, Some(from))))
}
