//! Whose connections are let in, and for what.

use std::collections::BTreeMap;

use tapestry_lake::Lake;
use tapestry_ledger::{PublicKey, Time};

use crate::{
    node::{Node, Stopping},
    status,
};

#[derive(Clone)]
pub(super) enum Role {
    /// Takes part, and is dialled at this address.
    Peer(String),
    /// Was voted out at about this time, and may call only to take its leave.
    Former(Time),
}

impl Role {
    pub(super) fn is_peer(&self) -> bool {
        matches!(self, Self::Peer(_))
    }
}

/// Whether this node has no business calling the members.
pub(super) fn has_withdrawn(node: &Node) -> bool {
    let health = node.health.lock();
    health.is_vacated || health.is_displaced()
}

/// `configured` has the operator's addresses, which win over the chain's.
pub(super) fn roles(
    node: &Node,
    configured: &BTreeMap<PublicKey, String>,
) -> Result<BTreeMap<PublicKey, Role>, Stopping> {
    let past = node.peek(Lake::past_members)?;
    let departure = node.peek(Lake::departure)?;
    let mut roles: BTreeMap<_, _> =
        past.into_iter().map(|(key, left)| (key, Role::Former(left))).collect();

    let participants = node.participants.borrow().clone();
    let visitors = node.visitors.borrow().clone();
    let successors = departure.iter().flat_map(|proof| &proof.roster.members);
    for member in participants.iter().chain(&visitors).chain(successors) {
        roles.insert(member.key, Role::Peer(member.address.clone()));
    }
    for (key, address) in configured {
        // The vote outranks the settings. But a chain that is still being fetched may be passing
        // through a time when the peer that sends it was out.
        let is_feeding_us = node.peers.is_connected(*key) && status::is_stalled(node, &node.head());
        if !matches!(roles.get(key), Some(Role::Former(_))) || is_feeding_us {
            roles.insert(*key, Role::Peer(address.clone()));
        }
    }
    roles.remove(&node.me);
    Ok(roles)
}
