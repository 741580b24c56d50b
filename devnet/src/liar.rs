//! A dishonest node: it passes `Verify` and `GetCommitStatus` to an honest one, and doctors the answers.

use std::{
    convert::Infallible,
    task::{Context, Poll},
};

use anyhow::Result;
use futures::{FutureExt, TryStreamExt, future::BoxFuture, stream};
use tapestry_ledger::{Item, Leaf, Receipt, Shown, codec};
use tapestry_proto::v1::{self, ledger_service_client::LedgerServiceClient};
use tokio::net::TcpListener;
use tokio_util::task::AbortOnDropHandle;
use tonic::{
    Request, Response, Status,
    body::Body,
    codegen::{Service, http},
    server::{Grpc, ServerStreamingService, UnaryService},
    transport::{Channel, Server, server::TcpIncoming},
};
use tonic_prost::ProstCodec;

use crate::NodeProcess;

/// What a [`Liar`] does to the last record of a history. Whichever it is, it also forges receipts.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Lie {
    /// Changes a byte of it.
    Alter,
    /// Adds another like it.
    Invent,
    /// Says that the ledger saw it in 1970.
    Backdate,
    /// Shows its leaf and not the record, as if it had been erased.
    Withhold,
    /// Leaves it out altogether.
    Omit,
}

/// Serves until dropped.
pub struct Liar {
    url: String,
    _server: AbortOnDropHandle<Result<(), tonic::transport::Error>>,
}

impl Liar {
    /// Stands in front of `honest`, on a free loopback port.
    pub async fn start(honest: &NodeProcess, lie: Lie) -> Result<Self> {
        let listener = TcpListener::bind("127.0.0.1:0").await?;
        let url = format!("http://{}", listener.local_addr()?);
        let server = Server::builder()
            .serve_with_incoming(Doctor { honest: honest.rpc(), lie }, TcpIncoming::from(listener));
        Ok(Self { url, _server: AbortOnDropHandle::new(tokio::spawn(server)) })
    }

    /// Its gRPC URL.
    pub fn url(&self) -> String {
        self.url.clone()
    }
}

#[derive(Clone)]
struct Doctor {
    honest: LedgerServiceClient<Channel>,
    lie: Lie,
}

impl Service<http::Request<Body>> for Doctor {
    type Response = http::Response<Body>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: http::Request<Body>) -> Self::Future {
        let doctor = self.clone();
        async move {
            Ok(if request.uri().path().ends_with("/GetCommitStatus") {
                Grpc::new(ProstCodec::default()).unary(doctor, request).await
            } else {
                Grpc::new(ProstCodec::default()).server_streaming(doctor, request).await
            })
        }
        .boxed()
    }
}

impl ServerStreamingService<v1::VerifyRequest> for Doctor {
    type Response = v1::VerifyResponse;
    type ResponseStream = stream::Iter<std::vec::IntoIter<Result<v1::VerifyResponse, Status>>>;
    type Future = BoxFuture<'static, Result<Response<Self::ResponseStream>, Status>>;

    fn call(&mut self, request: Request<v1::VerifyRequest>) -> Self::Future {
        let Self { mut honest, lie } = self.clone();
        async move {
            let mut pages: Vec<_> =
                honest.verify(request.into_inner()).await?.into_inner().try_collect().await?;
            if let Some(page) = pages.last_mut() {
                let last = page.items.pop().and_then(|item| codec::decode(&item).ok());
                page.items.extend(
                    last.into_iter()
                        .flat_map(|item| lie.tell(item))
                        .map(|item| codec::encode(&item)),
                );
            }
            Ok(Response::new(stream::iter(pages.into_iter().map(Ok).collect::<Vec<_>>())))
        }
        .boxed()
    }
}

impl UnaryService<v1::GetCommitStatusRequest> for Doctor {
    type Response = v1::CommitStatus;
    type Future = BoxFuture<'static, Result<Response<Self::Response>, Status>>;

    fn call(&mut self, request: Request<v1::GetCommitStatusRequest>) -> Self::Future {
        let mut honest = self.honest.clone();
        async move {
            let mut status = honest.get_commit_status(request.into_inner()).await?.into_inner();
            if let Ok(mut receipt) = codec::decode::<Receipt>(&status.receipt) {
                receipt.entry.signature.0[0] ^= 1;
                status.receipt = codec::encode(&receipt);
            }
            Ok(Response::new(status))
        }
        .boxed()
    }
}

impl Lie {
    fn tell(self, mut item: Item) -> Vec<Item> {
        match (self, &mut item.leaf, &mut item.shown) {
            (Self::Omit, ..) => return Vec::new(),
            (Self::Invent, ..) => return vec![item.clone(), item],
            (Self::Withhold, _, shown) => *shown = Shown::Nothing,
            (
                Self::Backdate,
                Leaf::Record { witnessed, .. } | Leaf::Erasure { witnessed, .. },
                _,
            ) => witnessed.0 = 0,
            (Self::Alter, _, Shown::Record(record)) => {
                record.sealed.iter_mut().take(1).for_each(|byte| *byte ^= 1)
            }
            (Self::Alter, _, Shown::Metadata(metadata)) => metadata.day.0 ^= 1,
            (Self::Alter, _, Shown::Nothing) => {}
        }
        vec![item]
    }
}
