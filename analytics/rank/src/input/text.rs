//! Tells CSV from JSON, and cuts either into blocks of whole rows.

use std::{
    borrow::Cow,
    io::{self, Read},
    mem,
    sync::Arc,
};

use memchr::{memchr, memchr_iter, memchr2, memrchr};
use tapestry_import::{
    table::{Header, TITLE_LINES, json_line},
    text::{Stream, decode, stream},
};

use super::{Cell, Notes, Reading, Schema, Visit, json, objects, parquet, source};

/// Small enough to stay in a core's cache from reading to parsing.
const BLOCK_BYTES: usize = 256 << 10;
/// Half a million posts of one account.
const MAX_ROW_BYTES: usize = 64 << 20;

pub(super) struct Block {
    bytes: Vec<u8>,
    line: usize,
    layout: Arc<Layout>,
}

enum Layout {
    Csv(Header),
    JsonLines,
    /// Objects in an array, or over several lines each.
    JsonObjects,
}

pub(super) fn cut(
    input: &mut dyn Read,
    schema: &Schema,
    reading: Reading,
    emit: &mut source::Emit<'_>,
) -> io::Result<Notes> {
    let Stream { mut content, warning } = stream(input, reading.encoding)?;
    let mut pending = Vec::new();
    let mut has_more = fill(&mut content, &mut pending)?;
    if !has_more && matches!(pending.trim_ascii(), b"" | b"[]") {
        return Ok(Notes { warning, ..Notes::default() });
    }
    let (layout, titles) = Layout::of(&pending, schema).ok_or_else(|| unknown(&pending, schema))?;
    let start = memchr_iter(b'\n', &pending).take(titles).last().map_or(0, |end| end + 1);
    let warning = warning.or(layout.lost_rows(&pending[..start]));
    let mut notes = Notes { warning, ..Notes::default() };
    if let Layout::Csv(header) = &layout {
        notes.unread.add(schema.unread(&header.names));
    }
    pending.drain(..start);
    let (layout, mut line) = (Arc::new(layout), titles + 1);
    loop {
        if let Some(end) =
            if has_more { layout.last_row_end(&pending) } else { Some(pending.len()) }
        {
            let rest = pending.split_off(end);
            let block =
                Block { bytes: mem::replace(&mut pending, rest), line, layout: layout.clone() };
            line += memchr_iter(b'\n', &block.bytes).count();
            if !emit(source::Block::Text(block)) || !has_more {
                return Ok(notes);
            }
        } else if pending.len() >= MAX_ROW_BYTES {
            return Err(io::Error::other(format!(
                "the row on line {line} is over {} MiB; close its quotation mark, or give each post a row of its own",
                MAX_ROW_BYTES >> 20
            )));
        }
        has_more = fill(&mut content, &mut pending)?;
    }
}

/// Doubles an unfinished row, so that searching it for its end stays linear. False at the end.
fn fill(content: &mut dyn Read, pending: &mut Vec<u8>) -> io::Result<bool> {
    let wanted = pending.len().min(MAX_ROW_BYTES.saturating_sub(pending.len())).max(BLOCK_BYTES);
    pending.reserve_exact(wanted);
    Ok(content.take(wanted as u64).read_to_end(pending)? == wanted)
}

fn unknown(head: &[u8], schema: &Schema) -> io::Error {
    io::Error::other(if head.starts_with(parquet::MAGIC) {
        "Parquet cannot be read through gzip or a pipe; name the plain file".into()
    } else if head.starts_with(b"PK\x03\x04") {
        "this is a zip archive or a workbook; unpack it, or save it as CSV".into()
    } else {
        format!("expected CSV, JSON Lines or Parquet with {}", schema.expected)
    })
}

impl Layout {
    /// The layout, and the number of title lines above it.
    fn of(head: &[u8], schema: &Schema) -> Option<(Self, usize)> {
        let head = String::from_utf8_lossy(head);
        let starts = [0].into_iter().chain(memchr_iter(b'\n', head.as_bytes()).map(|end| end + 1));
        let json = starts.take(TITLE_LINES).enumerate().find(|(_, at)| json::starts(&head[*at..]));
        let above_json = &head[..json.map_or(head.len(), |(_, at)| at)];
        if let Some(header) =
            Header::find(above_json, &[schema.columns[0], &schema.columns[1..].concat()])
        {
            let titles = header.line - 1;
            return Some((Self::Csv(header), titles));
        }
        let (titles, at) = json?;
        Some((
            if json::is_in_lines(&head[at..]) { Self::JsonLines } else { Self::JsonObjects },
            titles,
        ))
    }

    /// CSV has titles, but what stands above JSON may be the end of a row that was cut.
    fn lost_rows(&self, titles: &[u8]) -> Option<String> {
        let titles = String::from_utf8_lossy(titles);
        let has_words = titles.lines().any(|line| json_line(line, 0).is_some());
        (has_words && !matches!(self, Self::Csv(_)))
            .then(|| "the lines above the first JSON object were left out".into())
    }

    fn last_row_end(&self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::Csv(header) => last_csv_row_end(bytes, header),
            Self::JsonLines => memrchr(b'\n', bytes).map(|end| end + 1),
            Self::JsonObjects => json::objects(bytes).filter_map(|(_, end)| end).last(),
        }
    }
}

fn last_csv_row_end(bytes: &[u8], header: &Header) -> Option<usize> {
    // A quotation mark in the middle of a field is only a character.
    let opens_field = |before: &[u8]| {
        let last = before.iter().rfind(|&&byte| !(header.is_padded && byte == b' '));
        last.is_none_or(|&byte| byte == header.separator || byte == b'\n')
    };
    let (mut at, mut end) = (0, None);
    while let Some(ahead) = memchr2(b'"', b'\n', &bytes[at..]) {
        at += ahead;
        if bytes[at] == b'\n' {
            end = Some(at + 1);
        } else if opens_field(&bytes[..at]) {
            // A doubled mark closes the field and opens it again.
            while bytes.get(at) == Some(&b'"') {
                let Some(inside) = memchr(b'"', &bytes[at + 1..]) else { return end };
                at += inside + 2;
            }
            continue;
        }
        at += 1;
    }
    end
}

impl Block {
    pub(super) fn rows(&self, schema: &Schema, reading: Reading, visit: &mut Visit<'_>) -> Notes {
        let (text, warning) = match str::from_utf8(&self.bytes) {
            Ok(text) => (Cow::from(text), None),
            Err(_) => {
                let decoded = decode(&self.bytes, reading.encoding);
                (decoded.content.into(), decoded.warning)
            }
        };
        let unread = match &*self.layout {
            Layout::Csv(header) => {
                csv_rows(&text, self.line, header, schema, visit);
                Default::default()
            }
            Layout::JsonLines => {
                objects::rows((self.line..).zip(json::lines(&text)), schema, visit)
            }
            Layout::JsonObjects => {
                objects::rows(json::numbered_objects(&text, self.line), schema, visit)
            }
        };
        Notes { warning, unread }
    }
}

fn csv_rows(text: &str, line: usize, header: &Header, schema: &Schema, visit: &mut Visit<'_>) {
    let fields = schema.locate(&header.names);
    for row in header.rows(text, line) {
        match row {
            Ok(row) => {
                let text = |field: &Option<usize>| Some(Cell::Text(row.field((*field)?)?.into()));
                let cells = fields.iter().map(|field| text(field).unwrap_or(Cell::Empty));
                visit(row.line, Ok(&Vec::from_iter(cells)));
            }
            Err(bad) => visit(bad.line, Err(bad.why.into())),
        }
    }
}
