//! Tells from failed handshakes what is set up wrongly: here, or at a member.
//!
//! A node also dials its own address now and then. If its own key answers, and no call came in
//! here meanwhile, then the key runs on another machine too; and that machine sees who called.

use std::{collections::HashSet, time::Instant};

use libp2p::{
    Multiaddr, Swarm,
    swarm::{ConnectionId, DialError, ListenError, SwarmEvent, dial_opts::DialOpts},
};
use tapestry_ledger::PublicKey;

use super::swarm::{Behaviour, BehaviourEvent};
use crate::{health::Obstacle, node::Node};

/// In ticks of the switchboard's, which are half a second.
const PROBE_EVERY: u64 = 10;
/// The node takes part after this many, even if its own address has not answered.
const FIRST_PROBE_WAIT: u64 = 2;

#[derive(Default)]
pub(super) struct Lookout {
    ticks: u64,
    /// Our call to our own address, and whether any call has come in since it began.
    probe: Option<(ConnectionId, bool)>,
    /// The handshakes that began during a probe, and so may be our own.
    maybe_ours: HashSet<ConnectionId>,
}

impl Lookout {
    /// The address to probe now, if it is time.
    pub(super) fn tick(&mut self, node: &Node) -> Option<String> {
        let ticks = self.ticks;
        self.ticks += 1;
        if ticks == FIRST_PROBE_WAIT {
            node.health.lock().has_looked_for_twin = true;
        }
        let head = node.head();
        let own = head.roster.voters().find(|member| member.key == node.me);
        own.filter(|_| ticks.is_multiple_of(PROBE_EVERY)).map(|member| member.address.clone())
    }

    pub(super) fn probe(&mut self, swarm: &mut Swarm<Behaviour>, addresses: Vec<Multiaddr>) {
        let me = *swarm.local_peer_id();
        swarm.behaviour_mut().members.allow_peer(me);
        let call = DialOpts::peer_id(me).addresses(addresses).allocate_new_port().build();
        let id = call.connection_id();
        if self.probe.is_none() && swarm.dial(call).is_ok() {
            self.probe = Some((id, false));
        }
    }

    /// `key_of` names the member behind a peer's id.
    pub(super) fn observe(
        &mut self,
        node: &Node,
        event: &SwarmEvent<BehaviourEvent>,
        key_of: impl Fn(&libp2p::PeerId) -> Option<PublicKey>,
    ) {
        match event {
            SwarmEvent::IncomingConnection { connection_id, .. } => {
                if let Some((_, was_called)) = &mut self.probe {
                    *was_called = true;
                    self.maybe_ours.insert(*connection_id);
                }
            }
            SwarmEvent::IncomingConnectionError {
                connection_id, error, send_back_addr, ..
            } => {
                let may_be_ours = self.maybe_ours.remove(connection_id);
                if matches!(error, ListenError::LocalPeerId { .. }) && !may_be_ours {
                    node.health.lock().twin = Some((Instant::now(), send_back_addr.to_string()));
                }
            }
            SwarmEvent::ConnectionEstablished { connection_id, peer_id, .. } => {
                self.maybe_ours.remove(connection_id);
                key_of(peer_id).and_then(|key| node.health.lock().obstacles.remove(&key));
            }
            SwarmEvent::OutgoingConnectionError { connection_id, peer_id, error } => {
                let mut health = node.health.lock();
                if let Some((_, was_called)) = self.probe.take_if(|(id, _)| id == connection_id) {
                    health.has_looked_for_twin = true;
                    if matches!(error, DialError::LocalPeerId { .. }) && !was_called {
                        health.displaced = Some(Instant::now());
                    }
                } else if let Some(key) = peer_id.as_ref().and_then(key_of) {
                    match obstacle(error).filter(|_| !node.peers.is_connected(key)) {
                        Some(obstacle) => health.obstacles.insert(key, obstacle),
                        None => health.obstacles.remove(&key),
                    };
                }
            }
            _ => {}
        }
    }
}

fn obstacle(error: &DialError) -> Option<Obstacle> {
    match error {
        DialError::WrongPeerId { .. } | DialError::LocalPeerId { .. } => Some(Obstacle::OtherKey),
        // The network's id is Noise's prologue, so the answer of another network does not decrypt.
        // libp2p wraps that error in types that it does not export.
        DialError::Transport(_) if error.to_string().contains("decrypt error") => {
            Some(Obstacle::OtherGenesis)
        }
        _ => None,
    }
}
