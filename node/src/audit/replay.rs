//! Runs blocks through the same rules as a node does, into a lake of the audit's own.

use std::{collections::VecDeque, path::Path, sync::mpsc, time::Duration};

use tapestry_lake::Lake;
use tapestry_ledger::{
    Buffered, CertifiedBlock, Chain, CheckedBlock, Invalid, Network, Quorum, Refusal, Roster,
    Rules, Store, codec,
};

use super::{Audit, Equivocator, Error, Fault, Gap, Handover, Report};

/// The signatures of this many bytes of blocks are checked on other threads, ahead of their turn.
const CHECK_AHEAD_BYTES: usize = 8 * 1024 * 1024;
/// This many are written together.
const WRITE_BYTES: usize = 4 * 1024 * 1024;
/// A silence this many intervals long is not chance.
const GAP_INTERVALS: u32 = 40;
const MIN_GAP: Duration = Duration::from_secs(10);

pub(super) struct Replay {
    chain: Chain<Buffered<Lake>>,
    lake: Lake,
    report: Report,
    /// The height of the next block to come.
    next: u64,
    /// The rules that it will be under, if those before it are sound.
    rules: Rules,
    /// The blocks that are being checked, each with its size.
    checking: VecDeque<(mpsc::Receiver<Checked>, usize)>,
    checking_bytes: usize,
    unwritten_bytes: usize,
}

type Checked = Result<(CheckedBlock, Option<Quorum>), Halt>;

/// Why a replay cannot pass a block.
pub(super) enum Halt {
    /// It breaks the rules, or is not there.
    Wrong(String),
    /// It takes a newer program to judge it.
    Newer(Invalid),
}

impl From<Invalid> for Halt {
    fn from(why: Invalid) -> Self {
        if why.needs_upgrade() { Self::Newer(why) } else { Self::Wrong(why.to_string()) }
    }
}

impl Replay {
    pub(super) fn open(network: &Network, scratch: &Path) -> Result<Self, Error> {
        let lake = Lake::open(scratch, network, None)?;
        let store = Buffered::new(lake.clone());
        let saved = store.load()?;
        let chain = Chain::open(network.clone(), store, saved)?;
        let resumed_from = chain.settled().block.height;
        if chain.settled().rules() > Rules::NEWEST {
            let why = Invalid::NewerRules(chain.settled().rules());
            return Err(Error::Outdated { height: resumed_from + 1, why });
        }
        Ok(Self {
            rules: chain.settled().rules(),
            chain,
            lake,
            report: Report { resumed_from, ..Report::default() },
            next: resumed_from.max(1),
            checking: VecDeque::new(),
            checking_bytes: 0,
            unwritten_bytes: 0,
        })
    }

    pub(super) fn height(&self) -> u64 {
        self.chain.tip().block.height
    }

    pub(super) fn is_sound(&self) -> bool {
        self.report.fault.is_none()
    }

    /// Takes the next block, or the reason why it could not be read. The verdict comes later.
    pub(super) fn feed(&mut self, read: Result<CertifiedBlock, Halt>) -> Result<(), Error> {
        let bytes = read.as_ref().map_or(CHECK_AHEAD_BYTES, codec::length);
        let (network, (verdict, checked)) = (self.chain.network().clone(), mpsc::sync_channel(1));
        let rules = self.rules;
        self.rules = read.as_ref().ok().and_then(|read| read.block.enacts()).unwrap_or(rules);
        let check = move |CertifiedBlock { block, certificate }| {
            Ok((CheckedBlock::under(rules, block, &network)?, certificate))
        };
        rayon::spawn(move || _ = verdict.send(read.and_then(check)));
        self.checking.push_back((checked, bytes));
        self.checking_bytes += bytes;
        self.run_until(CHECK_AHEAD_BYTES)
    }

    pub(super) fn finish(mut self) -> Result<Audit, Error> {
        self.run_until(0)?;
        self.chain.store_mut().flush()?;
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
            rules: head.rules().0,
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

    /// Runs the oldest blocks until under `backlog` bytes of them wait, or one is wrong.
    fn run_until(&mut self, backlog: usize) -> Result<(), Error> {
        while self.is_sound()
            && self.checking_bytes >= backlog
            && let Some((checked, bytes)) = self.checking.pop_front()
        {
            let checked = checked.recv().expect("rayon runs every job, and aborts if one panics");
            let taken = match checked.map(|(block, certificate)| self.take(block, certificate)) {
                Ok(Err(Refusal::Store(error))) => return Err(error.into()),
                Ok(Err(Refusal::Invalid(why))) => Err(why.into()),
                Ok(taken) => taken.map_err(|why| Halt::Wrong(why.to_string())),
                Err(halt) => Err(halt),
            };
            let height = self.next;
            match taken {
                Ok(()) => {}
                Err(Halt::Wrong(reason)) => self.report.fault = Some(Fault { height, reason }),
                Err(Halt::Newer(why)) => return Err(Error::Outdated { height, why }),
            }
            self.next += 1;
            self.checking_bytes -= bytes;
            self.unwritten_bytes += bytes;
            if self.unwritten_bytes >= WRITE_BYTES {
                self.unwritten_bytes = 0;
                self.chain.store_mut().flush()?;
            }
        }
        Ok(())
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
