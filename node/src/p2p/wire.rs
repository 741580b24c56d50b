//! What members ask of each other, and how it is framed.

use std::{io, sync::Arc};

use borsh::{BorshDeserialize, BorshSerialize};
use futures::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt};
use libp2p::{StreamProtocol, request_response};
use tapestry_ledger::{Entry, Hash, Message, Network, PublicKey, Record, Rules};
use tokio::sync::Semaphore;

use super::farewell::{Answer, Farewell};
use crate::archive::recall::{Recall, Recalled};
use crate::snapshot;

pub(super) const PROTOCOL: StreamProtocol = StreamProtocol::new("/tapestry/1");

/// A page ends with the block that takes it past 2 MiB, and has headers and certificates too.
pub(crate) fn max_message_bytes(network: &Network) -> usize {
    Rules::NEWEST.block_bytes(network) + 3 * 1024 * 1024
}

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Request {
    /// For the replica.
    Consensus(Message),
    /// These are safe in their lakes, and may be mined.
    Offer(Vec<Arc<Entry>>),
    /// Put these on your disk.
    Keep(Vec<Consignment>),
    /// Send the records of these commits, by subject and id.
    Read(Vec<(PublicKey, Hash)>),
    /// Do you hold all the records of these final commits?
    Holds(Vec<Hash>),
    /// From a node that may have been voted out.
    Farewell(Farewell),
    /// Send old history, which my object store cannot give.
    Recall(Recall),
    /// From a node that is starting with an empty lake.
    Snapshot(snapshot::Question),
}

/// An entry and its records, shared between the requests to each of its lakes.
pub(super) type Consignment = (Arc<Entry>, Arc<Vec<Record>>);

#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) enum Response {
    Done,
    /// The request was malformed, or the sender has used up its share.
    Refused,
    /// For the first of the commits asked for, as many as fit.
    Holdings(Vec<Holding>),
    Held(Vec<bool>),
    Farewell(Answer),
    Recalled(Recalled),
    Snapshot(snapshot::Answer),
}

/// What a lake has of one commit.
#[derive(BorshSerialize, BorshDeserialize)]
pub(crate) struct Holding {
    pub(crate) records: Vec<Record>,
    /// How many it knows to be erased, which tells "erased" from "lost".
    pub(crate) erased: u32,
}

/// One message a stream, after its length. Other tasks decode it, so that the swarm stays quick.
pub(super) struct Framing {
    max_bytes: usize,
    /// What one connection may have half read. Absent in the original, which reads nothing.
    room: Option<Arc<Semaphore>>,
}

/// libp2p clones the original for each connection, and that clone for each stream.
impl Clone for Framing {
    fn clone(&self) -> Self {
        let fresh = || Semaphore::new(3 * self.max_bytes).into();
        Self { room: Some(self.room.clone().unwrap_or_else(fresh)), ..*self }
    }
}

impl request_response::Codec for Framing {
    type Protocol = StreamProtocol;
    type Request = Arc<Vec<u8>>;
    type Response = Vec<u8>;

    async fn read_request<T>(&mut self, _: &StreamProtocol, io: &mut T) -> io::Result<Arc<Vec<u8>>>
    where
        T: AsyncRead + Unpin + Send,
    {
        self.read(io).await.map(Arc::new)
    }

    async fn read_response<T>(&mut self, _: &StreamProtocol, io: &mut T) -> io::Result<Vec<u8>>
    where
        T: AsyncRead + Unpin + Send,
    {
        self.read(io).await
    }

    async fn write_request<T>(
        &mut self,
        _: &StreamProtocol,
        io: &mut T,
        bytes: Arc<Vec<u8>>,
    ) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        write(io, &bytes).await
    }

    async fn write_response<T>(
        &mut self,
        _: &StreamProtocol,
        io: &mut T,
        bytes: Vec<u8>,
    ) -> io::Result<()>
    where
        T: AsyncWrite + Unpin + Send,
    {
        write(io, &bytes).await
    }
}

impl Framing {
    pub(super) fn new(network: &Network) -> Self {
        Self { max_bytes: max_message_bytes(network), room: None }
    }

    async fn read(&self, io: &mut (impl AsyncRead + Unpin)) -> io::Result<Vec<u8>> {
        let mut length = [0; 4];
        io.read_exact(&mut length).await?;
        let length = u32::from_le_bytes(length);
        let room = self.room.as_ref().filter(|_| length as usize <= self.max_bytes);
        let room = room.ok_or_else(|| io::Error::other("the message is too large"))?;
        let _room = room.acquire_many(length).await.map_err(io::Error::other)?;
        let mut bytes = vec![0; length as usize];
        io.read_exact(&mut bytes).await.map(|()| bytes)
    }
}

async fn write(io: &mut (impl AsyncWrite + Unpin), bytes: &[u8]) -> io::Result<()> {
    // One write for a small message, since each becomes a packet.
    let (head, rest) = bytes.split_at(bytes.len().min(4096));
    io.write_all(&[&(bytes.len() as u32).to_le_bytes(), head].concat()).await?;
    io.write_all(rest).await
}
