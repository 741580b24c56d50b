//! etcd over gRPC: durable and replicated, with no signatures or proofs.

use std::{num::NonZero, path::Path, process::Command, time::Duration};

use anyhow::{Context, Result, ensure};
use prost::Message;
use rand::{Rng, RngExt, SeedableRng, rngs::SmallRng};
use tapestry_devnet::{Port, eventually};
use tokio::{
    task::JoinSet,
    time::{Instant, timeout_at},
};
use tonic::{
    Code, Request, Status,
    client::Grpc,
    codegen::http::uri::PathAndQuery,
    transport::{Channel, Endpoint},
};
use tonic_prost::ProstCodec;

use super::{Server, Tuning, installed, last_words};
use crate::{
    cases::{Load, RECORD_BYTES},
    machine::{self, Stopwatch},
    ours::SUBJECTS,
    results::Rate,
};

/// The default of 2 GiB would fill within the minute.
const QUOTA_BYTES: u64 = 64 << 30;

struct Member {
    name: String,
    client: Port,
    peer: Port,
}

/// Loads a fresh cluster, and counts the records that it acknowledges.
pub(crate) async fn measure(
    cache: &Path,
    Load { nodes, batch, .. }: Load,
    duration: Duration,
    tuning: &Tuning,
) -> Result<Rate> {
    let dir = machine::scratch(cache)?;
    let members: Vec<_> = (0..nodes).map(Member::new).collect::<Result<_>>()?;
    let spawn = |member: &Member| member.spawn(&installed(cache, "etcd"), dir.path(), &members);
    let servers: Vec<_> = members.iter().map(spawn).collect::<Result<_>>()?;
    let leader = eventually("etcd has a leader", async || leader(&members).await).await;
    let leader = leader.with_context(|| last_words(&dir.path().join("node0.log")))?;

    let targets = if tuning.etcd_spread { &members } else { std::slice::from_ref(leader) };
    let connections = targets.iter().cycle().take(targets.len() * tuning.etcd_connections.get());
    let channels: Vec<_> = connections.map(Member::connect).collect::<Result<_>>()?;
    let in_flight = tuning.etcd_in_flight.map_or(best_in_flight(batch), NonZero::get);

    let stopwatch = Stopwatch::start(servers.iter().map(Server::pid))?;
    let deadline = Instant::now() + duration;
    let mut writers = JoinSet::new();
    for channel in channels.iter().cycle().take(in_flight) {
        writers.spawn(write(channel.clone(), batch, deadline));
    }
    let records = writers.join_all().await.into_iter().sum::<Result<u64>>()?;
    let rate = stopwatch.rate(records)?;
    ensure!(records > 0, "etcd acknowledged nothing");
    Ok(rate)
}

fn best_in_flight(batch: usize) -> usize {
    if batch == 1 { 1024 } else { 64 }
}

impl Member {
    fn new(index: usize) -> Result<Self> {
        Ok(Self { name: format!("node{index}"), client: Port::reserve()?, peer: Port::reserve()? })
    }

    fn spawn(&self, etcd: &Path, dir: &Path, all: &[Self]) -> Result<Server> {
        let cluster: Vec<_> =
            all.iter().map(|it| format!("{}={}", it.name, url(&it.peer))).collect();
        let mut command = Command::new(etcd);
        command
            .args(["--name", &self.name, "--initial-cluster", &cluster.join(",")])
            .args(["--listen-client-urls", &url(&self.client)])
            .args(["--advertise-client-urls", &url(&self.client)])
            .args(["--listen-peer-urls", &url(&self.peer)])
            .args(["--initial-advertise-peer-urls", &url(&self.peer)])
            .args(["--quota-backend-bytes", &QUOTA_BYTES.to_string()])
            // Under load it would otherwise spend time on a warning for each slow request.
            .args(["--logger", "zap", "--log-level", "error"])
            .arg("--data-dir")
            .arg(dir.join(&self.name));
        Server::spawn(&mut command, &dir.join(format!("{}.log", self.name)))
    }

    fn connect(&self) -> Result<Channel> {
        Ok(Endpoint::from_shared(url(&self.client))?.connect_lazy())
    }
}

fn url(port: &Port) -> String {
    format!("http://{}", port.address())
}

/// The leader, once every member answers.
async fn leader(members: &[Member]) -> Option<&Member> {
    let mut leader = None;
    for member in members {
        let channel = member.connect().ok()?;
        let asked = call(channel, "/etcdserverpb.Maintenance/Status", ());
        let status: StatusResponse =
            timeout_at(Instant::now() + Duration::from_secs(1), asked).await.ok()?.ok()?;
        if status.header?.member_id == status.leader {
            leader = Some(member);
        }
    }
    leader
}

/// Sends one request after another, and gives how many records were acknowledged in time.
async fn write(channel: Channel, batch: usize, deadline: Instant) -> Result<u64> {
    let (mut dice, mut records) = (SmallRng::from_rng(&mut rand::rng()), 0);
    while Instant::now() < deadline {
        match timeout_at(deadline, put(channel.clone(), batch, &mut dice)).await {
            Ok(Ok(())) => records += batch as u64,
            // An overloaded cluster sheds requests, and may change its leader.
            Ok(Err(busy)) if matches!(busy.code(), Code::Unavailable | Code::ResourceExhausted) => {
                tokio::time::sleep(Duration::from_millis(10)).await;
            }
            Ok(Err(refusal)) => return Err(refusal).context("etcd refused a write"),
            Err(_) => break,
        }
    }
    Ok(records)
}

/// Stores `batch` new records of one subject, under keys as short as will keep them apart.
async fn put(channel: Channel, batch: usize, dice: &mut SmallRng) -> Result<(), Status> {
    let (subject, request) = (dice.random_range(..SUBJECTS) as u16, dice.random::<[u8; 8]>());
    let mut record = |index: usize| {
        let mut value = vec![0; RECORD_BYTES];
        dice.fill_bytes(&mut value);
        PutRequest { key: [&subject.to_be_bytes()[..], &request, &[index as u8]].concat(), value }
    };
    if batch == 1 {
        return call(channel, "/etcdserverpb.KV/Put", record(0)).await;
    }
    let success = (0..batch).map(|index| RequestOp { request_put: Some(record(index)) }).collect();
    call(channel, "/etcdserverpb.KV/Txn", TxnRequest { success }).await
}

async fn call<Reply: Message + Default + 'static>(
    channel: Channel,
    method: &'static str,
    request: impl Message + 'static,
) -> Result<Reply, Status> {
    let mut grpc = Grpc::new(channel);
    grpc.ready().await.map_err(|error| Status::unavailable(error.to_string()))?;
    let path = PathAndQuery::from_static(method);
    Ok(grpc.unary(Request::new(request), path, ProstCodec::default()).await?.into_inner())
}

// The fields that we need of etcd's api/etcdserverpb/rpc.proto.

#[derive(Message)]
struct PutRequest {
    #[prost(bytes, tag = 1)]
    key: Vec<u8>,
    #[prost(bytes, tag = 2)]
    value: Vec<u8>,
}

#[derive(Message)]
struct TxnRequest {
    #[prost(message, repeated, tag = 2)]
    success: Vec<RequestOp>,
}

#[derive(Message)]
struct RequestOp {
    #[prost(message, optional, tag = 2)]
    request_put: Option<PutRequest>,
}

#[derive(Message)]
struct StatusResponse {
    #[prost(message, optional, tag = 1)]
    header: Option<ResponseHeader>,
    #[prost(uint64, tag = 4)]
    leader: u64,
}

#[derive(Message)]
struct ResponseHeader {
    #[prost(uint64, tag = 2)]
    member_id: u64,
}
