//! Routes the requests, answers and gossip that arrive, each within its sender's share.

use std::sync::Arc;

use libp2p::{
    PeerId,
    gossipsub::{self, MessageAcceptance, MessageId},
    request_response::{self, OutboundFailure},
};
use tapestry_ledger::codec;

use super::{Errand, Switchboard};
use crate::{
    node::Node,
    p2p::{Link, Response, admission::Role, answer, farewell},
};

impl Switchboard {
    pub(super) fn on_request_event(
        &mut self,
        node: &Arc<Node>,
        event: request_response::Event<Arc<Vec<u8>>, Vec<u8>>,
    ) {
        use request_response::{Event, Message};
        match event {
            Event::Message { peer, message: Message::Request { request, channel, .. }, .. } => {
                let contact = self.members.get(&peer);
                let Some((contact, share)) =
                    contact.and_then(|it| Some((it, it.inbound.take(request.len())?)))
                else {
                    return self
                        .finish(Errand::Respond(channel, codec::encode(&Response::Refused)));
                };
                let (node, key, role) = (node.clone(), contact.key, contact.role.clone());
                node.peers.with_link(key, Link::heard);
                self.errands.spawn(async move {
                    let response = match role {
                        Role::Peer(_) => answer::request(&node, key, request).await,
                        Role::Former(left) => farewell::request(&node, key, left, request).await,
                    };
                    drop(share);
                    Errand::Respond(channel, codec::encode(&response))
                });
            }
            Event::Message {
                peer, message: Message::Response { request_id, response }, ..
            } => {
                if let Some(asking) = self.asking.remove(&request_id) {
                    if let Some(contact) = self.members.get(&peer) {
                        let took = asking.sent.elapsed();
                        node.peers
                            .with_link(contact.key, |link| link.answered(response.len(), took));
                    }
                    let _ = asking.answer.send(response);
                }
            }
            Event::OutboundFailure { peer, request_id, error, .. } => {
                self.asking.remove(&request_id);
                if matches!(error, OutboundFailure::Timeout) {
                    let _ = self.swarm.disconnect_peer_id(peer);
                }
            }
            Event::InboundFailure { .. } | Event::ResponseSent { .. } => {}
        }
    }

    /// Gossip counts against its author's share, not against that of whoever relayed it.
    pub(super) fn on_gossip(
        &mut self,
        node: &Arc<Node>,
        relay: PeerId,
        id: MessageId,
        message: gossipsub::Message,
    ) {
        let author = message.source.and_then(|source| self.members.get(&source));
        let author = author.filter(|author| author.role.is_peer());
        let Some((key, share)) =
            author.and_then(|it| Some((it.key, it.inbound.take(message.data.len())?)))
        else {
            return self.finish(Errand::Judge(id, relay, MessageAcceptance::Ignore));
        };
        let node = node.clone();
        self.errands.spawn(async move {
            let sound = answer::gossip(&node, key, &message.data).await;
            drop(share);
            Errand::Judge(
                id,
                relay,
                if sound { MessageAcceptance::Accept } else { MessageAcceptance::Ignore },
            )
        });
    }
}
