//! JSON objects to cells, borrowing their text where it has no escapes.

use std::{borrow::Cow, cell::RefCell, fmt, iter};

use memchr::{memchr, memchr_iter, memchr2, memchr3};
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use tapestry_import::table::{json_line, snake_case};

use super::{Cell, Schema, Visit, schema::Match};

/// Far more keys than any real row has.
const REMEMBERED_KEYS: usize = 256;

/// Whether `text` starts with an object, or an array of them.
pub(super) fn starts(text: &str) -> bool {
    let text = text.trim_start();
    let object = text.strip_prefix('[').unwrap_or(text).trim_start().strip_prefix('{');
    object.is_some_and(|inside| inside.trim_start().starts_with('"'))
}

/// Whether each object has a line to itself, going by the first two lines.
pub(super) fn is_in_lines(text: &str) -> bool {
    let mut lines = text.trim_start().lines().filter(|line| !line.trim().is_empty());
    let first = lines.next().unwrap_or_default().trim_end();
    let is_alone = first.ends_with('}') && objects(first.as_bytes()).count() == 1;
    first.starts_with('{') && (is_alone || lines.next().is_some_and(|line| line.starts_with('{')))
}

pub(super) fn lines(text: &str) -> impl Iterator<Item = &str> {
    let ends = memchr_iter(b'\n', text.as_bytes()).chain([text.len()]);
    ends.scan(0, |start, end| Some(&text[std::mem::replace(start, end + 1)..end]))
}

/// Where each outermost object starts, and where it ends unless it is cut short.
pub(super) fn objects(bytes: &[u8]) -> impl Iterator<Item = (usize, Option<usize>)> {
    let mut next = Some(0);
    iter::from_fn(move || {
        let start = next? + memchr(b'{', &bytes[next?..])?;
        next = object_end(bytes, start);
        Some((start, next))
    })
}

fn object_end(bytes: &[u8], start: usize) -> Option<usize> {
    let (mut at, mut depth) = (start + 1, 1usize);
    while depth > 0 {
        at += memchr3(b'{', b'}', b'"', &bytes[at..])? + 1;
        match bytes[at - 1] {
            b'{' => depth += 1,
            b'}' => depth -= 1,
            _ => at = string_end(bytes, at)?,
        }
    }
    Some(at)
}

/// Just past the quotation mark that closes the string in which `at` lies.
fn string_end(bytes: &[u8], mut at: usize) -> Option<usize> {
    loop {
        at += memchr2(b'"', b'\\', bytes.get(at..)?)? + 1;
        if bytes[at - 1] == b'"' {
            return Some(at);
        }
        at += 1;
    }
}

/// Each object, with the line that it starts on.
pub(super) fn numbered_objects(text: &str, line: usize) -> impl Iterator<Item = (usize, &str)> {
    objects(text.as_bytes()).scan((line, 0), |(line, counted), (start, end)| {
        *line += memchr_iter(b'\n', &text.as_bytes()[*counted..start]).count();
        *counted = start;
        Some((*line, &text[start..end.unwrap_or(text.len())]))
    })
}

pub(super) fn rows<'a>(
    records: impl Iterator<Item = (usize, &'a str)>,
    schema: &Schema,
    visit: &mut Visit<'_>,
) {
    let keys = Keys { schema, seen: RefCell::default() };
    for (line, text) in records {
        match Cells(&keys).parse(text) {
            Some(Cell::Record(cells)) => visit(line, Ok(&cells)),
            Some(_) => visit(line, Err("it is not a valid JSON object".into())),
            None => {}
        }
    }
}

/// A list that stands in a cell of CSV as JSON text.
pub(crate) fn list<'a>(text: &'a str, schema: &Schema) -> Option<Vec<Cell<'a>>> {
    match Cells(&Keys { schema, seen: RefCell::default() }).parse(text)? {
        Cell::List(items) => Some(items),
        _ => None,
    }
}

/// Remembers which column each spelling of a key means.
struct Keys<'a> {
    schema: &'a Schema,
    seen: RefCell<Vec<(String, Option<Match>)>>,
}

impl<'de> DeserializeSeed<'de> for &Keys<'_> {
    type Value = Option<Match>;

    fn deserialize<D: Deserializer<'de>>(self, key: D) -> Result<Self::Value, D::Error> {
        key.deserialize_str(self)
    }
}

impl Visitor<'_> for &Keys<'_> {
    type Value = Option<Match>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<Self::Value, E> {
        let mut seen = self.seen.borrow_mut();
        if let Some((_, found)) = seen.iter().find(|(known, _)| known == key) {
            return Ok(*found);
        }
        let found = self.schema.find(&snake_case(key));
        if seen.len() < REMEMBERED_KEYS {
            seen.push((key.into(), found));
        }
        Ok(found)
    }
}

#[derive(Clone, Copy)]
struct Cells<'a>(&'a Keys<'a>);

impl Cells<'_> {
    /// `None` for a blank line or a comment, and an empty cell for what is not JSON.
    fn parse(self, text: &str) -> Option<Cell<'_>> {
        let mut json = serde_json::Deserializer::from_str(text);
        match self.deserialize(&mut json) {
            Ok(cell) if json.end().is_ok() => Some(cell),
            _ => {
                let mended =
                    json_line(text, 0)?.ok().and_then(|value| self.deserialize(value).ok());
                Some(mended.unwrap_or(Cell::Empty))
            }
        }
    }
}

impl<'de> DeserializeSeed<'de> for Cells<'_> {
    type Value = Cell<'de>;

    fn deserialize<D: Deserializer<'de>>(self, value: D) -> Result<Cell<'de>, D::Error> {
        value.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Cells<'_> {
    type Value = Cell<'de>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any JSON value")
    }

    fn visit_unit<E>(self) -> Result<Cell<'de>, E> {
        Ok(Cell::Empty)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Cell<'de>, E> {
        Ok(Cell::Flag(flag))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Cell<'de>, E> {
        Ok(Cell::Integer(number.into()))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Cell<'de>, E> {
        Ok(Cell::Integer(number.into()))
    }

    fn visit_f64<E>(self, number: f64) -> Result<Cell<'de>, E> {
        Ok(Cell::Float(number))
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Cell<'de>, E> {
        Ok(Cell::Text(Cow::Borrowed(text)))
    }

    fn visit_str<E>(self, text: &str) -> Result<Cell<'de>, E> {
        Ok(Cell::Text(Cow::Owned(text.into())))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Cell<'de>, A::Error> {
        iter::from_fn(|| list.next_element_seed(self).transpose())
            .collect::<Result<_, _>>()
            .map(Cell::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Cell<'de>, A::Error> {
        let mut cells = self.0.schema.empty_row();
        let mut preferences = [usize::MAX; Schema::MAX_COLUMNS];
        while let Some(key) = object.next_key_seed(self.0)? {
            match key {
                Some((column, preference)) if preference < preferences[column] => {
                    cells[column] = object.next_value_seed(self)?;
                    preferences[column] = preference;
                }
                _ => _ = object.next_value::<IgnoredAny>()?,
            }
        }
        Ok(Cell::Record(cells))
    }
}
