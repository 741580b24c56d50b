//! One node's process, and the things that can be done to it.

use std::{
    fs::{self, File},
    net::SocketAddr,
    path::PathBuf,
    process::{ChildStdin, ExitStatus, Stdio},
};

use anyhow::{Context, Result, bail};
use rustix::process::{Pid, Signal, kill_process};
use tapestry_ledger::{Member, PublicKey};
use tapestry_node::Folder;
use tapestry_proto::v1::{self, ledger_service_client::LedgerServiceClient};
use tonic::transport::{Channel, Endpoint};

use crate::eventually;

/// A member's folder, and its process while it runs. The process ends when this is dropped.
pub struct NodeProcess {
    binary: PathBuf,
    folder: Folder,
    key: PublicKey,
    grpc: SocketAddr,
    p2p: SocketAddr,
    /// The node stops when its standard input closes, so it never outlives us.
    child: Option<(std::process::Child, Option<ChildStdin>)>,
}

impl NodeProcess {
    pub(crate) fn new(binary: PathBuf, folder: Folder) -> Result<Self> {
        let (config, key) = (folder.config()?, folder.key()?.public());
        Ok(Self { binary, folder, key, grpc: config.grpc, p2p: config.p2p, child: None })
    }

    /// Its folder.
    pub fn folder(&self) -> &Folder {
        &self.folder
    }

    /// Its gRPC URL.
    pub fn url(&self) -> String {
        format!("http://{}", self.grpc)
    }

    /// How the chain names it.
    pub fn member(&self) -> Member {
        let name =
            self.folder.path().file_name().unwrap_or_default().to_string_lossy().into_owned();
        Member { name, key: self.key, address: multiaddress(self.p2p) }
    }

    /// Its process id, while it runs.
    pub fn pid(&self) -> Option<u32> {
        self.child.as_ref().map(|(child, _)| child.id())
    }

    /// All that it has logged.
    pub fn log(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.log_path()).unwrap_or_default()).into_owned()
    }

    /// A fresh gRPC connection to it.
    pub fn rpc(&self) -> LedgerServiceClient<Channel> {
        LedgerServiceClient::new(self.channel())
    }

    /// The same, for other services.
    pub fn channel(&self) -> Channel {
        Endpoint::from_shared(self.url()).expect("a socket address makes a URL").connect_lazy()
    }

    /// What it says of itself, if it answers promptly.
    pub async fn status(&self) -> Option<v1::NodeStatus> {
        let mut rpc = self.rpc();
        let asked = tokio::time::timeout(
            std::time::Duration::from_secs(2),
            rpc.get_node_status(v1::GetNodeStatusRequest {}),
        );
        Some(asked.await.ok()?.ok()?.into_inner())
    }

    /// Waits until its status shows that `what` is so.
    pub async fn until(
        &self,
        what: &str,
        holds: impl Fn(&v1::NodeStatus) -> bool,
    ) -> Result<v1::NodeStatus> {
        let waited = eventually(what, async || self.status().await.filter(&holds)).await;
        waited.with_context(|| self.last_words())
    }

    /// Starts it, and waits until it answers.
    pub async fn start(&mut self) -> Result<()> {
        self.spawn()?;
        let answered = eventually("the node answers", async || match self.exited() {
            Some(_) => Some(false),
            None => self.status().await.map(|_| true),
        });
        if !answered.await? {
            bail!("a node did not start: {}", self.last_words());
        }
        Ok(())
    }

    /// Asks it to stop, and waits until it has.
    pub async fn stop(&mut self) -> Result<Option<ExitStatus>> {
        if self.child.is_none() {
            return Ok(None);
        }
        self.signal(Signal::TERM);
        self.resume();
        eventually("the node stops", async || self.exited()).await.map(Some)
    }

    /// `kill -9`.
    pub fn kill(&mut self) {
        if let Some((mut child, _)) = self.child.take() {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }

    /// Freezes it, with its sockets open.
    pub fn pause(&self) {
        self.signal(Signal::STOP);
    }

    /// Thaws it.
    pub fn resume(&self) {
        self.signal(Signal::CONT);
    }

    /// Kills it and deletes all but its key and settings.
    pub fn wipe(&mut self) -> Result<()> {
        self.kill();
        fs::remove_dir_all(self.folder.lake_path()).context("cannot wipe the lake")
    }

    /// How it ended, if it just has.
    pub fn exited(&mut self) -> Option<ExitStatus> {
        let status = self.child.as_mut()?.0.try_wait().ok()??;
        self.child = None;
        Some(status)
    }

    /// Runs one of its operator's commands on its folder, and gives the result.
    pub(crate) async fn operate(&self, words: &[&str]) -> Result<serde_json::Value> {
        let mut command = self.command();
        command.args(words).args(["--json", "--timeout", "60s", "--dir"]).arg(self.folder.path());
        let mut command = tokio::process::Command::from(command);
        let output = command.stdin(Stdio::null()).kill_on_drop(true).output().await?;
        if !output.status.success() {
            bail!("`{}`: {}", words.join(" "), String::from_utf8_lossy(&output.stderr).trim());
        }
        Ok(serde_json::from_slice(&output.stdout)?)
    }

    pub(crate) fn p2p(&self) -> SocketAddr {
        self.p2p
    }

    pub(crate) fn spawn(&mut self) -> Result<()> {
        if self.child.is_none() {
            let log = File::options().create(true).append(true).open(self.log_path())?;
            let mut command = self.command();
            command.args(["node", "run", "--stop-with-stdin", "--dir"]).arg(self.folder.path());
            let spawned = command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(log).spawn();
            let mut child =
                spawned.with_context(|| format!("cannot run {}", self.binary.display()))?;
            let stdin = child.stdin.take();
            self.child = Some((child, stdin));
        }
        Ok(())
    }

    pub(crate) fn raw_pid(&self) -> Option<Pid> {
        self.child.as_ref().map(|(child, _)| Pid::from_child(child))
    }

    pub(crate) fn signal(&self, signal: Signal) {
        if let Some(pid) = self.raw_pid() {
            let _ = kill_process(pid, signal);
        }
    }

    fn command(&self) -> std::process::Command {
        let mut command = std::process::Command::new(&self.binary);
        // An override meant for one real node would hit all of these.
        for (name, _) in std::env::vars_os()
            .filter(|(name, _)| name.to_string_lossy().starts_with("TAPESTRY_NODE_"))
        {
            command.env_remove(name);
        }
        command
    }

    fn log_path(&self) -> PathBuf {
        self.folder.path().join("node.log")
    }

    pub(crate) fn last_words(&self) -> String {
        let log = self.log();
        let lines: Vec<_> = log.lines().collect();
        format!(
            "{} ends:\n{}",
            self.log_path().display(),
            lines[lines.len().saturating_sub(8)..].join("\n")
        )
    }
}

impl Drop for NodeProcess {
    fn drop(&mut self) {
        self.kill();
    }
}

pub(crate) fn multiaddress(address: SocketAddr) -> String {
    format!("/ip4/{}/tcp/{}", address.ip(), address.port())
}
