//! What replicas say to each other. Any message may be lost, repeated or late.

use std::sync::Arc;

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Block, Checkpoint, Entry, Hash, Invalid, PublicKey, Quorum, Rules, Time, Vote};

/// A message from one replica to another.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Message {
    /// A block that the sender has just mined.
    Block(Arc<Block>),
    /// A vote that the sender has just cast.
    Vote(Vote),
    /// Sent steadily, so that whatever was lost is noticed.
    Status(Box<Status>),
    /// Asks for the blocks after the first of these that is on the receiver's best chain.
    GetBlocks(Vec<Checkpoint>),
    /// A page of the sender's best chain.
    Blocks {
        /// Oldest first.
        blocks: Vec<CertifiedBlock>,
        /// Whether the chain goes on.
        more: bool,
    },
    /// The sender has found a large block on this parent, and will send it once it has run it.
    Found(Checkpoint),
    /// Which rules the sender has. This layout never changes, so that any later program can say it.
    Hello {
        /// The newest that its program knows.
        knows: Rules,
        /// Those of its last final block.
        in_force: Rules,
    },
    /// The sender's own entry, to be mined: a founder's vote on the rules, or a newcomer's ballot.
    Motion(Arc<Entry>),
}

/// Where a replica stands.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Status {
    /// Its clock.
    pub clock: Time,
    /// The end of its best chain.
    pub tip: Checkpoint,
    /// The proofs of its last final block and its highest justified one.
    pub quorums: [Option<Quorum>; 2],
    /// Its own highest vote, and the highest that it has seen from the receiver.
    pub votes: [Option<Vote>; 2],
}

/// A block, with its certificate if it has one. A block below a certified one is final too.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct CertifiedBlock {
    /// The block.
    pub block: Arc<Block>,
    /// A quorum for the link from it to its child.
    pub certificate: Option<Quorum>,
}

/// What a replica wants of its driver.
#[derive(Clone, Debug)]
pub enum Output {
    /// Tell everybody.
    Broadcast(Message),
    /// Tell one member.
    Send(PublicKey, Message),
    /// These entries have become final.
    Settled(Vec<Hash>),
    /// A member sent something that breaks the rules; worth a line in the log.
    Refused(PublicKey, Invalid),
}
