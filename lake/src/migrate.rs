//! Brings a lake of an earlier format to the present one, by named steps.
//!
//! A step works in batches, and each batch also says where the next begins. A crash therefore
//! leaves a lake between two batches, and the next start goes on from there. A step that replaces
//! a row deletes it in the batch that writes its successor, so there is always one copy.

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::codec;

use crate::{
    OpenError, Result, SegmentId,
    db::{Batch, Db},
    schema::{FORMAT_VERSION, LAYOUT, PURGES, SEGMENTS},
};

const SEGMENTS_AT_ONCE: usize = 1024;

/// The step at index `n` takes format `n + 1` to the next.
const STEPS: [Step; FORMAT_VERSION as usize - 1] =
    [Step { name: "purge-erased-records-again", advance: purge_again }];

/// Where a step goes on, in bytes of its own choosing.
type Cursor = Option<Vec<u8>>;

struct Step {
    name: &'static str,
    /// Adds some of the step's work to the batch, and gives where to go on, until the end.
    advance: fn(&Db, &mut Batch<'_>, Cursor) -> Result<Cursor>,
}

/// How far a lake has been migrated.
#[derive(Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub(crate) struct Layout {
    /// The last format that it has reached in full.
    pub(crate) format: u32,
    pub(crate) cursor: Cursor,
}

pub(crate) fn run(db: &Db) -> Result<(), OpenError> {
    let mut changed = false;
    while advance(db)? {
        changed = true;
    }
    if changed {
        db.sync()?;
    }
    Ok(())
}

/// Writes one batch. False if there was nothing to do.
pub(crate) fn advance(db: &Db) -> Result<bool, OpenError> {
    let Layout { format, cursor } =
        db.get(LAYOUT, &())?.unwrap_or(Layout { format: 1, cursor: None });
    if format > FORMAT_VERSION {
        return Err(OpenError::Newer { dir: db.dir().into(), found: format });
    }
    let Some(step) = STEPS.get(format.saturating_sub(1) as usize) else { return Ok(false) };
    // A new lake passes through every step too, and that is no news.
    if cursor.is_none() && db.sequence() > 0 {
        tracing::info!(step = step.name, from = format, "migrating the lake");
    }
    let mut batch = db.batch();
    let cursor = (step.advance)(db, &mut batch, cursor)?;
    let format = if cursor.is_some() { format } else { format + 1 };
    batch.put(LAYOUT, &(), &Layout { format, cursor }).write()?;
    Ok(true)
}

/// Format 1 called a purge done without looking, so erased records may still be in its files.
fn purge_again(db: &Db, batch: &mut Batch<'_>, cursor: Cursor) -> Result<Cursor> {
    let from: Option<SegmentId> = cursor.map(|bytes| db.decode(&bytes)).transpose()?;
    for (index, row) in db.scan(SEGMENTS, from.as_ref()).enumerate() {
        let (id @ (subject, _), segment) = row?;
        if index == SEGMENTS_AT_ONCE {
            return Ok(Some(codec::encode(&id)));
        }
        if segment.erased() > 0 {
            batch.put(PURGES, &subject, &0);
        }
    }
    Ok(None)
}
