//! JSON objects to cells, borrowing their text where it has no escapes.

use std::{
    borrow::Cow,
    cell::{Cell as Shared, RefCell},
    fmt, iter,
};

use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use tapestry_import::table::{json_line, snake_case};
use tapestry_platforms::Row;

use super::{Cell, Schema, Unread, Visit, schema::Match};

/// Far more keys than any real row has.
const REMEMBERED_KEYS: usize = 256;

/// Visits each record, or each account and post in it if it is a platform's.
pub(super) fn rows<'a>(
    records: impl Iterator<Item = (usize, &'a str)>,
    schema: &Schema,
    visit: &mut Visit<'_>,
) -> Unread {
    let (keys, mut unread) = (Keys::new(schema), Unread::default());
    for (line, text) in records {
        match Cells(&keys).parse(text) {
            Some(Cell::Record(cells)) => {
                let author = keys.author.take();
                let is_odd =
                    keys.has_told.take() || author.is_some() || matches!(cells[0], Cell::Empty);
                if is_odd && schema.has_platforms && visit_platform(text, line, &keys, visit) {
                    keys.unknown.take();
                } else {
                    visit(line, Ok(&cells));
                    if author.is_some() || !keys.unknown.borrow().is_empty() {
                        unread.add(author);
                        unread.add(keys.unknown.take());
                    }
                }
            }
            Some(_) => visit(line, Err("it is not a valid JSON object".into())),
            None => {}
        }
    }
    unread
}

/// False if the record is no platform's.
fn visit_platform(text: &str, line: usize, keys: &Keys<'_>, visit: &mut Visit<'_>) -> bool {
    let Some(Ok(record)) = json_line(text, line) else { return false };
    match tapestry_platforms::rows(&record) {
        None => return false,
        Some(Err(why)) => visit(line, Err(why.to_string())),
        Some(Ok(rows)) => {
            for Row { account, handle, mut fields, .. } in rows {
                fields.insert("account".into(), account.into());
                fields.insert("known_as".into(), handle.into());
                match Cells(keys).deserialize(fields) {
                    Ok(Cell::Record(cells)) => visit(line, Ok(&cells)),
                    _ => visit(line, Err("it is not a valid JSON object".into())),
                }
            }
        }
    }
    true
}

/// A list that stands in a cell of CSV as JSON text.
pub(crate) fn list<'a>(text: &'a str, schema: &Schema) -> Option<Vec<Cell<'a>>> {
    match Cells(&Keys::new(schema)).parse(text)? {
        Cell::List(items) => Some(items),
        _ => None,
    }
}

/// Remembers what each spelling of a key means.
struct Keys<'a> {
    schema: &'a Schema,
    seen: RefCell<Vec<(String, Key)>>,
    /// The keys that the present record is the first to have, and that are no column.
    unknown: RefCell<Vec<String>>,
    /// Whether the present record has a key that marks a platform's.
    has_told: Shared<bool>,
    /// The key under which it has an object in place of an account's name.
    author: Shared<Option<&'static str>>,
}

#[derive(Clone, Copy)]
struct Key {
    column: Option<Match>,
    is_telling: bool,
}

impl<'a> Keys<'a> {
    fn new(schema: &'a Schema) -> Self {
        Self {
            schema,
            seen: RefCell::default(),
            unknown: RefCell::default(),
            has_told: false.into(),
            author: None.into(),
        }
    }
}

impl<'de> DeserializeSeed<'de> for &Keys<'_> {
    type Value = Key;

    fn deserialize<D: Deserializer<'de>>(self, key: D) -> Result<Key, D::Error> {
        key.deserialize_str(self)
    }
}

impl Visitor<'_> for &Keys<'_> {
    type Value = Key;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a key")
    }

    fn visit_str<E>(self, key: &str) -> Result<Key, E> {
        let mut seen = self.seen.borrow_mut();
        if let Some((_, found)) = seen.iter().find(|(known, _)| known == key) {
            return Ok(*found);
        }
        let name = snake_case(key);
        let found = Key {
            column: self.schema.find(&name),
            is_telling: tapestry_platforms::is_telling(key),
        };
        if seen.len() < REMEMBERED_KEYS {
            seen.push((key.into(), found));
            self.unknown.borrow_mut().extend(found.column.is_none().then_some(name));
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
        let mut has_told = false;
        let mut author = None;
        while let Some(key) = object.next_key_seed(self.0)? {
            has_told |= key.is_telling;
            match key.column {
                // An `author` beside an `author_id` is looked at too, since it may hold the counts.
                Some((column, preference)) if column == 0 || preference < preferences[column] => {
                    let cell = object.next_value_seed(self)?;
                    if column == 0 && matches!(cell, Cell::Record(_)) {
                        author = Some(self.0.schema.columns[0][preference]);
                    }
                    // A `null` under one name must not hide the value under another. But a row
                    // without its account must not fall to a name that others may share.
                    let is_given = column == 0 || !matches!(cell, Cell::Empty);
                    if is_given && preference < preferences[column] {
                        cells[column] = cell;
                        preferences[column] = preference;
                    }
                }
                _ => _ = object.next_value::<IgnoredAny>()?,
            }
        }
        // The outermost object ends last, and so has the last word.
        self.0.has_told.set(has_told);
        self.0.author.set(author);
        Ok(Cell::Record(cells))
    }
}
