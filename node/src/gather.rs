//! Collects records from whichever lakes have them, checking each against the chain.

use std::time::Duration;

use ahash::{HashMap, HashSet};
use tapestry_lake::{Segment, SegmentId};
use tapestry_ledger::{Fingerprint, Hash, PublicKey, Record};
use tracing::warn;

use crate::{
    archive::read::Unpacker,
    node::{Node, Stopping},
    p2p::{Request, Response},
};

/// How long one lake gets before the next is asked, unless its link has proved slow.
const PATIENCE: Duration = Duration::from_secs(3);

/// The search for one segment's records.
pub(crate) struct Search {
    pub(crate) id: SegmentId,
    pub(crate) found: HashMap<Fingerprint, Record>,
    missing: HashSet<Fingerprint>,
    entry: Hash,
    erased: usize,
    /// A lake knows of an erasure here that we do not know of yet.
    pub(crate) overtaken: bool,
    /// A lake that might have had the rest did not answer, or our own object store did not.
    pub(crate) unanswered: bool,
}

impl Search {
    pub(crate) fn is_complete(&self) -> bool {
        self.missing.is_empty()
    }

    /// How many records every member was asked for, and none has.
    pub(crate) fn lost(&self) -> usize {
        if self.unanswered || self.overtaken { 0 } else { self.missing.len() }
    }

    /// Keeps the records that are wanted, and gives the number that are not what the chain names.
    fn take(&mut self, node: &Node, records: Vec<Record>) -> usize {
        let mut wrong = 0;
        for record in records {
            let fingerprint = record.fingerprint(&node.network, self.id.0);
            if self.missing.remove(&fingerprint) {
                self.found.insert(fingerprint, record);
            } else if !self.found.contains_key(&fingerprint) {
                wrong += 1;
            }
        }
        wrong
    }
}

/// Looks for each segment's unerased records: here first, then at the other members.
pub(crate) async fn gather(
    node: &Node,
    segments: &[(SegmentId, Segment)],
) -> Result<Vec<Search>, Stopping> {
    let start = |(id, segment): &(SegmentId, Segment)| Search {
        id: *id,
        found: HashMap::default(),
        missing: segment.live().collect(),
        entry: segment.entry,
        erased: segment.erased(),
        overtaken: false,
        unanswered: false,
    };
    let mut searches: Vec<_> = segments.iter().map(start).collect();

    let wanted = segments.to_vec();
    let own = node.disk(move |lake| wanted.iter().map(|(id, it)| lake.stock(*id, it)).collect());
    let own: Vec<_> = own.await?;
    let mut unpacker = Unpacker::default();
    for ((search, (id, segment)), stock) in searches.iter_mut().zip(segments).zip(own) {
        let records = unpacker.records(node, *id, segment, stock).await?;
        search.unanswered = records.is_none();
        if search.take(node, records.unwrap_or_default()) > 0 {
            warn!(commit = %search.entry, "this lake holds a record that the chain does not name");
            let id = search.id;
            node.disk(move |lake| lake.add_chore(id)).await?;
        }
    }

    let Some(first) = searches.iter().find(|search| !search.is_complete()) else {
        return Ok(searches);
    };
    for lake in node.head().roster.lakes(&node.network, first.id.0) {
        if lake != node.me {
            ask(node, lake, searches.iter_mut().filter(|search| !search.is_complete()).collect())
                .await;
        }
    }
    Ok(searches)
}

/// A lake answers as many as fit in a message, so it may take several.
async fn ask(node: &Node, lake: PublicKey, mut searches: Vec<&mut Search>) {
    while !searches.is_empty() {
        let request =
            Request::Read(searches.iter().map(|search| (search.id.0, search.entry)).collect());
        let patience = PATIENCE.max(node.peers.patience(lake));
        let holdings = match tokio::time::timeout(patience, node.peers.ask(lake, &request)).await {
            Ok(Some(Response::Holdings(holdings)))
                if (1..=searches.len()).contains(&holdings.len()) =>
            {
                holdings
            }
            _ => return searches.into_iter().for_each(|search| search.unanswered = true),
        };
        for (search, holding) in searches.drain(..holdings.len()).zip(holdings) {
            search.overtaken |= holding.erased as usize > search.erased;
            search.take(node, holding.records);
        }
    }
}
