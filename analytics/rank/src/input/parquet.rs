//! Reads only the wanted columns of a Parquet file, a batch of rows at a time.

use std::{
    fs::File,
    panic::{AssertUnwindSafe, catch_unwind},
    path::Path,
    sync::Arc,
};

use parquet::{
    basic::ConvertedType,
    column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader},
    data_type::{ByteArray, DataType},
    errors::ParquetError,
    file::{
        metadata::{ParquetMetaData, ParquetMetaDataReader},
        serialized_reader::SerializedPageReader,
    },
    schema::types::{ColumnDescPtr, ColumnDescriptor},
};
use tapestry_import::table::snake_case;

use super::{
    Cell, Notes, Schema, Visit,
    source::{Block, Emit},
};

pub(super) const MAGIC: &[u8] = b"PAR1";
const BATCH_ROWS: usize = 1024;
const SECONDS_A_DAY: i128 = 24 * 60 * 60;

/// A row group, which can be read apart from the others.
pub(super) struct Group {
    metadata: Arc<ParquetMetaData>,
    index: usize,
    rows_before: usize,
}

pub(super) struct Batch {
    first_row: usize,
    rows: usize,
    columns: Vec<Column>,
}

/// Parquet's own form: the values that are present, and levels that place them in rows.
struct Column {
    wanted: usize,
    kind: ColumnDescPtr,
    definitions: Vec<i16>,
    repetitions: Vec<i16>,
    values: Values,
}

enum Values {
    Texts(Vec<ByteArray>),
    /// Numbers and flags.
    Others(Vec<Cell<'static>>),
}

/// A place in a column's levels, and in its values.
#[derive(Clone, Copy, Default)]
struct Cursor {
    level: usize,
    value: usize,
}

pub(super) fn groups(path: &Path) -> Result<Vec<Group>, String> {
    let metadata = guarded(|| ParquetMetaDataReader::new().parse_and_finish(&File::open(path)?))?;
    let (metadata, mut rows) = (Arc::new(metadata), 0usize);
    let group = |index| {
        let rows_before = rows;
        rows = rows.saturating_add(metadata.row_group(index).num_rows().max(0) as usize);
        Group { metadata: metadata.clone(), index, rows_before }
    };
    Ok((0..metadata.num_row_groups()).map(group).collect())
}

/// The library asserts on some kinds of damage, rather than return an error.
fn guarded<T>(read: impl FnOnce() -> Result<T, ParquetError>) -> Result<T, String> {
    let read = catch_unwind(AssertUnwindSafe(read)).unwrap_or_else(|_| Err(damage()));
    read.map_err(|why| {
        format!("{why}; write the file again, with snappy, gzip, zstd or no compression")
    })
}

fn damage() -> ParquetError {
    ParquetError::General("the file is damaged".into())
}

impl Group {
    pub(super) fn cut(
        &self,
        path: &Path,
        schema: &Schema,
        emit: &mut Emit<'_>,
    ) -> Result<Notes, String> {
        let group = self.metadata.row_group(self.index);
        let names =
            Vec::from_iter(group.columns().iter().map(|chunk| name(chunk.column_descr(), schema)));
        let found = schema.locate(&names);
        if found[0].is_none() || found[1..].iter().all(Option::is_none) {
            return Err(format!("expected {}", schema.expected));
        }
        let mut notes = Notes::default();
        notes.unread.add(schema.unread(&names));
        guarded(|| {
            let (file, mut readers) = (Arc::new(File::open(path)?), Vec::new());
            let size = file.metadata()?.len();
            for (wanted, index) in found.iter().enumerate() {
                let Some(chunk) = index.map(|index| group.column(index)) else { continue };
                if chunk.data_page_offset() as u64 > size
                    || chunk.dictionary_page_offset().is_some_and(|offset| offset as u64 > size)
                    || chunk.compressed_size() as u64 > size
                {
                    return Err(damage());
                }
                let pages = SerializedPageReader::new(
                    file.clone(),
                    chunk,
                    group.num_rows() as usize,
                    None,
                )?;
                let kind = chunk.column_descr_ptr();
                readers.push((wanted, kind.clone(), get_column_reader(kind, Box::new(pages))));
            }
            let mut done = 0;
            while let rows @ 1.. = BATCH_ROWS.min(group.num_rows().max(0) as usize - done) {
                let read = readers
                    .iter_mut()
                    .map(|(wanted, kind, reader)| Column::read(*wanted, kind, reader, rows));
                let first_row = self.rows_before + done + 1;
                if !emit(Block::Parquet(Batch {
                    first_row,
                    rows,
                    columns: read.collect::<Result<_, _>>()?,
                })) {
                    break;
                }
                done += rows;
            }
            Ok(notes)
        })
    }
}

/// A list goes by its own name, a field of a list of posts by the field's, and a field of a struct
/// by its path.
fn name(kind: &ColumnDescriptor, schema: &Schema) -> String {
    let outer = kind.path().parts().first().map(|part| snake_case(part)).unwrap_or_default();
    let inner = snake_case(kind.name());
    match kind.max_rep_level() {
        0 => snake_case(&kind.path().string()),
        1 if ["element", "item", "array", &outer].contains(&&*inner) => outer,
        1 if schema.find(&outer).is_some() && schema.nested.contains(&&*inner) => inner,
        _ => format!("{outer}[].{inner}"),
    }
}

impl Column {
    fn read(
        wanted: usize,
        kind: &ColumnDescPtr,
        reader: &mut ColumnReader,
        rows: usize,
    ) -> Result<Self, ParquetError> {
        let values = Values::Others(Vec::new());
        let mut column = Self {
            wanted,
            kind: kind.clone(),
            definitions: Vec::new(),
            repetitions: Vec::new(),
            values,
        };
        let integer = |signed: i64, unsigned: u64| match kind.converted_type() {
            ConvertedType::UINT_32 | ConvertedType::UINT_64 => Cell::Integer(unsigned.into()),
            ConvertedType::DATE => Cell::Integer(i128::from(signed) * SECONDS_A_DAY),
            ConvertedType::DECIMAL if kind.type_scale() > 0 => {
                Cell::Float(signed as f64 / 10f64.powi(kind.type_scale()))
            }
            _ => Cell::Integer(signed.into()),
        };
        column.values = match reader {
            ColumnReader::ByteArrayColumnReader(reader)
                if kind.converted_type() != ConvertedType::DECIMAL =>
            {
                Values::Texts(column.decode(reader, rows)?)
            }
            ColumnReader::BoolColumnReader(reader) => {
                others(column.decode(reader, rows)?, Cell::Flag)
            }
            ColumnReader::Int32ColumnReader(reader) => others(column.decode(reader, rows)?, |n| {
                integer(n.into(), n.cast_unsigned().into())
            }),
            ColumnReader::Int64ColumnReader(reader) => {
                others(column.decode(reader, rows)?, |n| integer(n, n.cast_unsigned()))
            }
            ColumnReader::Int96ColumnReader(reader) => {
                others(column.decode(reader, rows)?, |time| Cell::Integer(time.to_seconds().into()))
            }
            ColumnReader::FloatColumnReader(reader) => {
                others(column.decode(reader, rows)?, |n| Cell::Float(n.into()))
            }
            ColumnReader::DoubleColumnReader(reader) => {
                others(column.decode(reader, rows)?, Cell::Float)
            }
            _ => {
                let why = format!("cast the column {} to a string or an integer", kind.path());
                return Err(ParquetError::General(why));
            }
        };
        Ok(column)
    }

    fn decode<T: DataType>(
        &mut self,
        reader: &mut ColumnReaderImpl<T>,
        rows: usize,
    ) -> Result<Vec<T::T>, ParquetError> {
        let mut values = Vec::with_capacity(rows);
        let (read, ..) = reader.read_records(
            rows,
            Some(&mut self.definitions),
            Some(&mut self.repetitions),
            &mut values,
        )?;
        if read == rows { Ok(values) } else { Err(damage()) }
    }

    /// Reads the row that starts at the cursor, and moves on to the next.
    fn next<'a>(&'a self, cursor: &mut Cursor, cell: &mut Cell<'a>) {
        if self.kind.max_rep_level() == 0 {
            return self.next_value(cursor, cell);
        }
        let mut items = Vec::new();
        loop {
            let mut item = Cell::Empty;
            self.next_value(cursor, &mut item);
            items.extend(Some(item).filter(|item| !matches!(item, Cell::Empty)));
            if self.repetitions.get(cursor.level).is_none_or(|&repeats| repeats <= 0) {
                break;
            }
        }
        *cell = if items.is_empty() { Cell::Empty } else { Cell::List(items) };
    }

    /// Writes in place, since handing a cell back costs more than reading it does.
    fn next_value<'a>(&'a self, cursor: &mut Cursor, cell: &mut Cell<'a>) {
        let Cursor { level, value } = *cursor;
        let is_present =
            self.definitions.get(level).is_none_or(|&depth| depth == self.kind.max_def_level());
        *cursor = Cursor { level: level + 1, value: value + usize::from(is_present) };
        match &self.values {
            Values::Texts(texts) if is_present && value < texts.len() => {
                let bytes = texts[value].data();
                // The strict check is several times quicker than the lossy one.
                match str::from_utf8(bytes) {
                    Ok(text) => *cell = Cell::Text(text.into()),
                    Err(_) => *cell = Cell::Text(String::from_utf8_lossy(bytes)),
                }
            }
            Values::Others(cells) if is_present => match cells.get(value) {
                Some(&Cell::Integer(number)) => *cell = Cell::Integer(number),
                Some(&Cell::Float(number)) => *cell = Cell::Float(number),
                Some(&Cell::Flag(flag)) => *cell = Cell::Flag(flag),
                _ => *cell = Cell::Empty,
            },
            _ => *cell = Cell::Empty,
        }
    }
}

fn others<T>(values: Vec<T>, cell: impl Fn(T) -> Cell<'static>) -> Values {
    Values::Others(values.into_iter().map(cell).collect())
}

impl Batch {
    pub(super) fn rows(&self, schema: &Schema, visit: &mut Visit<'_>) {
        let (mut cells, mut cursors) =
            (schema.empty_row(), vec![Cursor::default(); self.columns.len()]);
        for row in 0..self.rows {
            for (column, cursor) in self.columns.iter().zip(&mut cursors) {
                column.next(cursor, &mut cells[column.wanted]);
            }
            visit(self.first_row + row, Ok(&cells));
        }
    }
}
