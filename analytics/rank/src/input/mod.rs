//! Streams the rows of CSV, JSON and Parquet files to all cores.
//!
//! Each core takes a source, cuts it into blocks of whole rows, and parses them. Once no source is
//! left, it parses blocks that the others offer on a short queue. So one file keeps all cores busy,
//! and memory does not depend on the size of the input.

mod cell;
mod json;
mod notes;
mod objects;
mod parquet;
mod schema;
mod source;
mod text;

use std::{
    path::PathBuf,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicUsize, Ordering::Relaxed},
        mpsc::{SyncSender, TrySendError, sync_channel},
    },
    thread,
};

use tapestry_import::{DateOrder, text::Encoding};

pub(crate) use self::{cell::Cell, objects::list as json_list, schema::Schema};
use self::{
    notes::{Notes, Unread},
    source::{Block, Source},
};
use crate::Error;

/// Few enough to stay in a core's cache.
const BATCH_ROWS: usize = 256;

/// What the user can say that a file does not.
#[derive(Clone, Copy, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The encoding of text without a byte-order mark.
    pub encoding: Option<&'static Encoding>,
    /// How to read a date such as 01/02/03.
    pub date_order: Option<DateOrder>,
    /// Whether a bad row costs a warning, rather than the whole job.
    pub skip_bad_rows: bool,
    /// Whether more of the input is read elsewhere, as when tallies are made to be merged. Rows that
    /// name a handle then stay apart from its account, since another part may hold a namesake.
    pub is_partial: bool,
}

/// Sorts rows as they stand in the input: by source, block and row.
pub(crate) type Position = [u32; 3];

/// Where the rows go.
pub(crate) trait Sink: Sync {
    const SCHEMA: Schema;
    type Row;

    /// Understands a row, whose cells are in the order of the schema, or says what is wrong with it.
    fn parse(&self, cells: &[Cell<'_>], at: Position) -> Result<Self::Row, String>;

    /// Takes some good rows. Batches come in no particular order.
    fn keep(&self, rows: &mut [Self::Row]);
}

/// Receives a row, or the reason that it is none, with the number that the user knows it by.
type Visit<'a> = dyn FnMut(usize, Result<&[Cell<'_>], String>) + 'a;

/// Hands every row to the sink, and returns the warnings.
pub(crate) fn read(
    paths: &[PathBuf],
    reading: Reading,
    sink: &impl Sink,
) -> Result<Vec<String>, Error> {
    let sources = source::list(paths)?;
    let job = &Job { sources, next: AtomicUsize::new(0), sink, reading, log: Mutex::default() };
    let cores = rayon::current_num_threads();
    let (queue, offers) = sync_channel(2 * cores);
    let offers = &Mutex::new(offers);
    let next_offer = || offers.lock().ok()?.recv().ok();
    thread::scope(|scope| {
        for queue in vec![queue; cores] {
            scope.spawn(move || {
                job.read_sources(queue);
                while let Some((block, at)) = next_offer() {
                    job.parse(&block, at);
                }
            });
        }
    });
    job.finish()
}

struct Job<'a, S> {
    sources: Vec<Source>,
    next: AtomicUsize,
    sink: &'a S,
    reading: Reading,
    log: Mutex<Log>,
}

/// Keeps the earliest of each kind of trouble, whichever core met its own first.
#[derive(Default)]
struct Log {
    failure: Option<(Position, Error)>,
    first_skipped: Option<(Position, String)>,
    skipped: usize,
    warnings: Vec<String>,
    unread: Unread,
}

impl<S: Sink> Job<'_, S> {
    fn read_sources(&self, queue: SyncSender<(Block, Position)>) {
        loop {
            let index = self.next.fetch_add(1, Relaxed);
            let mut at = [index as u32, 0, 0];
            let Some(source) = self.sources.get(index).filter(|_| self.matters(at)) else { return };
            let cut = source.cut(&S::SCHEMA, self.reading, &mut |block| {
                if let Err(TrySendError::Full((block, _))) = queue.try_send((block, at)) {
                    self.parse(&block, at);
                }
                at[1] += 1;
                self.matters(at)
            });
            match cut {
                Ok(notes) => self.note(source, notes),
                Err(why) => keep_first(&mut self.log().failure, at, Error::file(&source.path, why)),
            }
        }
    }

    fn parse(&self, block: &Block, mut at: Position) {
        let (source, mut rows) = (&self.sources[at[0] as usize], Vec::with_capacity(BATCH_ROWS));
        let notes = block.rows(&S::SCHEMA, self.reading, &mut |number, cells| {
            match cells.and_then(|cells| self.sink.parse(cells, at)) {
                Ok(row) => rows.push(row),
                Err(why) => self.refuse(at, source.place(number), why),
            }
            at[2] += 1;
            if rows.len() == BATCH_ROWS {
                self.sink.keep(&mut rows);
                rows.clear();
            }
        });
        self.sink.keep(&mut rows);
        self.note(source, notes);
    }

    fn refuse(&self, at: Position, place: String, why: String) {
        let mut log = self.log();
        if self.reading.skip_bad_rows {
            log.skipped += 1;
            keep_first(&mut log.first_skipped, at, format!("{place}: {why}"));
        } else {
            keep_first(&mut log.failure, at, Error::Row { place, why });
        }
    }

    fn note(&self, source: &Source, Notes { warning, unread }: Notes) {
        let named = warning.map(|warning| format!("{}: {warning}", source.path.display()));
        let mut log = self.log();
        log.warnings.extend(named);
        log.unread.merge(unread);
    }

    /// Nothing after a failure needs reading.
    fn matters(&self, at: Position) -> bool {
        self.log().failure.as_ref().is_none_or(|(failed_at, _)| at < *failed_at)
    }

    fn log(&self) -> MutexGuard<'_, Log> {
        self.log.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn finish(&self) -> Result<Vec<String>, Error> {
        let Log { failure, first_skipped, skipped, mut warnings, unread } =
            std::mem::take(&mut *self.log());
        if let Some((_, error)) = failure {
            return Err(error);
        }
        warnings.sort();
        warnings.dedup();
        warnings.extend(unread.warning());
        let summary = |(_, first)| format!("bad rows left out: {skipped}. The first is {first}");
        warnings.extend(first_skipped.map(summary));
        Ok(warnings)
    }
}

fn keep_first<T>(kept: &mut Option<(Position, T)>, at: Position, new: T) {
    if kept.as_ref().is_none_or(|(earlier, _)| at < *earlier) {
        *kept = Some((at, new));
    }
}
