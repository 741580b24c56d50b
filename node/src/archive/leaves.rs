//! Reading subjects' trees wherever they are: on the disk, in the store, or at a peer.

use std::ops::Range;

use futures::{StreamExt, TryStreamExt, stream};
use tapestry_archive::Archive;
use tapestry_lake::{Chunk, Extent, Lake, Segment, SegmentId, Stretch, Stub};

use super::{Result, read, recall};
use crate::node::Node;

const REQUESTS_AT_ONCE: usize = 4;
const THAWS_AT_ONCE: usize = 16;

/// Who is asked for cold leaves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sources {
    /// As when a peer asks, who would else be asked in turn.
    Store,
    StoreThenPeers,
}

/// The segments whose ids are in `span`, in order of subject and place, until they hold `leaves`.
/// There are none only if the span has none. Cold ones are checked against their stubs' hashes.
pub(crate) async fn segments(
    node: &Node,
    span: Range<SegmentId>,
    leaves: usize,
) -> Result<Vec<(SegmentId, Segment)>> {
    segments_from(node, Sources::StoreThenPeers, span, leaves).await
}

/// Brings the cold segments in `span` back to the disk. They leave again when nothing needs them.
pub(crate) async fn thaw(node: &Node, mut span: Range<SegmentId>) -> Result<()> {
    loop {
        let rest = span.clone();
        let stubs = node.disk(move |lake| lake.stubs(rest)?.take(THAWS_AT_ONCE).collect());
        let stubs: Vec<Stub> = stubs.await?;
        let Some(last) = stubs.last() else { return Ok(()) };
        span.start = last.span().end;
        for chunk in chunks(node, Sources::StoreThenPeers, &stubs).await? {
            node.disk(move |lake: &Lake| lake.thaw(chunk)).await?;
        }
        if span.is_empty() {
            return Ok(());
        }
    }
}

/// The span of the one segment at `id`.
pub(crate) fn only(id @ (subject, first): SegmentId) -> Range<SegmentId> {
    id..(subject, first.saturating_add(1))
}

pub(super) async fn segments_from(
    node: &Node,
    sources: Sources,
    mut span: Range<SegmentId>,
    leaves: usize,
) -> Result<Vec<(SegmentId, Segment)>> {
    let mut found = Vec::new();
    // A span that starts within a chunk's last segment has nothing in that chunk.
    while found.is_empty() && !span.is_empty() {
        let rest = span.clone();
        let stretches = node.disk(move |lake| lake.stretches(rest, leaves)).await?;
        let Some(next) = stretches.last().map(|last| last.span().end) else { break };
        let mut stubs = Vec::new();
        for stretch in stretches {
            match stretch {
                Stretch::Here(id, segment) => found.push((id, segment)),
                Stretch::Cold(stub) => stubs.push(stub),
            }
        }
        for (stub, chunk) in stubs.iter().zip(chunks(node, sources, &stubs).await?) {
            found.extend(stub.unfold(chunk).into_iter().filter(|(id, _)| span.contains(id)));
        }
        span.start = next;
    }
    found.sort_by_key(|(id, _)| *id);
    let mut total = 0;
    found.retain(|(_, segment)| {
        let has_room = total < leaves;
        total += segment.leaves.len();
        has_room
    });
    Ok(found)
}

/// Each stub's chunk. Neighbours in a sheaf take one request.
pub(super) async fn chunks(node: &Node, sources: Sources, stubs: &[Stub]) -> Result<Vec<Chunk>> {
    let groups = stubs.chunk_by(|stub, next| Archive::are_adjacent(&stub.extent, &next.extent));
    let reads: Vec<_> = groups.map(|group| neighbours(node, sources, group)).collect();
    stream::iter(reads).buffered(REQUESTS_AT_ONCE).try_concat().await
}

async fn neighbours(node: &Node, sources: Sources, stubs: &[Stub]) -> Result<Vec<Chunk>> {
    let extents: Vec<Extent> = stubs.iter().map(|stub| stub.extent).collect();
    let error = match read::patiently(node, move |archive| archive.read_chunks(&extents)).await {
        Ok(chunks) => return Ok(chunks),
        Err(error) => error,
    };
    // Whatever the error: a store refuses to read beyond the end of an object that was cut short.
    node.archivist.reading.suspect_sheaves.lock().extend(stubs.first().map(|it| it.extent.sheaf));
    if sources == Sources::Store {
        return Err(error.into());
    }
    let mut chunks = Vec::new();
    for stub in stubs {
        chunks.push(recall::chunk(node, stub).await.ok_or_else(|| error.clone())?);
    }
    Ok(chunks)
}
