//! Routes the members' connections through this process, where they can be cut.

use anyhow::Result;
use tokio::{
    net::{TcpListener, TcpStream},
    sync::watch,
    task::JoinSet,
};

use crate::{NodeProcess, process::multiaddress};

/// One relay for each ordered pair of nodes.
pub(crate) struct Relays {
    /// The nodes on the far side of the partition.
    apart: watch::Sender<Vec<usize>>,
    tasks: JoinSet<()>,
}

impl Relays {
    /// Points every node's settings at the relays. It takes effect when they start.
    pub(crate) async fn between(nodes: &[NodeProcess]) -> Result<Self> {
        let mut relays = Self { apart: watch::Sender::new(Vec::new()), tasks: JoinSet::new() };
        relays.connect(nodes, |_, _| true).await.map(|()| relays)
    }

    /// The same for the `wanted` pairs of places. A node that is running dials the other directly
    /// until its next start.
    pub(crate) async fn connect(
        &mut self,
        nodes: &[NodeProcess],
        wanted: impl Fn(usize, usize) -> bool,
    ) -> Result<()> {
        for (from, dialler) in nodes.iter().enumerate() {
            let is_wanted = |(to, _): &(usize, _)| *to != from && wanted(from, *to);
            for (to, dialled) in nodes.iter().enumerate().filter(is_wanted) {
                let listener = TcpListener::bind("127.0.0.1:0").await?;
                dialler
                    .folder()
                    .add_peer(dialled.member().key, &multiaddress(listener.local_addr()?))?;
                let (target, apart) = (dialled.p2p(), self.apart.subscribe());
                self.tasks.spawn(async move {
                    let is_cut =
                        move |apart: &Vec<usize>| apart.contains(&from) != apart.contains(&to);
                    while let Ok((near, _)) = listener.accept().await {
                        let mut apart = apart.clone();
                        tokio::spawn(async move {
                            tokio::select! {
                                biased;
                                _ = async { apart.wait_for(is_cut).await.is_ok() } => {}
                                _ = carry(near, target) => {}
                            }
                        });
                    }
                });
            }
        }
        Ok(())
    }

    /// Cuts `apart` off from the rest. With none, it heals the network.
    pub(crate) fn partition(&self, apart: Vec<usize>) {
        self.apart.send_replace(apart);
    }
}

async fn carry(mut near: TcpStream, target: std::net::SocketAddr) -> std::io::Result<()> {
    let mut far = TcpStream::connect(target).await?;
    near.set_nodelay(true).and(far.set_nodelay(true))?;
    tokio::io::copy_bidirectional(&mut near, &mut far).await.map(drop)
}
