//! The blocks before the snapshot that a lake began with.

use tapestry_ledger::{CertifiedBlock, Gap, Invalid};

use crate::{
    Lake, Result,
    schema::{BLOCKS, GAP, ROSTERS},
};

impl Lake {
    /// The final blocks that it has never had.
    pub fn gap(&self) -> Result<Option<Gap>> {
        self.db.get(GAP, &())
    }

    /// Keeps `blocks`, if they are the first of the gap and prove themselves final.
    pub fn fill(&self, blocks: &[CertifiedBlock]) -> Result<Result<(), Invalid>> {
        let Some(gap) = self.gap()? else { return Ok(Ok(())) };
        let rosters = self.db.scan(ROSTERS, None).map(|row| row.map(|(_, roster)| roster));
        let rosters: Vec<_> = rosters.collect::<Result<_>>()?;
        let mut batch = self.db.batch();
        match gap.narrow(&self.network, &rosters, blocks) {
            Ok(Some(left)) => batch.put(GAP, &(), &left),
            Ok(None) => batch.delete(GAP, &()),
            Err(why) => return Ok(Err(why)),
        };
        for block in blocks {
            batch.put(BLOCKS, &block.block.header.body.height, block);
        }
        batch.write().map(Ok)
    }
}
