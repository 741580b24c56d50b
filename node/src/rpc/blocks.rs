//! The stream of final blocks.

use std::sync::Arc;

use tapestry_ledger::MAX_BLOCK_BYTES;
use tapestry_proto::v1;
use tonic::Status;

use super::Outlet;
use crate::{archive, node::Node};

pub(super) async fn stream(
    node: Arc<Node>,
    request: v1::StreamBlocksRequest,
    outlet: Outlet<v1::Block>,
) -> Result<(), Status> {
    let mut settled = node.settled.subscribe();
    let mut next = request.from_height.max(1);
    loop {
        // Ending at a height that was the last final one means ending with a certificate.
        let last = settled.borrow_and_update().block.height;
        while next <= last {
            for block in archive::read::blocks(&node, next..=last, MAX_BLOCK_BYTES / 4).await? {
                outlet.send(v1::Block::new(&node.network, &block)).await?;
                next += 1;
            }
        }
        if !request.follow || settled.changed().await.is_err() {
            return Ok(());
        }
    }
}
