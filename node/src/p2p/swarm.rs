//! How the libp2p swarm is put together, and how members' keys and addresses map onto it.

use std::{error::Error as StdError, net::SocketAddr, time::Duration};

use libp2p::{
    Multiaddr, PeerId, Swarm, SwarmBuilder, allow_block_list, connection_limits, core::upgrade,
    gossipsub, identity, multiaddr::Protocol, noise, request_response, swarm::NetworkBehaviour,
    tcp, yamux,
};
use tapestry_ledger::{Network, PublicKey};
use zeroize::Zeroizing;

use super::wire::{Framing, PROTOCOL};
use crate::{Error, sockets::Shares};

pub(super) const MAX_GOSSIP_BYTES: usize = 32 * 1024;
/// Below every threshold of gossipsub's, so that such a peer is neither heard nor told anything.
pub(super) const SHUNNED: f64 = -1e6;
/// Enough for 4 MiB of blocks at 300 kbit/s. A silent peer is dropped much sooner.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(120);

#[derive(NetworkBehaviour)]
pub(super) struct Behaviour {
    // First, so that no other behaviour ever sees a stranger.
    pub(super) members: allow_block_list::Behaviour<allow_block_list::AllowedPeers>,
    limits: connection_limits::Behaviour,
    pub(super) gossip: gossipsub::Behaviour,
    pub(super) requests: request_response::Behaviour<Framing>,
}

pub(super) fn topic() -> gossipsub::IdentTopic {
    gossipsub::IdentTopic::new("/tapestry/1/consensus")
}

pub(super) fn listen(
    network: &Network,
    seed: Zeroizing<[u8; 32]>,
    address: SocketAddr,
) -> Result<Swarm<Behaviour>, Error> {
    let build = || -> Result<_, Box<dyn StdError>> {
        // libp2p shares its port with any other listener that allows it, so look first.
        drop(std::net::TcpListener::bind(address)?);
        // The prologue makes the handshake fail between different networks.
        let noise = |key: &identity::Keypair| {
            noise::Config::new(key).map(|noise| noise.with_prologue(network.id().0.into()))
        };
        let mut swarm =
            SwarmBuilder::with_existing_identity(identity::Keypair::ed25519_from_bytes(seed)?)
                .with_tokio()
                .with_tcp(tcp::Config::new().nodelay(true), noise, yamux::Config::default)?
                .with_behaviour(|key| behaviour(key, network))?
                .with_swarm_config(|config| {
                    // Members speak one protocol, so a request need not wait to hear that they do.
                    config
                        .with_substream_upgrade_protocol_override(upgrade::Version::V1Lazy)
                        .with_idle_connection_timeout(Duration::from_secs(3600))
                })
                .with_connection_timeout(Duration::from_secs(5))
                .build();
        swarm.behaviour_mut().gossip.subscribe(&topic())?;
        swarm.listen_on(Multiaddr::from(address.ip()).with(Protocol::Tcp(address.port())))?;
        Ok(swarm)
    };
    build().map_err(|problem| Error::Listen {
        address: address.to_string(),
        problem: problem.to_string(),
    })
}

fn behaviour(
    key: &identity::Keypair,
    network: &Network,
) -> Result<Behaviour, Box<dyn StdError + Send + Sync>> {
    let gossip = gossipsub::ConfigBuilder::default()
        // Nothing is forwarded until the replica has seen it.
        .validate_messages()
        .max_transmit_size(2 * MAX_GOSSIP_BYTES)
        .connection_handler_queue_len(256)
        .build()?;
    let mut gossip =
        gossipsub::Behaviour::new(gossipsub::MessageAuthenticity::Signed(key.clone()), gossip)?;
    // Scores serve only to keep gossip from former members, so nothing else may move them.
    let scores = gossipsub::PeerScoreParams {
        app_specific_weight: 1.0,
        ip_colocation_factor_weight: 0.0,
        behaviour_penalty_weight: 0.0,
        slow_peer_weight: 0.0,
        retain_score: Duration::ZERO,
        ..Default::default()
    };
    gossip.with_peer_score(scores, Default::default())?;
    let limits = connection_limits::ConnectionLimits::default()
        .with_max_pending_incoming(Some(Shares::of_limit().handshakes as u32))
        // Both sides dial, and both may succeed.
        .with_max_established_per_peer(Some(2));
    let requests = request_response::Config::default()
        .with_request_timeout(REQUEST_TIMEOUT)
        .with_max_concurrent_streams(128);
    Ok(Behaviour {
        members: Default::default(),
        limits: connection_limits::Behaviour::new(limits),
        gossip,
        requests: request_response::Behaviour::with_codec(
            Framing::new(network),
            [(PROTOCOL, request_response::ProtocolSupport::Full)],
            requests,
        ),
    })
}

pub(super) fn peer_id(key: PublicKey) -> Option<PeerId> {
    let key = identity::ed25519::PublicKey::try_from_bytes(&key.0).ok()?;
    Some(identity::PublicKey::from(key).to_peer_id())
}

/// The IP addresses behind a member's multiaddress, by the system's resolver.
pub(super) async fn resolve(address: &str) -> Vec<Multiaddr> {
    let Ok(address) = address.parse::<Multiaddr>() else { return Vec::new() };
    let (host, port) = match (address.iter().next(), address.iter().nth(1)) {
        (
            Some(Protocol::Dns(host) | Protocol::Dns4(host) | Protocol::Dns6(host)),
            Some(Protocol::Tcp(port)),
        ) => (host.into_owned(), port),
        _ => return vec![address],
    };
    let found = tokio::net::lookup_host((host, port)).await.into_iter().flatten();
    found.map(|found| Multiaddr::from(found.ip()).with(Protocol::Tcp(port))).collect()
}
