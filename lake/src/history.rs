//! Proofs, from the final state.

use std::ops::Range;

use tapestry_ledger::{
    CertifiedBlock, CheckedBlock, Checkpoint, Finality, Hash, HistoryProof, MapProof, PublicKey,
    Quorum, Receipt, Store, Time,
};

use crate::{
    EVERY_SEGMENT, Lake, Result, Segment, SegmentId,
    schema::{BLOCKS, FRONTIERS, HANDOVERS, ROSTERS, SEGMENTS},
};

impl Lake {
    /// The proof for `subject`'s leaves from a little before `start`, once any block is final.
    pub fn prove_history(&self, subject: PublicKey, start: Time) -> Result<Option<HistoryProof>> {
        let _turn = self.turn.read();
        let head = self.head()?;
        let Some(CertifiedBlock { block, certificate: Some(certificate) }) =
            self.final_block(head.block.height)?
        else {
            return Ok(None);
        };
        let (finality, handovers) = self.prove_final(&block, certificate)?;
        let earlier = match start.0.checked_sub(1) {
            Some(last) => self.db.floor(FRONTIERS, &(subject, (last, u64::MAX)))?,
            None => None,
        };
        let before = earlier.filter(|((owner, _), _)| *owner == subject).map(|(_, tree)| tree);
        let map = MapProof::new(&self.network, self, &head, subject)?;
        Ok(Some(HistoryProof { handovers, finality, map, before: before.unwrap_or_default() }))
    }

    /// The segments from `from` on, in order of subject and place, until they hold `leaves`.
    /// Cold ones are left out: see [`Lake::stretches`].
    pub fn segments(&self, from: SegmentId, leaves: usize) -> Result<Vec<(SegmentId, Segment)>> {
        self.segments_within(from..EVERY_SEGMENT.end, leaves)
    }

    pub(crate) fn segments_within(
        &self,
        span: Range<SegmentId>,
        leaves: usize,
    ) -> Result<Vec<(SegmentId, Segment)>> {
        let (mut found, mut total) = (Vec::new(), 0);
        for row in self.db.within(SEGMENTS, span) {
            let (id, segment) = row?;
            total += segment.leaves.len();
            found.push((id, segment));
            if total >= leaves {
                break;
            }
        }
        Ok(found)
    }

    /// The segment that starts at `id`, unless it is cold.
    pub fn segment(&self, id: SegmentId) -> Result<Option<Segment>> {
        self.db.get(SEGMENTS, &id)
    }

    /// The segment that a final entry added, if it added one.
    pub fn segment_of(&self, entry: Hash) -> Result<Option<Segment>> {
        let id = self.placement(entry)?.and_then(|placement| placement.segment);
        id.map_or(Ok(None), |id| self.segment(id))
    }

    /// The receipt for an entry, once it is final and until its block is evicted.
    pub fn receipt(&self, entry: Hash) -> Result<Option<Receipt>> {
        let Some(placement) = self.placement(entry)? else { return Ok(None) };
        let mut rows = self.db.scan(BLOCKS, Some(&placement.height)).peekable();
        if matches!(rows.peek(), Some(Ok((height, _))) if *height != placement.height) {
            return Ok(None);
        }
        let receipt = self.prove_entry(entry, rows.map(|row| row.map(|(_, block)| block)))?;
        receipt.map(Some).ok_or_else(|| self.db.corrupt("no certificate covers a final entry"))
    }

    /// The same from the final `blocks` that start with the entry's, if they go far enough.
    pub fn receipt_from(&self, entry: Hash, blocks: &[CertifiedBlock]) -> Result<Option<Receipt>> {
        self.prove_entry(entry, blocks.iter().cloned().map(Ok))
    }

    /// Gives `blocks` back if they are sound, and are the chain up to the final block `last`. A
    /// certificate is dropped if we never kept its roster, and so cannot check it.
    pub fn check_past(
        &self,
        mut blocks: Vec<CertifiedBlock>,
        mut last: Checkpoint,
    ) -> Result<Option<Vec<CertifiedBlock>>> {
        for CertifiedBlock { block, certificate } in blocks.iter_mut().rev() {
            if block.header.checkpoint(&self.network) != last
                || CheckedBlock::new(block.clone(), &self.network).is_err()
            {
                return Ok(None);
            }
            last = block.header.body.parent();
            if let Some(quorum) = certificate.take()
                && self.db.has(ROSTERS, &block.header.body.roster)?
            {
                let (finality, handovers) = self.prove_final(block, quorum)?;
                if finality.check(&self.network, &handovers).is_err() {
                    return Ok(None);
                }
                *certificate = Some(finality.certificate);
            }
        }
        Ok(Some(blocks))
    }

    fn prove_entry(
        &self,
        entry: Hash,
        blocks: impl Iterator<Item = Result<CertifiedBlock>>,
    ) -> Result<Option<Receipt>> {
        let (mut witness, mut headers) = (None, Vec::new());
        for certified in blocks {
            let CertifiedBlock { block, certificate } = certified?;
            let witness = witness.get_or_insert_with(|| block.clone());
            let Some(certificate) = certificate else {
                headers.push(block.header.clone());
                continue;
            };
            let (finality, handovers) = self.prove_final(&block, certificate)?;
            return Ok(Receipt::new(&self.network, entry, witness, headers, finality, handovers));
        }
        Ok(None)
    }

    fn prove_final(
        &self,
        block: &tapestry_ledger::Block,
        certificate: Quorum,
    ) -> Result<(Finality, Vec<Finality>)> {
        let roster = self.db.get(ROSTERS, &block.header.body.roster)?;
        let roster =
            roster.ok_or_else(|| self.db.corrupt("a certified block's roster is missing"))?;
        let handovers = self.db.scan(HANDOVERS, None).take(roster.epoch as usize);
        let handovers =
            handovers.map(|row| row.map(|(_, handover)| handover)).collect::<Result<_>>()?;
        Ok((Finality { header: block.header.clone(), roster, certificate }, handovers))
    }
}
