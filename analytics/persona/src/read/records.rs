//! A file as a list of records, whatever they mean.

use serde_json::{Deserializer, Value};
use tapestry_import::table::{self, Header};

use tapestry_platforms::Platform;

use super::{ID, PROFILES, SITE};
use crate::{Error, Fields};

pub(super) const EXPECTED: &str = r#"a persona is {"id": "…", "profiles": {"SITE": {…}}}, or rows of CSV with the columns id and site"#;
/// Keys under which one JSON document may list its records.
const LISTS: &[&str] = &["personae", "personas", "cohort", "data"];

pub(super) struct Record {
    pub(super) line: usize,
    pub(super) fields: Fields,
    /// Whose API it came from.
    pub(super) platform: Option<Platform>,
}

impl Record {
    fn of_platform(row: tapestry_platforms::Row, line: usize) -> Self {
        let mut fields = row.fields;
        fields.insert("account".into(), row.account.into());
        fields.extend(row.handle.map(|handle| ("username".into(), handle.into())));
        Self { line, fields, platform: Some(row.platform) }
    }
}

/// Hands the records over one at a time, in order.
pub(super) fn read(text: &str, visit: impl FnMut(Record)) -> Result<(), Error> {
    let start = skip_filler(text);
    if start.is_empty() || start.starts_with('{') {
        return json(text, start, visit);
    }
    let headers = [ID, SITE, PROFILES].into_iter().filter_map(|names| Header::find(text, &[names]));
    // A title may be a lone word such as "Profiles", or have one between commas.
    let widest = headers.max_by_key(|header| header.names.len());
    match (widest, text.lines().take(table::TITLE_LINES).find(|line| line.starts_with("{\""))) {
        (_, Some(line)) => json(text, &text[text.find(line).unwrap_or(0)..], visit),
        (Some(header), None) => csv(text, &header, visit),
        (None, None) => Err(Error::Unrecognised(format!("there is no persona in it; {EXPECTED}"))),
    }
}

/// Passes what may stand between records: the brackets and commas of an array, and comments.
fn skip_filler(mut text: &str) -> &str {
    loop {
        text =
            text.trim_start_matches(|c: char| c.is_whitespace() || "[],\u{feff}\u{1a}".contains(c));
        if !["#", "//", "```"].iter().any(|mark| text.starts_with(mark)) {
            return text;
        }
        text = text.split_once('\n').map_or("", |(_, rest)| rest);
    }
}

/// Objects one after another, on one line each or on many. `rest` is the end of `text`.
fn json<'a>(text: &'a str, mut rest: &'a str, mut visit: impl FnMut(Record)) -> Result<(), Error> {
    let (mut line, mut counted) = (1, 0);
    while !rest.is_empty() {
        let at = text.len() - rest.len();
        line += text[counted..at].matches('\n').count();
        counted = at;
        let (mut value, length) = first_value(rest, line)?;
        rest = skip_filler(&rest[length..]);
        // A record that names its site is about a persona, whatever was pasted into it.
        let is_own = value["site"].is_string() || value["profiles"].is_object();
        if let Some(rows) = (!is_own).then(|| tapestry_platforms::rows(&value)).flatten() {
            let rows = rows.map_err(|why| Error::Record { line, why: why.to_string() })?;
            rows.into_iter().for_each(|row| visit(Record::of_platform(row, line)));
            continue;
        }
        let listed =
            LISTS.iter().find(|key| value[**key][0].is_object() && value.get("profiles").is_none());
        let values = match listed.map(|key| value[*key].take()) {
            Some(Value::Array(values)) => values,
            _ => vec![value],
        };
        for value in values {
            let Value::Object(fields) = value else {
                return Err(Error::Record {
                    line,
                    why: format!("it is not an object; {EXPECTED}"),
                });
            };
            visit(Record { line, fields, platform: None });
        }
    }
    Ok(())
}

/// The value that `text` starts with, and its length.
fn first_value(text: &str, line: usize) -> Result<(Value, usize), Error> {
    let mut values = Deserializer::from_str(text).into_iter();
    let error = match values.next().unwrap_or(Ok(Value::Null)) {
        Ok(value) => return Ok((value, values.byte_offset())),
        Err(error) => error,
    };
    // Python's NaN can be mended, and so can the half of an emoji that cutting a post short leaves.
    let own = text.lines().next().unwrap_or_default();
    let mended = table::json_line(own, line).and_then(Result::ok);
    mended.map(|value| (value, own.len())).ok_or_else(|| {
        let message = error.to_string();
        let cause = message.split(" at line").next().unwrap_or_default();
        let stop = line + error.line().saturating_sub(1);
        let why = format!("the JSON that starts here is not valid ({cause}, on line {stop})");
        Error::Record { line, why }
    })
}

fn csv(text: &str, header: &Header, mut visit: impl FnMut(Record)) -> Result<(), Error> {
    let table = &text[header.start..];
    // Sites keep their own spelling: "Google+" is not "Google".
    let written = table.lines().next().unwrap_or_default().split(char::from(header.separator));
    let written =
        Vec::from_iter(written.map(|name| name.trim().trim_matches('"').trim().to_owned()));
    let names = if written.len() == header.names.len() { &written } else { &header.names };
    let record = |row: table::Row| {
        let cells = names.iter().enumerate().filter(|(at, _)| !header.names[*at].is_empty());
        let fields =
            cells.map(|(at, name)| (name.clone(), cell(row.field(at).unwrap_or_default(), header)));
        Record { line: row.line, fields: fields.collect(), platform: None }
    };
    let wrong = |bad: table::BadRow| Error::Record { line: bad.line, why: bad.why.into() };
    header
        .rows(table, header.line)
        .try_for_each(|row| row.map(record).map(&mut visit).map_err(wrong))
}

fn cell(text: &str, header: &Header) -> Value {
    if text.starts_with(['[', '{'])
        && let Ok(value) = serde_json::from_str(text)
    {
        return value;
    }
    // Spreadsheets part fields with semicolons where 1.234 is a thousand and more.
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    match text.split_once('.') {
        Some((high, low))
            if header.separator == b';'
                && matches!((high.len(), low.len()), (1..=3, 3))
                && !high.starts_with('0')
                && is_digits(high)
                && is_digits(low) =>
        {
            format!("{high}{low}").into()
        }
        _ => text.into(),
    }
}
