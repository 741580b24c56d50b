//! The tree of blocks that are not final yet, and the choice among its branches.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, VecDeque},
};

use ahash::HashMap;

use crate::{CheckedBlock, Checkpoint, Effects, Hash, Head, PublicKey, Quorum, Settlement};

/// The best chain is the one with most work among those through the *anchor*, the highest
/// justified block. Ties go to the lowest id: if each miner kept its own rival block, each would
/// have to sit out, and nobody would mine again.
pub(super) struct Forks {
    /// The state after the last final block.
    root: Head,
    branches: BTreeMap<Checkpoint, Branch>,
    anchor: Checkpoint,
    /// The best chain above the root.
    best: VecDeque<Checkpoint>,
    /// The height at which the best chain carries each of its entries.
    included: HashMap<Hash, u64>,
}

struct Branch {
    block: CheckedBlock,
    head: Head,
    effects: Effects,
    /// The nearest ancestor that changed anything, so that lookups skip empty blocks.
    previous_change: Option<Checkpoint>,
    anchored: bool,
}

impl Forks {
    pub(super) fn new(root: Head) -> Self {
        Self {
            anchor: root.block,
            root,
            branches: BTreeMap::new(),
            best: VecDeque::new(),
            included: HashMap::default(),
        }
    }

    pub(super) fn root(&self) -> &Head {
        &self.root
    }

    pub(super) fn anchor(&self) -> Checkpoint {
        self.anchor
    }

    pub(super) fn tip(&self) -> &Head {
        self.best.back().map_or(&self.root, |tip| &self.branches[tip].head)
    }

    pub(super) fn head(&self, block: Checkpoint) -> Option<&Head> {
        let root = || (block == self.root.block).then_some(&self.root);
        self.branches.get(&block).map(|branch| &branch.head).or_else(root)
    }

    pub(super) fn block(&self, block: Checkpoint) -> Option<&CheckedBlock> {
        self.branches.get(&block).map(|branch| &branch.block)
    }

    /// The best chain's block at `height`, from the root up.
    pub(super) fn best_at(&self, height: u64) -> Option<Checkpoint> {
        match height.checked_sub(self.root.block.height)? {
            0 => Some(self.root.block),
            above => self.best.get(usize::try_from(above - 1).ok()?).copied(),
        }
    }

    pub(super) fn inclusion(&self, entry: Hash) -> Option<u64> {
        self.included.get(&entry).copied()
    }

    /// How many of the blocks at `height` are `miner`'s.
    pub(super) fn mined_by(&self, miner: PublicKey, height: u64) -> usize {
        let level = self.branches.range(Checkpoint { height, id: Hash::default() }..);
        level
            .take_while(|(block, _)| block.height == height)
            .filter(|(_, branch)| branch.block.block().header.signer == miner)
            .count()
    }

    /// What `block` and its ancestors above the root changed, latest first.
    pub(super) fn changes(&self, block: Checkpoint) -> Vec<&Effects> {
        let earlier = |branch: &&Branch| self.branches.get(&branch.previous_change?);
        std::iter::successors(self.branches.get(&block), earlier)
            .map(|branch| &branch.effects)
            .filter(|effects| !effects.outcomes.is_empty())
            .collect()
    }

    /// Adds a block whose parent is here.
    pub(super) fn insert(&mut self, block: CheckedBlock, head: Head, effects: Effects) {
        let (checkpoint, parent) = (block.checkpoint(), block.header().parent());
        let above = self.branches.get(&parent);
        let anchored = parent == self.anchor || above.is_some_and(|parent| parent.anchored);
        let previous_change = above.and_then(|branch| {
            if branch.effects.outcomes.is_empty() { branch.previous_change } else { Some(parent) }
        });
        let wins = anchored && rank(&head) > rank(self.tip());
        let branch = Branch { block, head, effects, previous_change, anchored };
        self.branches.insert(checkpoint, branch);
        if wins {
            self.follow(checkpoint);
        }
    }

    /// Makes a block that is here the anchor.
    pub(super) fn justify(&mut self, anchor: Checkpoint) {
        self.anchor = anchor;
        let anchored = self.descendants(anchor);
        for (block, branch) in &mut self.branches {
            branch.anchored = anchored.contains(block);
        }
        let candidates = self.branches.iter().filter(|(_, branch)| branch.anchored);
        let tip = candidates.max_by_key(|(_, branch)| rank(&branch.head));
        self.follow(tip.map_or(anchor, |(block, _)| *block));
    }

    /// Makes a certified block above the root the root. Gives what that settles.
    pub(super) fn finalise(&mut self, certificate: Quorum) -> Settlement {
        let block = certificate.link.source;
        let survivors = self.descendants(block);
        if !survivors.contains(&self.anchor) {
            self.justify(block);
        }
        let (mut blocks, mut settled) = (Vec::new(), Effects::default());
        while let Some(next) = self.best.pop_front_if(|next| next.height <= block.height) {
            if let Some(Branch { block, head, effects, .. }) = self.branches.remove(&next) {
                effects.outcomes.keys().for_each(|entry| _ = self.included.remove(entry));
                self.root = head;
                blocks.push(block);
                settled.absorb(effects);
            }
        }
        let abandoned = self.branches.extract_if(.., |block, _| !survivors.contains(block));
        let abandoned = abandoned.map(|(block, _)| block).collect();
        Settlement { blocks, effects: settled, certificate, head: self.root.clone(), abandoned }
    }

    /// `ancestor` and all that descend from it.
    fn descendants(&self, ancestor: Checkpoint) -> BTreeSet<Checkpoint> {
        let mut found = BTreeSet::from([ancestor]);
        for (block, branch) in self.branches.range(ancestor..) {
            if found.contains(&branch.block.header().parent()) {
                found.insert(*block);
            }
        }
        found
    }

    /// Makes `tip` the end of the best chain, reorganising if need be.
    fn follow(&mut self, tip: Checkpoint) {
        let mut joining = Vec::new();
        let mut fork = tip;
        while self.best_at(fork.height) != Some(fork) {
            joining.push(fork);
            fork = self.branches[&fork].block.header().parent();
        }
        while let Some(leaving) = self.best.pop_back_if(|block| block.height > fork.height) {
            for entry in self.branches[&leaving].effects.outcomes.keys() {
                self.included.remove(entry);
            }
        }
        for block in joining.into_iter().rev() {
            let entries = self.branches[&block].effects.outcomes.keys();
            self.included.extend(entries.map(|entry| (*entry, block.height)));
            self.best.push_back(block);
        }
    }
}

fn rank(head: &Head) -> impl Ord + use<> {
    (head.work, Reverse(head.block.id))
}
