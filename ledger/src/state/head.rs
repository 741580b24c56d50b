//! The small part of the state, and the rules on membership that need nothing else.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    sync::Arc,
};

use borsh::{BorshDeserialize, BorshSerialize};

use super::map;
use crate::{Change, Checkpoint, Hash, Invalid, Member, Network, PublicKey, Roster, Rules, Time};

/// The small part of the state after a block: all but the subjects.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Head {
    /// The block.
    pub block: Checkpoint,
    /// Its time.
    pub time: Time,
    /// The difficulty that its child must meet.
    pub difficulty: u64,
    /// The root of the subject map.
    pub subjects: Hash,
    /// The membership.
    pub roster: Arc<Roster>,
    /// Each member's open ballot.
    pub ballots: BTreeMap<PublicKey, Change>,
    /// Keys shown to have signed conflicting votes.
    pub accused: BTreeSet<PublicKey>,
    /// How many records have been witnessed, erased ones included.
    pub records: u64,
    /// The sum of all difficulties so far.
    pub(crate) work: u128,
    /// The miners who must sit out the next block, latest first.
    pub(crate) resting: Vec<PublicKey>,
    /// How many blocks have changed the subject map.
    pub(crate) map_versions: u64,
    /// Left out under the first rules, whose stored heads thus keep their bytes. So nothing may
    /// follow a head in an encoding.
    #[borsh(serialize_with = "write_rules", deserialize_with = "read_rules")]
    pub(crate) rules: Rules,
}

impl Head {
    /// The state before block 1.
    pub fn genesis(network: &Network) -> Self {
        Self {
            block: Checkpoint { height: 0, id: network.id() },
            time: network.genesis().time,
            difficulty: network.genesis().min_difficulty,
            subjects: map::EMPTY_ROOT,
            roster: Arc::new(network.founders()),
            ballots: BTreeMap::new(),
            accused: BTreeSet::new(),
            records: 0,
            work: 0,
            resting: Vec::new(),
            map_versions: 0,
            rules: Rules::FIRST,
        }
    }

    /// The rules that this block's child must follow.
    pub fn rules(&self) -> Rules {
        self.rules
    }

    /// The newcomers that open ballots name. They may fetch the chain, and have no vote.
    pub fn learners(&self) -> impl Iterator<Item = &Member> {
        self.ballots.values().filter_map(|change| self.roster.newcomer(change))
    }

    /// Checks that `miner` may mine this block's child.
    pub(crate) fn admits(&self, miner: PublicKey) -> Result<(), Invalid> {
        if !self.roster.is_member(miner) {
            return Err(Invalid::NotAMember(miner));
        }
        // Any f + 1 blocks in a row thus hold an honest one, whatever the hash rates.
        if self.resting.contains(&miner) {
            return Err(Invalid::TooSoon { spacing: self.resting.len() });
        }
        Ok(())
    }

    /// Whether a ballot by `signer`, with those that are open, passes `change`, which leaves
    /// `result`.
    pub(crate) fn passes(&self, change: &Change, result: &[Member], signer: PublicKey) -> bool {
        let signed = |key| key == signer || self.ballots.get(&key) == Some(change);
        if self.rules < Rules::SECOND {
            return self.roster.has_quorum(signed);
        }
        // From here on finality needs both sets, so a change that the new set cannot finish could
        // not be undone either. A newcomer's ballot is never kept open: it comes last, and so
        // shows that the newcomer is running now.
        self.roster.joined_by(result).has_quorum(signed)
            && self.roster.newcomer(change).is_none_or(|newcomer| signed(newcomer.key))
    }

    /// The change that lacks only the ballot of its newcomer, `key`, with the members it leaves.
    pub(crate) fn awaiting(&self, key: PublicKey) -> Option<(&Change, Vec<Member>)> {
        let names_key =
            |change: &&Change| self.roster.newcomer(change).is_some_and(|it| it.key == key);
        let open = self.ballots.values().filter(|_| self.rules >= Rules::SECOND);
        open.filter(names_key).find_map(|change| {
            let result = self.roster.after(change).ok()?;
            self.passes(change, &result, key).then_some((change, result))
        })
    }
}

fn write_rules<W: io::Write>(rules: &Rules, writer: &mut W) -> io::Result<()> {
    if *rules == Rules::FIRST { Ok(()) } else { rules.serialize(writer) }
}

fn read_rules<R: io::Read>(reader: &mut R) -> io::Result<Rules> {
    let mut rest = Vec::new();
    reader.read_to_end(&mut rest)?;
    if rest.is_empty() { Ok(Rules::FIRST) } else { borsh::from_slice(&rest) }
}
