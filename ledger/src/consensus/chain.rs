//! A chain that takes only blocks and quorums that follow the rules, and keeps them.

use std::collections::BTreeMap;

use super::{CertifiedBlock, forks::Forks};
use crate::{
    Action, CheckedBlock, Checkpoint, Effects, Entry, Finality, Hash, Head, Header, Invalid, Link,
    Member, Network, PublicKey, Quorum, Roster, Rules, Saved, Signed, State, Store, StoreError,
    Verified,
    state::{Layers, execute},
};

/// Why a chain did not take a block or a quorum.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// It never will.
    #[error(transparent)]
    Invalid(#[from] Invalid),
    /// It may, once the block that this builds on has arrived.
    #[error("it does not follow the block before it")]
    MissingParent,
    /// The disk failed.
    #[error(transparent)]
    Store(#[from] StoreError),
}

/// The final state in a [`Store`], and the forks above it in memory.
pub struct Chain<S> {
    network: Network,
    pub(super) store: S,
    pub(super) forks: Forks,
    justified: Option<Quorum>,
    finality: Option<Finality>,
}

impl<S: Store> Chain<S> {
    /// Resumes from what `store` has `saved`. Only the blocks that are not final are run again.
    pub fn open(network: Network, store: S, saved: Saved) -> Result<Self, StoreError> {
        let root = saved.head.unwrap_or_else(|| Head::genesis(&network));
        let finality = store.final_block(root.block.height)?.and_then(|last| {
            let (header, roster) = (last.block.header.clone(), Roster::clone(&root.roster));
            Some(Finality { header, roster, certificate: last.certificate? })
        });
        let mut chain = Self { network, store, forks: Forks::new(root), justified: None, finality };
        let unsound = |refusal| match refusal {
            Refusal::Store(error) => error,
            // Corruption would have the lake salvaged, and nothing is wrong with it.
            Refusal::Invalid(why) if why.needs_upgrade() => StoreError::Io(why.to_string()),
            refusal => StoreError::Corrupt(format!("a stored block: {refusal}")),
        };
        for block in saved.blocks {
            let block =
                CheckedBlock::under(Rules::known(), block, &chain.network).map_err(Refusal::from);
            block.and_then(|block| chain.connect(block)).map_err(unsound)?;
        }
        if let Some(quorum) = saved.justified {
            chain.follow_quorum(quorum)?;
        }
        Ok(chain)
    }

    /// The network whose rules apply.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// The store. Only the chain may change what it answers as a [`State`](crate::State).
    pub fn store_mut(&mut self) -> &mut S {
        &mut self.store
    }

    /// The state after the last final block.
    pub fn settled(&self) -> &Head {
        self.forks.root()
    }

    /// The state at the end of the best chain.
    pub fn tip(&self) -> &Head {
        self.forks.tip()
    }

    /// The proof of the last final block, once there is one.
    pub fn finality(&self) -> Option<&Finality> {
        self.finality.as_ref()
    }

    /// The height at which the best chain carries `entry`, while that is not final.
    pub fn inclusion(&self, entry: Hash) -> Option<u64> {
        self.forks.inclusion(entry)
    }

    /// Everybody with a say in a block that is not final yet.
    pub fn participants(&self) -> BTreeMap<PublicKey, &Member> {
        let voters = self.settled().roster.voters().chain(self.tip().roster.voters());
        voters.map(|member| (member.key, member)).collect()
    }

    /// The newcomers that open ballots name. They may fetch the chain, and have no say in it yet.
    pub fn learners(&self) -> BTreeMap<PublicKey, &Member> {
        let named = self.settled().learners().chain(self.tip().learners());
        let mut learners: BTreeMap<_, _> = named.map(|member| (member.key, member)).collect();
        if !learners.is_empty() {
            let participants = self.participants();
            learners.retain(|key, _| !participants.contains_key(key));
        }
        learners
    }

    /// Adds a block, and moves the tip if its chain is now the best.
    pub fn connect(&mut self, block: CheckedBlock) -> Result<(), Refusal> {
        if self.has(block.checkpoint()) {
            return Ok(());
        }
        let (signed, header) = (&block.block().header, block.header());
        self.recall(header.parent())?;
        let parent = self.check_header(signed)?;
        self.check_edition(parent, &block)?;
        let (mut head, effects) = self.execute(parent, signed.signer, header, block.entries())?;
        if head.subjects != header.subjects {
            return Err(Invalid::SubjectsRoot.into());
        }
        if head.roster.hash(&self.network) != header.roster {
            return Err(Invalid::RosterHash.into());
        }
        head.block = block.checkpoint();
        Ok(self.keep(block, head, effects)?)
    }

    /// Checks a quorum that is news, and justifies or finalises what it names. Gives the ids of
    /// the entries in the blocks that became final.
    pub fn accept_quorum(&mut self, quorum: Quorum) -> Result<Vec<Hash>, Refusal> {
        if !self.is_news(quorum.link) {
            return Ok(Vec::new());
        }
        quorum.check(&self.network, self.electorate(quorum.link).ok_or(Refusal::MissingParent)?)?;
        Ok(self.follow_quorum(quorum)?)
    }

    /// The rules on a header that need its parent, which must not be shelved. Gives the parent.
    pub(super) fn check_header(&self, header: &Signed<Header>) -> Result<&Head, Refusal> {
        let Header { height, time, difficulty, .. } = header.body;
        let parent = self.forks.head(header.body.parent()).filter(|_| height > 0);
        let parent = parent.ok_or(Refusal::MissingParent)?;
        parent.admits(header.signer)?;
        // Witnessed times never fall along a subject's tree, which is what makes a window whole.
        if time <= parent.time {
            return Err(Invalid::TimeNotRising.into());
        }
        if difficulty != parent.difficulty {
            let (stated, required) = (difficulty, parent.difficulty);
            return Err(Invalid::Difficulty { stated, required }.into());
        }
        Ok(parent)
    }

    pub(super) fn forks(&self) -> &Forks {
        &self.forks
    }

    pub(crate) fn store(&self) -> &S {
        &self.store
    }

    /// Whether `block` is here, or too low to matter.
    pub(super) fn has(&self, block: Checkpoint) -> bool {
        block.height <= self.settled().block.height || self.forks.contains(block)
    }

    /// Whether `head`'s block or an ancestor carries the entry `id`.
    pub(super) fn has_entry(&self, head: &Head, id: Hash) -> Result<bool, StoreError> {
        Layers { effects: &self.forks.changes(head.block), store: &self.store }.has_entry(id)
    }

    /// The proofs of the last final block and of the highest justified one.
    pub(super) fn quorums(&self) -> [Option<Quorum>; 2] {
        let certificate = self.finality.as_ref().map(|finality| finality.certificate.clone());
        let justified =
            self.justified.clone().filter(|quorum| Some(quorum) != certificate.as_ref());
        [certificate, justified]
    }

    /// The best chain's block at `height`, final or not.
    pub(super) fn best_block(&self, height: u64) -> Result<Option<CertifiedBlock>, StoreError> {
        if height <= self.settled().block.height {
            return self.store.final_block(height);
        }
        let Some(at) = self.forks.best_at(height) else { return Ok(None) };
        let block = match self.forks.block(at) {
            Some(block) => block.block().clone(),
            None => self.read_shelved(at)?,
        };
        Ok(Some(CertifiedBlock { block, certificate: None }))
    }

    pub(crate) fn is_on_best(&self, block: Checkpoint) -> Result<bool, StoreError> {
        Ok(match self.forks.best_at(block.height) {
            Some(best) => best == block,
            None if block.height == 0 => block.id == self.network.id(),
            None => self.store.final_id(block.height)? == Some(block.id),
        })
    }

    /// Whether a quorum for `link` would justify or finalise anything new.
    pub(super) fn is_news(&self, link: Link) -> bool {
        link.target.height > self.forks.anchor().height
            || (link.is_direct() && link.source.height > self.settled().block.height)
    }

    /// Whose votes count for `link`: the roster after the target's parent.
    pub(super) fn electorate(&self, link: Link) -> Option<&Roster> {
        let parent = match link.is_direct() {
            true => link.source,
            false => self.forks.parent(link.target)?,
        };
        self.forks.roster(parent)
    }

    /// Acts on a quorum that has been checked.
    pub(super) fn follow_quorum(&mut self, quorum: Quorum) -> Result<Vec<Hash>, StoreError> {
        let link @ Link { source, target } = quorum.link;
        if target.height > self.forks.anchor().height && self.forks.contains(target) {
            self.store.keep_justified(&quorum)?;
            self.forks.justify(target);
            self.justified = Some(quorum.clone());
        }
        // Only a direct link finalises: nothing can then be justified between its ends, so a rival
        // would need a vote that surrounds it, from a third of the members.
        if !link.is_direct() {
            return Ok(Vec::new());
        }
        self.recall_through(source)?;
        let Some(last) = self.forks.block(source) else { return Ok(Vec::new()) };
        let header = last.block().header.clone();
        let settlement = self.forks.finalise(quorum.clone());
        let roster = Roster::clone(&settlement.head.roster);
        self.finality = Some(Finality { header, roster, certificate: quorum });
        let entries = settlement.blocks.iter().flat_map(CheckedBlock::entries);
        let ids = entries.map(|(id, _)| id).collect();
        self.store.settle(settlement).map(|()| ids)
    }

    /// Completes, signs and adds a block that was solved on the tip.
    pub(super) fn extend(
        &mut self,
        key: &crate::SecretKey,
        mut header: Header,
        entries: &[Verified<Action>],
    ) -> Result<CheckedBlock, Refusal> {
        let listed = entries.iter().map(|entry| (entry.id(), &**entry));
        let (mut head, effects) = self.execute(self.tip(), key.public(), &header, listed)?;
        header.subjects = head.subjects;
        header.roster = head.roster.hash(&self.network);
        let block = crate::Block {
            header: Signed::new(key, &self.network, header),
            entries: entries.iter().map(Verified::shared).collect(),
        };
        self.check_header(&block.header)?;
        let block =
            CheckedBlock::sparing(self.tip().rules(), block.into(), &self.network, |_, _| true)?;
        head.block = block.checkpoint();
        self.keep(block.clone(), head, effects)?;
        Ok(block)
    }

    pub(crate) fn execute<'e>(
        &self,
        parent: &Head,
        miner: PublicKey,
        header: &Header,
        entries: impl Iterator<Item = (Hash, &'e Entry)>,
    ) -> Result<(Head, Effects), StoreError> {
        let state = Layers { effects: &self.forks.changes(parent.block), store: &self.store };
        execute(&self.network, &state, parent, miner, header, entries)
    }

    fn keep(
        &mut self,
        block: CheckedBlock,
        head: Head,
        effects: Effects,
    ) -> Result<(), StoreError> {
        self.store.keep_block(&block)?;
        self.forks.insert(block, head, effects);
        self.shelve()
    }
}
