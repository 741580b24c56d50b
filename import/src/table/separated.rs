//! Splits CSV into records, and recovers from quotation marks that are never closed.

use std::{borrow::Cow, io::Cursor, iter, rc::Rc};

use super::{BadRow, Row, Rows, snake_case};

/// How many times over a file may be read again, to recover from unclosed quotation marks.
const REREADINGS: usize = 8;

fn reader<R: std::io::Read>(input: R, separator: u8) -> csv::Reader<R> {
    csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(input)
}

pub(super) fn header(line: &str, separator: u8) -> Vec<String> {
    let record = reader(line.as_bytes(), separator).into_records().flatten().next();
    record.iter().flatten().map(snake_case).collect()
}

pub(super) fn separated(
    text: Cow<'_, str>,
    names: Rc<[String]>,
    separator: u8,
    mut line: usize,
) -> Rows<'_> {
    let bytes: Rc<[u8]> = text.as_bytes().into();
    let mut records = reader(Cursor::new(bytes.clone()), separator);
    let mut record = csv::StringRecord::new();
    let mut rereading = text.len().saturating_mul(REREADINGS);
    let newlines = |bytes: &[u8]| bytes.iter().filter(|&&byte| byte == b'\n').count();
    Box::new(iter::from_fn(move || {
        loop {
            let from = records.position().byte() as usize;
            records.read_record(&mut record).ok().filter(|&more| more)?;
            let raw = text.get(from..records.position().byte() as usize)?;
            let start = from + raw.len() - raw.trim_start_matches(['\r', '\n']).len();
            let starts_on = line + newlines(&bytes[from..start]);
            let bad = |why: &'static str| Some(Err(BadRow { line: starts_on, why: why.into() }));
            if has_runaway_quote(&record, raw) {
                // The lines that it swallowed are rows of their own, unless that keeps happening.
                let Some(left) = rereading.checked_sub(raw.len()) else {
                    line += newlines(raw.as_bytes());
                    return bad(
                        "its quotation marks do not pair up, nor do those of the lines below",
                    );
                };
                rereading = left;
                let mut next = csv::Position::new();
                next.set_byte((start + text[start..].find(['\n', '\r'])?) as u64);
                records.seek(next).ok()?;
                line = starts_on;
                return bad("a quotation mark is never closed");
            }
            line += newlines(raw.as_bytes());
            if record.iter().skip(names.len()).any(|extra| !extra.trim().is_empty()) {
                return bad("it has more fields than the header; put its text in quotation marks");
            }
            let is_header =
                record.iter().zip(&*names).all(|(own, name)| letters(own).eq(letters(name)));
            if !is_header
                && raw.trim() != "```"
                && record.iter().any(|field| !field.trim().is_empty())
            {
                let values = record.clone();
                return Some(Ok(Row { line: starts_on, names: names.clone(), values }));
            }
        }
    }))
}

pub(super) fn letters(name: &str) -> impl Iterator<Item = char> {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase)
}

/// A field that rightly spans lines stands in the file between its own two quotation marks.
fn has_runaway_quote(record: &csv::StringRecord, mut raw: &str) -> bool {
    record.iter().filter(|field| field.contains('\n')).any(|field| {
        let quoted = format!("\"{}\"", field.replace('"', "\"\""));
        raw.split_once(&quoted).map(|(_, rest)| raw = rest).is_none()
    })
}

/// Drops the spaces after separators, which would hide an opening quotation mark.
pub(super) fn unpad(text: &str, separator: char) -> String {
    let (mut at_start, mut is_quoted, mut in_quotes) = (true, false, false);
    let keep = |&c: &char| {
        if at_start && c == ' ' {
            return false;
        }
        is_quoted = if at_start { c == '"' } else { is_quoted };
        in_quotes ^= is_quoted && c == '"';
        at_start = !in_quotes && (c == separator || c == '\n');
        true
    };
    text.chars().filter(keep).collect()
}
