//! The task that owns the swarm: it keeps members connected, and routes what they send.

mod messages;

use std::{
    collections::{BTreeMap, HashMap, hash_map::Entry},
    sync::Arc,
    time::Duration,
};

use futures::StreamExt;
use libp2p::{
    Multiaddr, PeerId, Swarm,
    gossipsub::{self, MessageAcceptance, MessageId},
    request_response::{OutboundRequestId, ResponseChannel},
    swarm::{ListenError, SwarmEvent, dial_opts::DialOpts},
};
use tapestry_ledger::PublicKey;
use tokio::{sync::mpsc, task::JoinSet, time::Instant};
use tracing::{debug, info, warn};

use super::{
    Asking, Command, Link, Share,
    admission::{self, Role},
    lookout::Lookout,
    swarm::{self, Behaviour, BehaviourEvent},
};
use crate::node::Node;

const REDIAL: Duration = Duration::from_millis(500);
/// Strangers can knock as often as they like, and must not fill the log.
const STRANGER_LOG_PAUSE: Duration = Duration::from_secs(10);

pub(crate) struct Switchboard {
    swarm: Swarm<Behaviour>,
    commands: mpsc::UnboundedReceiver<Command>,
    /// The operator's addresses, which win over the chain's.
    configured: BTreeMap<PublicKey, String>,
    members: HashMap<PeerId, Contact>,
    ids: HashMap<PublicKey, PeerId>,
    asking: HashMap<OutboundRequestId, Asking>,
    errands: JoinSet<Errand>,
    next_stranger_log: Instant,
    lookout: Lookout,
    had_withdrawn: bool,
}

struct Contact {
    key: PublicKey,
    role: Role,
    inbound: Share,
    resolving: bool,
}

/// Work that was done off this task, and needs the swarm to finish.
enum Errand {
    Dial(PeerId, Vec<Multiaddr>),
    Probe(Vec<Multiaddr>),
    Respond(ResponseChannel<Vec<u8>>, Vec<u8>),
    Judge(MessageId, PeerId, MessageAcceptance),
    Nothing,
}

impl Switchboard {
    pub(super) fn new(
        swarm: Swarm<Behaviour>,
        commands: mpsc::UnboundedReceiver<Command>,
        configured: BTreeMap<PublicKey, String>,
    ) -> Self {
        Self {
            swarm,
            commands,
            configured,
            members: HashMap::new(),
            ids: HashMap::new(),
            asking: HashMap::new(),
            errands: JoinSet::new(),
            next_stranger_log: Instant::now(),
            lookout: Lookout::default(),
            had_withdrawn: false,
        }
    }

    pub(crate) async fn run(mut self, node: Arc<Node>) {
        let mut participants = node.participants.subscribe();
        participants.mark_changed();
        let mut visitors = node.visitors.subscribe();
        visitors.mark_changed();
        let mut redial = tokio::time::interval(REDIAL);
        loop {
            tokio::select! {
                event = self.swarm.select_next_some() => self.on_event(&node, event),
                Some(command) = self.commands.recv() => self.on_command(command),
                Some(Ok(errand)) = self.errands.join_next() => self.finish(errand),
                Ok(()) = participants.changed() => self.admit_members(&node),
                Ok(()) = visitors.changed() => self.admit_members(&node),
                _ = redial.tick() => self.on_tick(&node),
            }
        }
    }

    fn admit_members(&mut self, node: &Node) {
        let Ok(roles) = admission::roles(node, &self.configured) else { return };
        // A connection is judged when it opens, so one whose peer changes role must open anew.
        let is_outdated = |contact: &Contact| {
            roles.get(&contact.key).is_none_or(|role| role.is_peer() != contact.role.is_peer())
        };
        for (id, contact) in self.members.extract_if(|_, contact| is_outdated(contact)) {
            self.swarm.behaviour_mut().members.disallow_peer(id);
            self.ids.remove(&contact.key);
            node.peers.links.lock().remove(&contact.key);
        }
        for (key, role) in roles {
            let Some(id) = swarm::peer_id(key) else { continue };
            self.swarm.behaviour_mut().members.allow_peer(id);
            self.ids.insert(key, id);
            match self.members.entry(id) {
                Entry::Occupied(contact) => contact.into_mut().role = role,
                Entry::Vacant(place) => {
                    place.insert(Contact {
                        key,
                        role,
                        inbound: Share::default(),
                        resolving: false,
                    });
                }
            }
        }
        self.dial_missing(node);
    }

    fn hang_up_on_silent(&mut self, node: &Node) {
        for (&id, contact) in &self.members {
            if node.peers.with_link(contact.key, |link| link.is_silent()) == Some(true) {
                let _ = self.swarm.disconnect_peer_id(id);
            }
        }
    }

    fn on_tick(&mut self, node: &Node) {
        self.hang_up_on_silent(node);
        if let Some(address) = self.lookout.tick(node) {
            self.errands.spawn(async move { Errand::Probe(swarm::resolve(&address).await) });
        }
        let has_withdrawn = admission::has_withdrawn(node);
        // A twin hangs up for as long as it is one. A node that has left does so once, since the
        // members call it only if they vote it in again.
        if node.health.lock().is_displaced() || (has_withdrawn && !self.had_withdrawn) {
            self.members.keys().for_each(|id| _ = self.swarm.disconnect_peer_id(*id));
        }
        self.had_withdrawn = has_withdrawn;
        self.dial_missing(node);
    }

    fn dial_missing(&mut self, node: &Node) {
        if admission::has_withdrawn(node) {
            return;
        }
        for (&id, contact) in &mut self.members {
            let Role::Peer(address) = &contact.role else { continue };
            if !self.swarm.is_connected(&id) && !std::mem::replace(&mut contact.resolving, true) {
                let address = address.clone();
                self.errands.spawn(async move { Errand::Dial(id, swarm::resolve(&address).await) });
            }
        }
    }

    fn on_command(&mut self, command: Command) {
        let behaviour = self.swarm.behaviour_mut();
        match command {
            // With nobody listening it is lost, like any other gossip.
            Command::Gossip(bytes) => _ = behaviour.gossip.publish(swarm::topic(), bytes),
            Command::Ask(peer, bytes, asking) => {
                if let Some(id) =
                    self.ids.get(&peer).filter(|id| behaviour.requests.is_connected(id))
                {
                    self.asking.insert(behaviour.requests.send_request(id, bytes), asking);
                }
            }
        }
    }

    fn finish(&mut self, errand: Errand) {
        match errand {
            Errand::Dial(id, addresses) => {
                self.members.entry(id).and_modify(|contact| contact.resolving = false);
                let _ = self
                    .swarm
                    .dial(DialOpts::peer_id(id).addresses(addresses).allocate_new_port().build());
            }
            Errand::Probe(addresses) => self.lookout.probe(&mut self.swarm, addresses),
            Errand::Respond(channel, bytes) => {
                _ = self.swarm.behaviour_mut().requests.send_response(channel, bytes)
            }
            Errand::Judge(message, relay, verdict) => {
                self.swarm
                    .behaviour_mut()
                    .gossip
                    .report_message_validation_result(&message, &relay, verdict);
            }
            Errand::Nothing => {}
        }
    }

    fn on_event(&mut self, node: &Arc<Node>, event: SwarmEvent<BehaviourEvent>) {
        self.lookout.observe(node, &event, |id| Some(self.members.get(id)?.key));
        match event {
            SwarmEvent::Behaviour(BehaviourEvent::Requests(event)) => {
                self.on_request_event(node, event)
            }
            SwarmEvent::Behaviour(BehaviourEvent::Gossip(gossipsub::Event::Message {
                propagation_source,
                message_id,
                message,
            })) => self.on_gossip(node, propagation_source, message_id, message),
            SwarmEvent::ConnectionEstablished { peer_id, num_established, .. }
                if num_established.get() == 1 =>
            {
                let Some(&Contact { key, ref role, .. }) = self.members.get(&peer_id) else {
                    return;
                };
                let score = if role.is_peer() { 0.0 } else { swarm::SHUNNED };
                self.swarm.behaviour_mut().gossip.set_application_score(&peer_id, score);
                if !role.is_peer() {
                    return;
                }
                if is_admitted(node) {
                    info!(member = node.name(key), "connected");
                }
                node.peers.links.lock().insert(key, Link::default());
                let node = node.clone();
                self.errands.spawn(async move {
                    let greeted = node.consensus.with(move |replica, now| {
                        replica.greet(key, now);
                        Ok(())
                    });
                    let _ = greeted.await;
                    Errand::Nothing
                });
            }
            SwarmEvent::ConnectionClosed { peer_id, num_established: 0, .. } => {
                let Some(contact) = self.members.get(&peer_id) else { return };
                if is_admitted(node) && contact.role.is_peer() {
                    warn!(member = node.name(contact.key), "disconnected");
                }
                node.peers.links.lock().remove(&contact.key);
            }
            SwarmEvent::IncomingConnectionError {
                send_back_addr,
                error: ListenError::Denied { cause },
                ..
            } if cause.downcast_ref::<libp2p::allow_block_list::NotAllowed>().is_some()
                && Instant::now() >= self.next_stranger_log =>
            {
                self.next_stranger_log = Instant::now() + STRANGER_LOG_PAUSE;
                warn!(from = %send_back_addr, "refused a connection: its key is not a member's");
            }
            SwarmEvent::OutgoingConnectionError { error, .. } => debug!(%error, "could not dial"),
            _ => {}
        }
    }
}

/// Members hang up on a node that they have not voted in, and its knocking is no news.
fn is_admitted(node: &Node) -> bool {
    node.participants.borrow().iter().any(|member| member.key == node.me)
}
