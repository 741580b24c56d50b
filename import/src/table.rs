//! Rows with named fields, from CSV, JSON Lines or a JSON array, as people really save them:
//! with any common separator, titles above the header, blank rows and any spelling of the names.
//!
//! [`rows`] reads a whole table. [`Header`] and [`json_line`] read one too large for that, in parts.

mod escapes;
mod separated;

use std::{borrow::Cow, iter, rc::Rc};

use jiff::{Timestamp, tz::TimeZone};
use serde_json::Value;

use self::separated::{header, letters, separated, unpad};
use crate::{
    DateOrder, Question,
    json::{self, Layout, Part},
    time::{Written, order_of},
};

const SEPARATORS: [u8; 4] = *b",;\t|";
/// How far down the header may be.
pub const TITLE_LINES: usize = 50;

/// One record of a table.
pub struct Row {
    /// The line it starts on, from 1; in a JSON array, its position.
    pub line: usize,
    names: Rc<[String]>,
    values: csv::StringRecord,
}

impl Row {
    /// The trimmed value of the first of `names` that the row has. Names are in `snake_case`,
    /// whatever their spelling in the file. JSON's `null` is empty; other values are JSON text.
    pub fn get(&self, names: &[&str]) -> Option<&str> {
        let column = |name: &&str| self.names.iter().position(|own| own == name);
        self.field(names.iter().find_map(column)?)
    }

    /// Each name with its trimmed value.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names.iter().map(String::as_str).zip(self.values.iter().map(str::trim))
    }

    /// The trimmed value under the [`Header`]'s name of this index.
    pub fn field(&self, index: usize) -> Option<&str> {
        Some(self.values.get(index)?.trim())
    }
}

/// A record that could not be split into fields.
#[derive(Debug, thiserror::Error)]
#[error("line {line}: {why}")]
pub struct BadRow {
    /// The line it starts on, from 1.
    pub line: usize,
    /// What is wrong with it.
    pub why: Cow<'static, str>,
}

/// The rows of a table, in file order, without the blank ones.
pub type Rows<'a> = Box<dyn Iterator<Item = Result<Row, BadRow>> + 'a>;

/// Finds a table that has all of `columns`, each under any of its listed names.
pub fn rows<'a>(text: &'a str, columns: &[&[&str]]) -> Option<Rows<'a>> {
    json_rows(text, columns).or_else(|| {
        let header = Header::find(text, columns)?;
        let part = &text[header.start..];
        let standard = escapes::standardised(part, header.separator.into());
        Some(header.rows_in(standard.map_or(part.into(), Cow::Owned), header.line))
    })
}

/// As [`rows`], but a backslash is a letter like any other.
pub(crate) fn rows_without_escapes<'a>(text: &'a str, columns: &[&[&str]]) -> Option<Rows<'a>> {
    let header = || Header::find(text, columns);
    json_rows(text, columns).or_else(|| header().map(|it| it.rows(&text[it.start..], it.line)))
}

fn json_rows<'a>(text: &'a str, columns: &[&[&str]]) -> Option<Rows<'a>> {
    let fits = |names: &[String]| has_all(names, columns);
    let starts_well = |rows: Rows<'_>| rows.take(TITLE_LINES).flatten().any(|row| fits(&row.names));
    if starts_well(json_lines(text)) {
        return Some(json_lines(text));
    }
    if text.trim_start().starts_with(['[', '{']) {
        let array = json_array(text);
        if array.iter().flatten().any(|row| fits(&row.names)) {
            return Some(Box::new(array.into_iter()));
        }
    }
    None
}

/// The line of a CSV file that names its columns.
#[non_exhaustive]
pub struct Header {
    /// In `snake_case`.
    pub names: Vec<String>,
    /// The byte between fields.
    pub separator: u8,
    /// Whether spaces follow the separators.
    pub is_padded: bool,
    /// Its line, from 1.
    pub line: usize,
    /// Where it starts in the text, in bytes.
    pub start: usize,
}

impl Header {
    /// The first line near the top that has all of `columns`, each under any of its listed names.
    pub fn find(text: &str, columns: &[&[&str]]) -> Option<Self> {
        let mut start = 0;
        for (own, line) in text.split_inclusive('\n').take(TITLE_LINES).zip(1..) {
            // Splitting a line is slow, and an archive has thousands of files to look at.
            let spelled = String::from_iter(letters(own));
            let is_spelled = |name: &&str| spelled.contains(&name.replace('_', ""));
            let may_fit = columns.iter().all(|column| column.iter().any(is_spelled));
            for separator in SEPARATORS.into_iter().filter(|_| may_fit) {
                let names = header(own, separator);
                if has_all(&names, columns) {
                    let is_padded = own.contains(&format!("{} ", char::from(separator)));
                    return Some(Self { names, separator, is_padded, line, start });
                }
            }
            start += own.len();
        }
        None
    }

    /// The rows in a part of the file that starts with a whole record, on `line`.
    pub fn rows<'a>(&self, part: &'a str, line: usize) -> Rows<'a> {
        self.rows_in(part.into(), line)
    }

    fn rows_in<'a>(&self, part: Cow<'a, str>, line: usize) -> Rows<'a> {
        let text = if self.is_padded { unpad(&part, self.separator.into()).into() } else { part };
        separated(text, self.names.clone().into(), self.separator, line)
    }
}

/// The value on a line of JSON Lines, mended if need be; `None` if the line is not meant as one.
pub fn json_line(text: &str, line: usize) -> Option<Result<Value, BadRow>> {
    let text = text.trim().trim_start_matches('\u{feff}').trim_end_matches(',');
    let is_filler = matches!(text, "" | "[" | "]")
        || ["#", "//", "```"].iter().any(|mark| text.starts_with(mark));
    let bad = |_| BadRow { line, why: "it is not valid JSON".into() };
    let parse = || json::parse(text).or_else(|_| json::parse(&nan_as_null(text)));
    (!is_filler).then(|| parse().map_err(bad))
}

/// Python writes a missing number as `NaN`, which is not JSON.
fn nan_as_null(json: &str) -> String {
    let (mut mended, mut quoted, mut escaped) = (String::new(), false, false);
    for c in json.chars() {
        mended.push(c);
        quoted ^= c == '"' && !escaped;
        escaped = c == '\\' && !escaped;
        if !quoted && mended.ends_with("NaN") {
            mended.replace_range(mended.len() - "NaN".len().., "null");
        }
    }
    mended
}

/// A time in any common spelling, in UTC unless it says otherwise; `None` if it is no time.
pub fn time(text: &str, order: Option<DateOrder>) -> Result<Option<Timestamp>, Question> {
    let Some(written) = Written::parse(text) else { return Ok(None) };
    let order = order.map_or_else(|| order_of(&[written], false), Ok);
    let order = order.map_err(|_| Question::DateOrder { example: text.into() })?;
    Ok(written.resolve(order, &TimeZone::UTC))
}

/// A yes or a no as spreadsheets and people write one, in any letter case. Digits are the caller's.
pub fn yes_or_no(text: &str) -> Option<bool> {
    const YES: &str = "true t yes y x ✓ ✔ wahr ja vrai oui verdadero sí";
    const NO: &str = "false f no n falsch nein faux non falso";
    const LONGEST: usize = "verdadero".len();
    let word = Some(text.trim()).filter(|word| word.len() <= LONGEST)?.to_lowercase();
    let is_among = |words: &str| words.split(' ').any(|known| known == word);
    is_among(YES).then_some(true).or_else(|| is_among(NO).then_some(false))
}

/// Whether `text` is what databases, R, pandas or spreadsheets write for a value that they lack.
pub fn is_missing(text: &str) -> bool {
    const NOTHING: [&str; 13] = [
        "", "-", "–", "na", "n/a", "#n/a", "#value!", "#ref!", "#div/0!", "nan", "null", "none",
        "\\n",
    ];
    let text = text.trim();
    NOTHING.iter().any(|nothing| text.eq_ignore_ascii_case(nothing))
}

/// `Created At`, `createdAt` and ` CREATED_AT ` are all `created_at`.
pub fn snake_case(name: &str) -> String {
    let mut spaced = String::new();
    for (before, c) in iter::once(' ').chain(name.chars()).zip(name.chars()) {
        if before.is_lowercase() && c.is_uppercase() {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.to_lowercase().split_whitespace().collect::<Vec<_>>().join("_")
}

fn has_all(names: &[String], columns: &[&[&str]]) -> bool {
    columns.iter().all(|column| names.iter().any(|name| column.contains(&name.as_str())))
}

fn json_lines(text: &str) -> Rows<'_> {
    Box::new(text.lines().zip(1..).filter_map(|(text, line)| {
        Some(json_line(text, line)?.and_then(|value| json_row(value, line)))
    }))
}

fn json_array(text: &str) -> Vec<Result<Row, BadRow>> {
    // The second is what `tapestry preview --json` prints.
    const LAYOUT: Layout = Layout { through: &[], records: &["", "activities"] };
    let mut rows = Vec::new();
    let walked = json::walk(text.as_bytes(), &LAYOUT, &mut |part| {
        if let Part::Record(value) = part {
            rows.push(json_row(value, rows.len() + 1));
        }
    });
    if let Err(error) = walked {
        rows.push(Err(BadRow { line: rows.len() + 1, why: format!("the rest: {error}").into() }));
    }
    rows
}

fn json_row(value: Value, line: usize) -> Result<Row, BadRow> {
    let Value::Object(fields) = value else {
        return Err(BadRow { line, why: "it is not a JSON object".into() });
    };
    let names = fields.keys().map(|name| snake_case(name)).collect();
    let text = |value| match value {
        Value::String(text) => text,
        Value::Null => String::new(),
        other => other.to_string(),
    };
    Ok(Row { line, names, values: fields.into_values().map(text).collect() })
}
