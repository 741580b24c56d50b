//! A chain that a test builds block by block, holding every member's key.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, LazyLock},
    time::Duration,
};

use super::memory::Memory;
use crate::*;

pub(super) const DAY: Duration = Duration::from_secs(24 * 3600);
/// The day of the genesis.
pub(super) const FIRST_DAY: i32 = 20_000;

pub(super) fn key(number: usize) -> SecretKey {
    SecretKey::from_seed(&Hash::of(&[&number.to_le_bytes()]).0)
}

pub(super) fn member(number: usize) -> Member {
    Member {
        name: format!("m{number}"),
        key: key(number).public(),
        address: format!("/memory/{number}"),
    }
}

pub(super) fn genesis(members: usize) -> Genesis {
    Genesis {
        version: Genesis::VERSION,
        name: "test".into(),
        time: Day(FIRST_DAY).start(),
        block_interval_ms: 1000,
        min_difficulty: 40,
        replicas: 3,
        members: (0..members).map(member).collect(),
        rehearsal: None,
    }
}

/// A record that claims the `day`th day of the network.
pub(super) fn record(day: i32, kind: &str, salt: u32) -> Record {
    let salt = u128::from(salt).to_le_bytes();
    Record {
        metadata: Metadata { day: Day(FIRST_DAY + day), kind: kind.parse().unwrap(), salt },
        sealed: salt.into(),
    }
}

pub(super) fn days(since: i32, until: i32) -> Days {
    Days { since: Day(FIRST_DAY + since), until: Day(FIRST_DAY + until) }
}

pub(super) struct Bench {
    pub(super) network: Network,
    pub(super) store: Memory,
    pub(super) chain: Chain<Memory>,
    /// How long the next block takes.
    pub(super) pace: Duration,
    records: HashMap<Fingerprint, Record>,
}

impl Bench {
    pub(super) fn new(members: usize) -> Self {
        let (network, store) = (Network::new(genesis(members)).unwrap(), Memory::fresh());
        let chain = Chain::open(network.clone(), store.clone(), Saved::default()).unwrap();
        Self { pace: network.interval(), network, store, chain, records: HashMap::new() }
    }

    pub(super) fn entry(&self, signer: usize, action: Action) -> Entry {
        Entry::new(&key(signer), &self.network, action)
    }

    pub(super) fn commit(&mut self, subject: usize, records: Vec<Record>) -> Entry {
        let Submission { entry, records } =
            Submission::commit(&key(subject), &self.network, records);
        self.records.extend(entry.body.fingerprints().iter().copied().zip(records));
        entry
    }

    /// A block by `miner` on the tip, which the chain is not given. `spoil` changes the header
    /// before the work is done.
    pub(super) fn forge(
        &self,
        miner: usize,
        entries: Vec<Entry>,
        spoil: impl FnOnce(&mut Header),
    ) -> Block {
        let (tip, network) = (self.chain.tip(), &self.network);
        let ids: Vec<_> = entries.iter().map(|entry| entry.id(network)).collect();
        let mut header = Header {
            parent: tip.block.id,
            height: tip.block.height + 1,
            time: tip.time.plus(self.pace),
            difficulty: tip.difficulty,
            entries: tree::entries_root(&ids),
            nonce: 0,
            subjects: Hash::default(),
            roster: Hash::default(),
        };
        let (head, _) = self
            .chain
            .execute(tip, key(miner).public(), &header, ids.into_iter().zip(&entries))
            .unwrap();
        (header.subjects, header.roster) = (head.subjects, head.roster.hash(network));
        spoil(&mut header);
        let puzzle = header.puzzle(network, key(miner).public());
        header.nonce = (0..).find(|nonce| work::solves(puzzle, *nonce, header.difficulty)).unwrap();
        Block {
            header: Signed::new(&key(miner), network, header),
            entries: entries.into_iter().map(Arc::new).collect(),
        }
    }

    pub(super) fn connect(&mut self, block: Block) -> Result<Checkpoint, Refusal> {
        let block = CheckedBlock::new(block.into(), &self.network)?;
        let at = block.checkpoint();
        self.chain.connect(block).map(|()| at)
    }

    /// The numbers of the tip's voters, in ascending order.
    pub(super) fn voters(&self) -> Vec<usize> {
        static NUMBERS: LazyLock<HashMap<PublicKey, usize>> =
            LazyLock::new(|| (0..1024).map(|number| (key(number).public(), number)).collect());
        let numbers = self.chain.tip().roster.voters().map(|member| NUMBERS[&member.key]);
        numbers.collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// Extends the tip, by the first member who may.
    pub(super) fn mine(&mut self, entries: Vec<Entry>) -> Checkpoint {
        let may_mine = |miner: &usize| self.chain.tip().admits(key(*miner).public()).is_ok();
        let miner = self.voters().into_iter().find(may_mine).unwrap();
        self.connect(self.forge(miner, entries, |_| {})).unwrap()
    }

    pub(super) fn quorum(
        &self,
        source: Checkpoint,
        target: Checkpoint,
        signers: impl IntoIterator<Item = usize>,
    ) -> Quorum {
        let link = Link { source, target };
        let votes = signers.into_iter().map(|signer| Vote::new(&key(signer), &self.network, link));
        let mut signatures: Vec<_> = votes.map(|vote| (vote.signer, vote.signature)).collect();
        signatures.sort_by_key(|(signer, _)| *signer);
        Quorum { link, signatures }
    }

    /// Mines `entries` and makes them final, with every voter's signature.
    pub(super) fn settle(&mut self, entries: Vec<Entry>) -> Vec<Outcome> {
        let ids: Vec<_> = entries.iter().map(|entry| entry.id(&self.network)).collect();
        let source = self.mine(entries);
        let voters = self.voters();
        let pace = std::mem::replace(&mut self.pace, self.network.interval());
        let child = self.mine(Vec::new());
        self.pace = pace;
        self.chain.accept_quorum(self.quorum(source, child, voters)).unwrap();
        assert_eq!(self.chain.settled().block, source);
        ids.iter().map(|id| self.store.tables().outcomes[id]).collect()
    }

    /// What an honest lake would send for `subject`'s leaves from `first` on.
    pub(super) fn prove(&self, subject: usize, first: usize) -> (HistoryProof, Vec<Item>) {
        let (subject, tables) = (key(subject).public(), self.store.tables());
        let leaves = tables.leaves.get(&subject).cloned().unwrap_or_default();
        let mut before = Frontier::default();
        leaves[..first].iter().for_each(|leaf| before.push(leaf));
        let show = |leaf: &Leaf| match leaf {
            Leaf::Record { fingerprint, .. } => Shown::Record(self.records[fingerprint].clone()),
            Leaf::Erasure { .. } => Shown::Nothing,
        };
        let proof = HistoryProof {
            handovers: tables.handovers[..self.chain.settled().roster.epoch as usize].to_vec(),
            finality: self.chain.finality().unwrap().clone(),
            map: MapProof::new(&self.network, &self.store, self.chain.settled(), subject).unwrap(),
            before,
        };
        (
            proof,
            leaves[first..]
                .iter()
                .map(|leaf| Item { leaf: leaf.clone(), shown: show(leaf) })
                .collect(),
        )
    }
}
