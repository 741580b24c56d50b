//! Who the members are, how many make a quorum, and whose lakes hold a subject.

use std::collections::BTreeSet;

use borsh::{BorshDeserialize, BorshSerialize};
use serde::{Deserialize, Serialize};

use crate::{Hash, Invalid, Network, PublicKey};

pub(crate) const MAX_MEMBERS: usize = 100;
const MAX_ADDRESS_BYTES: usize = 300;

/// An organisation that runs a node.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Member {
    /// Stays when the key is replaced.
    pub name: String,
    /// Signs blocks, votes and connections.
    pub key: PublicKey,
    /// The multiaddress at which other members reach it.
    pub address: String,
}

/// A change of membership.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub enum Change {
    /// Admits a member under a new name.
    Add(Member),
    /// Removes the member of this name.
    Remove(String),
    /// Gives the member of this name another key or address.
    Replace(Member),
}

/// The membership after some block.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Roster {
    /// How many changes have been completed.
    pub epoch: u64,
    /// They mine, vote and keep lakes.
    pub members: Vec<Member>,
    /// The next members, from the vote that chose them until the handover. They vote too.
    pub incoming: Option<Vec<Member>>,
}

impl Roster {
    /// What a header holds in its place.
    pub fn hash(&self, network: &Network) -> Hash {
        network.hash("roster", self)
    }

    /// Whether `key` belongs to a present member.
    pub fn is_member(&self, key: PublicKey) -> bool {
        self.members.iter().any(|member| member.key == key)
    }

    /// The present members, then the incoming ones; most appear in both.
    pub fn voters(&self) -> impl Iterator<Item = &Member> {
        self.members.iter().chain(self.incoming.iter().flatten())
    }

    /// How many members may be down or dishonest: f = ⌊(n−1)/3⌋.
    pub fn tolerated(&self) -> usize {
        self.members.len().saturating_sub(1) / 3
    }

    /// Whether those who `agree` are over two thirds of the members, and of any incoming ones.
    ///
    /// Any two quorums thus share an honest member, even across a change.
    pub fn has_quorum(&self, agree: impl Fn(PublicKey) -> bool) -> bool {
        is_quorum(&self.members, &agree)
            && self.incoming.as_ref().is_none_or(|incoming| is_quorum(incoming, &agree))
    }

    /// The roster while the members change to `incoming`.
    #[must_use]
    pub fn joined_by(&self, incoming: &[Member]) -> Self {
        Self { epoch: self.epoch, members: self.members.clone(), incoming: Some(incoming.into()) }
    }

    /// The member that `change` brings in, if its key is not a member's yet.
    pub fn newcomer<'a>(&self, change: &'a Change) -> Option<&'a Member> {
        match change {
            Change::Add(member) | Change::Replace(member) => Some(member),
            Change::Remove(_) => None,
        }
        .filter(|member| !self.is_member(member.key))
    }

    /// How many lakes hold each subject.
    pub fn replicas(&self, network: &Network) -> usize {
        self.members.len().min(network.genesis().replicas.into())
    }

    /// Every member, in rendezvous order for `subject`. The first [`Roster::replicas`] are its
    /// lakes, and the rest stand in. Ranking by name keeps a new key from moving any record.
    pub fn lakes(&self, network: &Network, subject: PublicKey) -> Vec<PublicKey> {
        let mut ranked: Vec<_> = self.members.iter().collect();
        ranked.sort_by_cached_key(|member| network.hash("lake", &(subject, &member.name)));
        ranked.into_iter().map(|member| member.key).collect()
    }

    /// The members that `change` would leave.
    pub fn after(&self, change: &Change) -> Result<Vec<Member>, Invalid> {
        let mut members = self.members.clone();
        let place = |name: &str| {
            let found = self.members.iter().position(|member| member.name == name);
            found.ok_or_else(|| Invalid::Members(format!("none is named {name:?}")))
        };
        match change {
            Change::Add(member) => members.push(member.clone()),
            Change::Remove(name) => drop(members.remove(place(name)?)),
            Change::Replace(member) => members[place(&member.name)?] = member.clone(),
        }
        if members == self.members {
            return Err(Invalid::Members("that change has already been made".into()));
        }
        check_members(&members)?;
        Ok(members)
    }
}

impl Change {
    pub(crate) fn check(&self) -> Result<(), Invalid> {
        match self {
            Self::Add(member) | Self::Replace(member) => member.check(),
            Self::Remove(name) => Member::check_name(name),
        }
    }
}

impl Member {
    /// Checks that `name` could be a member's.
    pub fn check_name(name: &str) -> Result<(), Invalid> {
        let rule = || Invalid::Members("a name is 1 to 64 bytes of printable text".into());
        is_label(name).then_some(()).ok_or_else(rule)
    }

    fn check(&self) -> Result<(), Invalid> {
        Self::check_name(&self.name)?;
        if !self.key.is_usable() {
            return Err(Invalid::Members(format!("{}'s key is not a usable key", self.name)));
        }
        let printable = self.address.bytes().all(|byte| byte.is_ascii_graphic());
        if !(self.address.starts_with('/') && printable && self.address.len() <= MAX_ADDRESS_BYTES)
        {
            let cure = "write one like /dns4/node.example.org/tcp/7400";
            return Err(Invalid::Members(format!("{} has no multiaddress; {cure}", self.name)));
        }
        Ok(())
    }
}

pub(crate) fn check_members(members: &[Member]) -> Result<(), Invalid> {
    if !(1..=MAX_MEMBERS).contains(&members.len()) {
        return Err(Invalid::Members(format!("there must be 1 to {MAX_MEMBERS} of them")));
    }
    let (mut names, mut keys) = (BTreeSet::new(), BTreeSet::new());
    for member in members {
        member.check()?;
        if !(names.insert(&member.name) && keys.insert(member.key)) {
            return Err(Invalid::Members(format!("{}'s name or key is taken", member.name)));
        }
    }
    Ok(())
}

/// Whether `text` is fit to be a name or a kind.
pub(crate) fn is_label(text: &str) -> bool {
    (1..=64).contains(&text.len()) && text.trim() == text && !text.contains(char::is_control)
}

/// Whether those who `agree` are over two thirds of `members`.
pub(crate) fn is_quorum(members: &[Member], agree: impl Fn(PublicKey) -> bool) -> bool {
    members.iter().filter(|member| agree(member.key)).count() >= quorum(members.len())
}

fn quorum(members: usize) -> usize {
    #[cfg(test)]
    if crate::tests::knobs::quorum_is_weakened() {
        return members.div_ceil(2);
    }
    members * 2 / 3 + 1
}
