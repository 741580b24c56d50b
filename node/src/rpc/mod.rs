//! The gRPC server.

mod blocks;
mod browsers;
mod commit;
mod consortium;
mod encoder;
mod guard;
mod health;
mod history;
mod mailbox;
mod operator;
pub(crate) mod runtime;
pub(crate) mod tls;
mod vouch;

use std::{convert::Infallible, sync::Arc, time::Duration};

use futures::{StreamExt, stream::BoxStream};
use tapestry_proto::v1::{
    self,
    encoder_service_server::EncoderServiceServer,
    ledger_service_server::{LedgerService, LedgerServiceServer},
    mailbox_service_server::MailboxServiceServer,
    operator_service_server::OperatorServiceServer,
    recovery_service_server::RecoveryServiceServer,
    rules_service_server::RulesServiceServer,
    vouch_service_server::VouchServiceServer,
};
use tokio::sync::{Semaphore, mpsc};
use tokio_rustls::TlsAcceptor;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming, transport::Server};
use tower::{layer::layer_fn, limit::GlobalConcurrencyLimitLayer};

pub use self::browsers::Pages;
use self::{browsers::Browsers, guard::Caller};
pub(crate) use self::{
    guard::{Guard, token_hash},
    mailbox::PostOffice,
};
use crate::{Error, Right, node::Node, sockets::Listener, status};

/// Calls in progress; more wait their turn, unread.
const MAX_CALLS: usize = 512;
/// So that one connection cannot take them all.
const MAX_CALLS_PER_CONNECTION: u32 = 128;
const MAX_STREAMS: usize = 128;
/// How long a call may take, and how long a stream waits for a client that has gone quiet.
const TIMEOUT: Duration = Duration::from_secs(60);

type Reply<T> = Result<Response<T>, Status>;
type Replies<T> = BoxStream<'static, Result<T, Status>>;

/// With an `office`, it serves browsers too.
pub(crate) async fn serve(
    node: Arc<Node>,
    tls: Option<TlsAcceptor>,
    listener: Listener,
    office: Option<PostOffice>,
    pages: Arc<Pages>,
) {
    let guarded = |right| {
        let node = node.clone();
        move |request| node.guard.admit(right, request)
    };
    let ledger = Ledger { node: node.clone(), streams: Semaphore::new(MAX_STREAMS).into() };
    let (reporter, health_service) = tonic_health::server::health_reporter();
    tokio::spawn(health::report(node.clone(), reporter).await);
    let connections = futures::stream::unfold(listener, async |mut listener| {
        Some((listener.next().await.0, listener))
    });
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(tapestry_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let pages = office.is_some().then_some(pages);
    let mailbox = office.map(Arc::new).map(|office| {
        tokio::spawn(office.clone().keep_sweeping());
        let service = mailbox::Service { node: node.clone(), office };
        MailboxServiceServer::with_interceptor(service, guarded(Right::Ledger))
    });
    let router = Server::builder()
        .accept_http1(pages.is_some())
        .max_concurrent_streams(MAX_CALLS_PER_CONNECTION)
        // Large commits would else come in frames of 16 KiB, each with its own copy and wake-up.
        .max_frame_size(256 * 1024)
        .http2_keepalive_interval(Some(TIMEOUT))
        .timeout(TIMEOUT)
        .layer(GlobalConcurrencyLimitLayer::new(MAX_CALLS))
        .layer(layer_fn(move |grpc| Browsers { grpc, pages: pages.clone() }))
        .add_service(health_service)
        .add_optional_service(mailbox)
        .add_optional_service(reflection().build_v1().ok())
        .add_optional_service(reflection().build_v1alpha().ok())
        .add_service(LedgerServiceServer::with_interceptor(ledger, guarded(Right::Ledger)))
        .add_service(EncoderServiceServer::with_interceptor(
            encoder::Service::default(),
            guarded(Right::Encoder),
        ))
        .add_service(VouchServiceServer::with_interceptor(
            vouch::Service(node.clone()),
            guarded(Right::Ledger),
        ))
        .add_service(OperatorServiceServer::with_interceptor(
            operator::Service(node.clone()),
            guarded(Right::Operator),
        ))
        .add_service(RulesServiceServer::with_interceptor(
            consortium::Service(node.clone()),
            guarded(Right::Ledger),
        ))
        .add_service(RecoveryServiceServer::with_interceptor(
            consortium::Service(node.clone()),
            guarded(Right::Operator),
        ));
    let stop = node.stop.cancelled();
    let served = match tls {
        Some(tls) => router.serve_with_incoming_shutdown(tls::secure(tls, connections), stop).await,
        None => {
            router.serve_with_incoming_shutdown(connections.map(Ok::<_, Infallible>), stop).await
        }
    };
    if served.is_err() {
        node.fail(Error::Crashed("gRPC server"));
    }
}

struct Ledger {
    node: Arc<Node>,
    streams: Arc<Semaphore>,
}

/// Where a streaming call puts its replies.
struct Outlet<T>(mpsc::Sender<Result<T, Status>>);

impl<T> Outlet<T> {
    async fn send(&self, reply: T) -> Result<(), Status> {
        let sent = self.0.send_timeout(Ok(reply), TIMEOUT).await;
        sent.map_err(|_| Status::deadline_exceeded("the client stopped reading"))
    }
}

impl Ledger {
    /// Runs `produce` as a stream, which ends when it does, or the client leaves, or we stop.
    fn stream<T: Send + 'static, F: Future<Output = Result<(), Status>> + Send + 'static>(
        &self,
        produce: impl FnOnce(Arc<Node>, Outlet<T>) -> F,
    ) -> Reply<Replies<T>> {
        self.node.check_not_departed()?;
        let busy =
            |_| Status::resource_exhausted(format!("{MAX_STREAMS} streams are open; try again"));
        let slot = self.streams.clone().try_acquire_owned().map_err(busy)?;
        let (sender, replies) = mpsc::channel(1);
        let (work, stop) =
            (produce(self.node.clone(), Outlet(sender.clone())), self.node.stop.clone());
        let ending = tokio::spawn(async move {
            let _slot = slot;
            tokio::select! {
                outcome = work => outcome,
                () = sender.closed() => Ok(()),
                () = stop.cancelled() => Err(crate::node::Stopping.into()),
            }
        });
        let failure = async {
            ending.await.unwrap_or_else(|_| Err(Status::internal("the call failed"))).err()
        };
        let failure =
            futures::stream::once(failure).filter_map(|failure| async { failure.map(Err) });
        Ok(Response::new(ReceiverStream::new(replies).chain(failure).boxed()))
    }
}

#[tonic::async_trait]
impl LedgerService for Ledger {
    type CommitStreamStream = Replies<v1::CommitResponse>;
    type FetchStream = Replies<v1::FetchResponse>;
    type VerifyStream = Replies<v1::VerifyResponse>;
    type StreamBlocksStream = Replies<v1::Block>;

    async fn commit(&self, request: Request<v1::CommitRequest>) -> Reply<v1::CommitResponse> {
        commit::commit(&self.node, &caller(&request)?, request.into_inner())
            .await
            .map(Response::new)
    }

    async fn commit_stream(
        &self,
        request: Request<Streaming<v1::CommitRequest>>,
    ) -> Reply<Self::CommitStreamStream> {
        let caller = caller(&request)?;
        self.stream(|node, outlet| commit::stream(node, caller, request.into_inner(), outlet))
    }

    async fn submit(&self, request: Request<v1::SubmitRequest>) -> Reply<v1::CommitResponse> {
        commit::submit(&self.node, &caller(&request)?, request.into_inner())
            .await
            .map(Response::new)
    }

    async fn get_commit_status(
        &self,
        request: Request<v1::GetCommitStatusRequest>,
    ) -> Reply<v1::CommitStatus> {
        self.node.check_in_service()?;
        let abridge = tapestry_proto::wants_abridged(&request);
        commit::status(&self.node, request.into_inner(), abridge).await.map(Response::new)
    }

    async fn fetch(&self, request: Request<v1::FetchRequest>) -> Reply<Self::FetchStream> {
        let permit = history::admit(&self.node, request.into_inner().access)?;
        self.stream(|node, outlet| history::fetch(node, permit, outlet))
    }

    async fn verify(&self, request: Request<v1::VerifyRequest>) -> Reply<Self::VerifyStream> {
        let abridge = tapestry_proto::wants_abridged(&request);
        let mut request = request.into_inner();
        let permit = history::admit(&self.node, request.access.take())?;
        self.stream(|node, outlet| history::verify(node, permit, request, abridge, outlet))
    }

    async fn stream_blocks(
        &self,
        request: Request<v1::StreamBlocksRequest>,
    ) -> Reply<Self::StreamBlocksStream> {
        self.stream(|node, outlet| blocks::stream(node, request.into_inner(), outlet))
    }

    async fn get_node_status(&self, _: Request<v1::GetNodeStatusRequest>) -> Reply<v1::NodeStatus> {
        Ok(Response::new(status::describe(&self.node).await?))
    }
}

fn caller<T>(request: &Request<T>) -> Result<Caller, Status> {
    request.extensions().get().cloned().ok_or_else(|| Status::internal("the call passed no guard"))
}
