//! The tree of blocks that are not final yet, and the choice among its branches.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
};

use ahash::HashMap;

use crate::{CheckedBlock, Checkpoint, Effects, Hash, Head, PublicKey, Quorum, Roster, Settlement};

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
    parent: Hash,
    /// The roster after it, on which the votes for its children depend.
    roster: Arc<Roster>,
    anchored: bool,
    /// Absent while the block is shelved. Such a block is empty, and has a child, so it is no tip.
    body: Option<Box<Body>>,
}

struct Body {
    block: CheckedBlock,
    head: Head,
    effects: Effects,
    /// The nearest ancestor that changed anything, so that lookups skip empty blocks.
    previous_change: Option<Checkpoint>,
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
        self.best.back().and_then(|tip| self.head(*tip)).unwrap_or(&self.root)
    }

    /// Whether `block` is the root or above it, shelved or not.
    pub(super) fn contains(&self, block: Checkpoint) -> bool {
        block == self.root.block || self.branches.contains_key(&block)
    }

    pub(super) fn is_shelved(&self, block: Checkpoint) -> bool {
        self.branches.get(&block).is_some_and(|branch| branch.body.is_none())
    }

    /// The state after `block`, unless it is shelved.
    pub(super) fn head(&self, block: Checkpoint) -> Option<&Head> {
        let root = || (block == self.root.block).then_some(&self.root);
        self.body(block).map(|body| &body.head).or_else(root)
    }

    /// A block above the root, unless it is shelved.
    pub(super) fn block(&self, block: Checkpoint) -> Option<&CheckedBlock> {
        self.body(block).map(|body| &body.block)
    }

    pub(super) fn roster(&self, block: Checkpoint) -> Option<&Roster> {
        let root = || (block == self.root.block).then_some(&*self.root.roster);
        self.branches.get(&block).map(|branch| &*branch.roster).or_else(root)
    }

    /// The parent of a block above the root.
    pub(super) fn parent(&self, block: Checkpoint) -> Option<Checkpoint> {
        self.branches.get(&block).map(|branch| branch.parent_of(block))
    }

    /// `block`, and then its ancestors down to the root.
    pub(super) fn ancestry(&self, block: Checkpoint) -> impl Iterator<Item = Checkpoint> {
        std::iter::successors(Some(block), |block| self.parent(*block))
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
            .filter_map(|(_, branch)| branch.body.as_ref())
            .filter(|body| body.block.block().header.signer == miner)
            .count()
    }

    /// What `block` and its ancestors above the root changed, latest first.
    pub(super) fn changes(&self, block: Checkpoint) -> Vec<&Effects> {
        self.changers(block).map(|body| &body.effects).collect()
    }

    /// The blocks that made those changes.
    pub(super) fn loaded(&self, block: Checkpoint) -> impl Iterator<Item = &CheckedBlock> {
        self.changers(block).map(|body| &body.block)
    }

    /// Adds a block whose parent is here.
    pub(super) fn insert(&mut self, block: CheckedBlock, head: Head, effects: Effects) {
        let checkpoint = block.checkpoint();
        let parent = block.header().parent();
        let anchored =
            parent == self.anchor || self.branches.get(&parent).is_some_and(|it| it.anchored);
        let wins = anchored && rank(&head) > rank(self.tip());
        let roster = head.roster.clone();
        let body = Body { block, head, effects, previous_change: self.last_change(parent) };
        let branch = Branch { parent: parent.id, roster, anchored, body: Some(body.into()) };
        self.branches.insert(checkpoint, branch);
        if wins {
            self.follow(checkpoint);
        }
    }

    /// Forgets all but the place of an empty block that has a child.
    pub(super) fn shelve(&mut self, block: Checkpoint) {
        self.branches.entry(block).and_modify(|branch| branch.body = None);
    }

    /// Undoes [`Forks::shelve`].
    pub(super) fn restore(&mut self, block: CheckedBlock, head: Head) {
        let checkpoint = block.checkpoint();
        let previous_change = self.last_change(block.header().parent());
        let body = Body { block, head, effects: Effects::default(), previous_change };
        self.branches.entry(checkpoint).and_modify(|branch| branch.body = Some(body.into()));
    }

    /// Makes a block that is here the anchor.
    pub(super) fn justify(&mut self, anchor: Checkpoint) {
        self.anchor = anchor;
        let anchored = self.descendants(anchor);
        for (block, branch) in &mut self.branches {
            branch.anchored = anchored.contains(block);
        }
        let candidates = self.branches.iter().filter(|(_, branch)| branch.anchored);
        let heads =
            candidates.filter_map(|(_, branch)| branch.body.as_ref().map(|body| &body.head));
        self.follow(heads.max_by_key(|head| rank(head)).map_or(anchor, |tip| tip.block));
    }

    /// Makes a certified block above the root the root. Gives what that settles. Neither it nor
    /// any ancestor may be shelved.
    pub(super) fn finalise(&mut self, certificate: Quorum) -> Settlement {
        let block = certificate.link.source;
        let survivors = self.descendants(block);
        if !survivors.contains(&self.anchor) {
            self.justify(block);
        }
        let (mut blocks, mut settled) = (Vec::new(), Effects::default());
        while let Some(next) = self.best.pop_front_if(|next| next.height <= block.height) {
            if let Some(body) = self.branches.remove(&next).and_then(|branch| branch.body) {
                let Body { block, head, effects, .. } = *body;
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

    fn body(&self, block: Checkpoint) -> Option<&Body> {
        self.branches.get(&block)?.body.as_deref()
    }

    fn changers(&self, block: Checkpoint) -> impl Iterator<Item = &Body> {
        std::iter::successors(self.body(block), |body| self.body(body.previous_change?))
            .filter(|body| !body.effects.outcomes.is_empty())
    }

    /// The latest of `block` and its ancestors above the root that changed anything.
    fn last_change(&self, block: Checkpoint) -> Option<Checkpoint> {
        let body = self.ancestry(block).find_map(|block| self.body(block))?;
        if body.effects.outcomes.is_empty() { body.previous_change } else { Some(body.head.block) }
    }

    /// `ancestor` and all that descend from it.
    fn descendants(&self, ancestor: Checkpoint) -> BTreeSet<Checkpoint> {
        let mut found = BTreeSet::from([ancestor]);
        for (block, branch) in self.branches.range(ancestor..) {
            if found.contains(&branch.parent_of(*block)) {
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
            fork = self.branches[&fork].parent_of(fork);
        }
        while let Some(leaving) = self.best.pop_back_if(|block| block.height > fork.height) {
            for entry in self.branches[&leaving].entries() {
                self.included.remove(entry);
            }
        }
        for block in joining.into_iter().rev() {
            let entries = self.branches[&block].entries();
            self.included.extend(entries.map(|entry| (*entry, block.height)));
            self.best.push_back(block);
        }
    }
}

impl Branch {
    fn parent_of(&self, own: Checkpoint) -> Checkpoint {
        Checkpoint { height: own.height - 1, id: self.parent }
    }

    /// The ids of the entries that first appear in it.
    fn entries(&self) -> impl Iterator<Item = &Hash> {
        self.body.iter().flat_map(|body| body.effects.outcomes.keys())
    }
}

fn rank(head: &Head) -> impl Ord + use<> {
    (head.work, Reverse(head.block.id))
}
