//! A network of one node inside this process, for the tests of programs that use the SDK.

use std::{path::PathBuf, thread::JoinHandle, time::Duration};

use anyhow::Result;
use tapestry_client::Client;
use tempfile::TempDir;
use tokio_util::sync::CancellationToken;

use crate::{Devnet, Hosts, Plan, eventually};

/// A real node on loopback, with a mailbox and a real lake in a temporary folder. Both go when this is dropped.
pub struct Sandbox {
    devnet: Devnet,
    stop: CancellationToken,
    node: Option<JoinHandle<Result<(), tapestry_node::Error>>>,
    _folder: TempDir,
}

impl Sandbox {
    /// Starts the node, and waits until blocks become final.
    pub async fn start() -> Result<Self> {
        Self::listing(&Hosts::default()).await
    }

    /// The same, with a node that vouches for accounts at `hosts`.
    pub async fn listing(hosts: &Hosts) -> Result<Self> {
        let folder = tempfile::tempdir()?;
        // No process is started, so the plan needs no binary.
        let plan = Plan { interval: Duration::from_millis(50), ..Plan::new("", 1) };
        let devnet = Devnet::found(&plan, folder.path())?;
        devnet.list_hosts(hosts)?;
        devnet.serve_sites()?;
        let stop = CancellationToken::new();
        let node = std::thread::spawn({
            let (folder, stop) = (devnet.nodes[0].folder().clone(), stop.clone());
            move || tapestry_node::run(&folder, &stop)
        });
        let sandbox = Self { devnet, stop, node: Some(node), _folder: folder };
        let is_ready = async || sandbox.devnet.nodes[0].status().await.filter(|it| it.ready);
        eventually("the sandbox's node is ready", is_ready).await?;
        Ok(sandbox)
    }

    /// The file to give to clients.
    pub fn network_file(&self) -> PathBuf {
        self.devnet.network_file()
    }

    /// A client of the node.
    pub fn client(&self) -> Result<Client> {
        self.devnet.client()
    }
}

impl Drop for Sandbox {
    fn drop(&mut self) {
        self.stop.cancel();
        // The lake must close before its folder goes.
        self.node.take().map(JoinHandle::join);
    }
}
