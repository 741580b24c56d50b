//! Runs blocks through the same rules as a node does, into a lake of the audit's own.

use std::{path::Path, time::Duration};

use rayon::prelude::*;
use tapestry_lake::Lake;
use tapestry_ledger::{
    Buffered, CertifiedBlock, Chain, CheckedBlock, Invalid, Network, Quorum, Refusal, Roster,
    Store, StoreError, codec,
};

use super::{Audit, Equivocator, Error, Fault, Gap, Handover, Report};

/// Blocks are checked side by side, and written together, once they come to this.
const BATCH_BYTES: usize = 2 * 1024 * 1024;
/// A silence this many intervals long is not chance.
const GAP_INTERVALS: u32 = 40;
const MIN_GAP: Duration = Duration::from_secs(10);

pub(super) struct Replay {
    chain: Chain<Buffered<Lake>>,
    lake: Lake,
    report: Report,
    /// The height of the next block to come.
    next: u64,
    /// The batch that is being filled, and its bytes.
    unchecked: (Vec<Read>, usize),
    /// Blocks whose signatures have been checked, and which run while the next ones' are.
    waiting: Vec<Checked>,
}

/// A block, or the reason why it could not be read.
type Read = Result<CertifiedBlock, String>;
type Checked = Result<(CheckedBlock, Option<Quorum>), String>;

impl Replay {
    pub(super) fn open(network: &Network, scratch: &Path) -> Result<Self, Error> {
        let lake = Lake::open(scratch, network, None)?;
        let store = Buffered::new(lake.clone());
        let saved = store.load()?;
        let chain = Chain::open(network.clone(), store, saved)?;
        let resumed_from = chain.settled().block.height;
        Ok(Self {
            chain,
            lake,
            report: Report { resumed_from, ..Report::default() },
            next: resumed_from.max(1),
            unchecked: Default::default(),
            waiting: Vec::new(),
        })
    }

    pub(super) fn height(&self) -> u64 {
        self.chain.tip().block.height
    }

    pub(super) fn is_sound(&self) -> bool {
        self.report.fault.is_none()
    }

    /// Takes the next block. Its verdict comes later, by [`Replay::finish`] at the latest.
    pub(super) fn feed(&mut self, block: Read) -> Result<(), StoreError> {
        let (batch, bytes) = &mut self.unchecked;
        *bytes += block.as_ref().map_or(BATCH_BYTES, codec::length);
        batch.push(block);
        if *bytes >= BATCH_BYTES { self.advance() } else { Ok(()) }
    }

    pub(super) fn finish(mut self) -> Result<Audit, Error> {
        self.advance()?;
        self.run_waiting()?;
        let head = self.chain.settled();
        if self.is_sound() && self.height() > head.block.height {
            let reason = "it was given as final, and no certificate covers it".into();
            self.report.fault = Some(Fault { height: head.block.height + 1, reason });
        }
        let name = |key| {
            head.roster.voters().find(|member| member.key == key).map(|member| member.name.clone())
        };
        let report = Report {
            blocks: head.block.height,
            records: head.records,
            members: names(&head.roster),
            equivocators: head
                .accused
                .iter()
                .map(|&key| Equivocator { key, name: name(key) })
                .collect(),
            ..self.report
        };
        Ok(Audit { report, replayed: self.lake })
    }

    /// Checks the batch that has been filled, while the one before it runs.
    fn advance(&mut self) -> Result<(), StoreError> {
        let (network, (batch, _)) =
            (self.chain.network().clone(), std::mem::take(&mut self.unchecked));
        let check = |read: Read| {
            let CertifiedBlock { block, certificate } = read?;
            Ok((CheckedBlock::new(block, &network).map_err(|why| why.to_string())?, certificate))
        };
        let check_all = || batch.into_par_iter().with_max_len(1).map(check).collect();
        let ran;
        (ran, self.waiting) = rayon::join(|| self.run_waiting(), check_all);
        ran
    }

    fn run_waiting(&mut self) -> Result<(), StoreError> {
        let mut waiting = std::mem::take(&mut self.waiting).into_iter();
        while let Some(checked) = waiting.next().filter(|_| self.is_sound()) {
            let taken = match checked.map(|(block, certificate)| self.take(block, certificate)) {
                Ok(Err(Refusal::Store(error))) => return Err(error),
                Ok(taken) => taken.map_err(|why| why.to_string()),
                Err(reason) => Err(reason),
            };
            self.report.fault = taken.err().map(|reason| Fault { height: self.next, reason });
            self.next += 1;
        }
        self.chain.store_mut().flush()
    }

    fn take(&mut self, block: CheckedBlock, certificate: Option<Quorum>) -> Result<(), Refusal> {
        let (at, time, parent) =
            (block.checkpoint(), block.header().time, self.chain.tip().clone());
        if at == parent.block && at.height == self.next {
            // Where an earlier audit ended.
            return Ok(());
        }
        if block.header().parent() != parent.block || at.height != self.next {
            return Err(Refusal::MissingParent);
        }
        self.chain.connect(block)?;
        if let Some(certificate) = certificate {
            if certificate.link.source != at || !certificate.link.is_direct() {
                return Err(Invalid::WrongCertificate.into());
            }
            self.chain.accept_quorum(certificate)?;
        }

        let (network, roster) = (self.chain.network(), &self.chain.tip().roster);
        if roster.epoch != parent.roster.epoch {
            self.report.changes.push(Handover { height: at.height, members: names(roster) });
        }
        let rehearsed = network.genesis().rehearsal.is_some_and(|fast| parent.time < fast.until);
        if time.since(parent.time) > (network.interval() * GAP_INTERVALS).max(MIN_GAP) && !rehearsed
        {
            self.report.gaps.push(Gap { height: at.height, from: parent.time, until: time });
        }
        Ok(())
    }
}

fn names(roster: &Roster) -> Vec<String> {
    roster.members.iter().map(|member| member.name.clone()).collect()
}
