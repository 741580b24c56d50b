//! Building a lake from a snapshot, in a draft beside the empty lake that is running.

use std::{
    path::Path,
    thread::{self, JoinHandle},
};

use tapestry_ledger::{
    Gap, Head, Invalid, Outcome, PublicKey, Regrowth, Rules, StoreError, Summit, Verified,
};

use super::{LeafPage, PlacementPage};
use crate::{
    Lake, OpenError, Parcel, Result,
    schema::{BLOCKS, ENTRIES, GAP, HANDOVERS, HEAD, ROSTERS, VOTES},
    settle, swap,
};

/// Leaves are written in tables of about this many, which take 60 MiB of memory on the way.
const LEAVES_PER_TABLE: usize = 150_000;

/// It takes every [`PlacementPage`], then every [`LeafPage`]. The next start discards one that was
/// not installed.
pub struct Adoption {
    draft: Lake,
    head: Head,
    regrowth: Regrowth,
    /// How many segments the placements name, and how many of them have come.
    expected: u64,
    arrived: u64,
    unwritten_leaves: usize,
    last_subject: Option<PublicKey>,
    writing: Option<JoinHandle<Result<()>>>,
}

impl Adoption {
    /// Starts a draft in `lake`'s folder, in place of any other. `summit` must have been checked.
    pub fn begin(lake: &Lake, summit: Summit) -> Result<Self, OpenError> {
        let (dir, network) = (lake.db.dir(), &lake.network);
        let path = swap::new_draft(dir).map_err(OpenError::folder(dir))?;
        let draft = Lake::open(&path, network, lake.keeper)?;
        let mut batch = draft.db.batch();
        for roster in summit.rosters() {
            batch.put(ROSTERS, &roster.hash(network), &roster);
        }
        for handover in &summit.handovers {
            batch.put(HANDOVERS, &handover.roster.epoch, handover);
        }
        if let Some(gap) = Gap::before(&summit, network) {
            batch.put(GAP, &(), &gap);
        }
        let Summit { block, head, .. } = summit;
        batch.put(BLOCKS, &head.block.height, &block).put(HEAD, &(), &head).write()?;
        let regrowth = Regrowth::new(network);
        Ok(Self {
            draft,
            head,
            regrowth,
            expected: 0,
            arrived: 0,
            unwritten_leaves: 0,
            last_subject: None,
            writing: None,
        })
    }

    /// Takes a page on trust.
    pub fn add_placements(&mut self, page: &PlacementPage) -> Result<()> {
        let mut batch = self.draft.db.bulk();
        for (id, placement) in &page.rows {
            self.expected += u64::from(placement.segment.is_some());
            batch.put(ENTRIES, id, placement);
        }
        batch.write()
    }

    /// Takes a page whose segments are where the placements say. With the last page, it checks
    /// every leaf against the summit's header.
    pub fn add_leaves(&mut self, page: LeafPage) -> Result<Result<(), Invalid>> {
        let ids: Vec<_> = page.segments.iter().map(|(_, entry, _)| *entry).collect();
        let placements = self.draft.db.get_many(ENTRIES, &ids)?;
        for ((subject, entry, leaves), placement) in page.segments.into_iter().zip(placements) {
            // Tables that share no subject go straight to their last level, and are never merged.
            let is_next = self.last_subject.replace(subject) != Some(subject);
            if self.unwritten_leaves >= LEAVES_PER_TABLE * if is_next { 1 } else { 2 } {
                self.write()?;
            }
            let count = leaves.len();
            let first = self.regrowth.grow(&self.draft, subject, entry, leaves)?;
            // An erasure adds no record, and one leaf.
            let fits = |outcome| matches!(outcome, Outcome::Applied { added } if added.max(1) as usize == count);
            if !placement.is_some_and(|it| it.segment == Some((subject, first)) && fits(it.outcome))
            {
                return Ok(Err(Invalid::Malformed(
                    "a segment is not where its entry was placed".into(),
                )));
            }
            self.arrived += 1;
            self.unwritten_leaves += count;
        }
        for (subject, revocation) in page.revocations {
            self.regrowth.revoke(&self.draft, subject, revocation)?;
            self.unwritten_leaves += 1;
        }
        if page.next.is_none() || self.unwritten_leaves >= 2 * LEAVES_PER_TABLE {
            self.write()?;
        }
        if page.next.is_none() {
            self.wait()?;
        }
        Ok(match page.next {
            Some(_) => Ok(()),
            None if self.arrived == self.expected => self.regrowth.check(&self.head),
            None => Err(Invalid::Malformed("segments are missing".into())),
        })
    }

    /// The part of the segments that has come, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.arrived as f64 / self.expected.max(1) as f64
    }

    /// Takes over what the `former` lake has promised: its votes, and the entries that it answers
    /// for. Nothing may write to that one any more.
    pub fn succeed(self, former: &Lake) -> Result<()> {
        if let Some(votes) = former.db.get(VOTES, &())? {
            self.draft.db.batch().put(VOTES, &(), &votes).write()?;
        }
        let pending = former.pending();
        for group in pending.chunks(32) {
            let entries = group.iter().map(|(_, pending)| pending.entry.clone()).collect();
            let entries = Verified::together(entries, &former.network, Rules::NEWEST, |_| None);
            let mut parcels = Vec::new();
            for ((id, pending), entry) in group.iter().zip(entries) {
                let entry =
                    entry.map_err(|why| former.db.corrupt(format!("a pending entry: {why}")))?;
                let records = former.bundle(entry.signer, *id)?.into();
                parcels.push(Parcel { entry, records, origin: pending.origin });
            }
            self.draft.keep(&parcels)?;
        }
        self.draft.sync()?;
        self.draft.flush()
    }

    /// Puts the draft that has [succeeded](Adoption::succeed) the lake in `dir` in its place. That
    /// lake must be closed.
    pub fn install(dir: &Path) -> Result<(), OpenError> {
        let _lock = crate::folder::lock(dir)?;
        let replaced = dir.join(swap::DAMAGED);
        swap::install(dir)
            .and_then(|()| swap::remove_folder(&replaced))
            .map_err(OpenError::folder(dir))
    }

    /// Gives back the room of a draft in `lake`'s folder that has been dropped.
    pub fn abandon(lake: &Lake) -> Result<(), OpenError> {
        swap::discard_drafts(lake.db.dir()).map_err(OpenError::folder(lake.db.dir()))
    }

    /// Writes the accounts now, since the next leaves build on them, and the leaves meanwhile.
    fn write(&mut self) -> Result<()> {
        self.unwritten_leaves = 0;
        let effects = self.regrowth.take(&self.draft, self.head.rules())?;
        let mut batch = self.draft.db.batch();
        settle::write_subjects(&mut batch, &effects);
        batch.write()?;
        self.wait()?;
        let (draft, head) = (self.draft.clone(), self.head.clone());
        let writing =
            thread::Builder::new().spawn(move || settle::adopt(&draft, head, effects.growth));
        self.writing = Some(writing.map_err(|error| StoreError::Io(error.to_string()))?);
        Ok(())
    }

    fn wait(&mut self) -> Result<()> {
        let crashed = |_| Err(StoreError::Io("writing a snapshot stopped unexpectedly".into()));
        self.writing.take().map_or(Ok(()), |writing| writing.join().unwrap_or_else(crashed))
    }
}

/// The draft is closed before another takes its folder.
impl Drop for Adoption {
    fn drop(&mut self) {
        _ = self.wait();
    }
}
