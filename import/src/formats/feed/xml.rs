//! RSS 0.9 to 2.0, and Atom.

use std::collections::HashMap;

use quick_xml::events::{BytesStart, Event};

use super::{Article, blog};
use crate::{Error, html, xml};

const MAX_DEPTH: usize = 128;

/// Each in order of preference.
const IDS: [&str; 4] = ["guid", "id", "rdf:about", "link"];
const DATES: [&str; 8] = [
    "pubdate",
    "published",
    "dc:date",
    "issued",
    "updated",
    "modified",
    "a10:updated",
    "wp:post_date_gmt",
];
const BODIES: [&str; 4] = ["content:encoded", "content", "description", "summary"];
const AUTHORS: [&str; 2] = ["dc:creator", "author"];

/// An entry's children by name, the first of each.
#[derive(Default)]
pub(super) struct Entry(HashMap<String, Field>);

struct Field {
    /// Atom's `type`.
    sort: Option<String>,
    content: String,
}

pub(super) fn is_feed(head: &str) -> bool {
    xml::root(head).is_some_and(|root| matches!(&*root, "rss" | "feed" | "RDF"))
}

pub(super) fn parse(text: &str, articles: &mut Vec<Article>) -> Result<(), Error> {
    let mut reader = xml::reader(text.as_bytes());
    let mut item = None;
    let mut depth = 0usize;
    loop {
        match (reader.read_event().map_err(xml::explain)?, &mut item) {
            (Event::Start(tag), None) if matches!(&*name(tag.name().0), "item" | "entry") => {
                let about = xml::attribute(&tag, "rdf:about");
                let about =
                    about.map(|content| ("rdf:about".into(), Field { sort: None, content }));
                item = Some(Entry(about.into_iter().collect()));
            }
            (Event::Start(tag), Some(Entry(fields))) => {
                let field = Field::read(&tag, &mut reader)?;
                // Blogger tells a post from a setting by one of its categories.
                if let Some(content) =
                    xml::attribute(&tag, "term").filter(|term| term.contains("/kind#"))
                {
                    fields.insert("kind".into(), Field { sort: None, content });
                }
                fields.entry(name(tag.name().0)).or_insert(field);
            }
            (Event::End(_), Some(_)) => articles.extend(item.take().map(|entry| entry.article())),
            (Event::Start(_), None) if depth == MAX_DEPTH => {
                return Err(Error::Limit(format!(
                    "XML is nested more than {MAX_DEPTH} deep, which no feed is"
                )));
            }
            (Event::Start(_), None) => depth += 1,
            (Event::End(_), None) if depth <= 1 => return Ok(()),
            (Event::End(tag), None) if matches!(tag.name().0, "rss" | "feed") => return Ok(()),
            (Event::End(_), None) => depth -= 1,
            (Event::Eof, _) => return Err(xml::cut_short()),
            _ => {}
        }
    }
}

fn name(qualified: &str) -> String {
    qualified.trim_start_matches("atom:").to_lowercase()
}

impl Field {
    /// Reads to the end of `start`. Elements within it are kept as markup.
    fn read(start: &BytesStart<'_>, reader: &mut quick_xml::Reader<&[u8]>) -> Result<Self, Error> {
        let sort = xml::attribute(start, "type");
        let is_markup = sort.as_deref() == Some("xhtml");
        let mut content = xml::attribute(start, "href").unwrap_or_default();
        loop {
            match reader.read_event().map_err(xml::explain)? {
                Event::End(tag) if tag.name() == start.name() => return Ok(Self { sort, content }),
                Event::Start(tag) => content.extend(["<", &tag, ">"]),
                Event::End(tag) if tag.name().0 != "br" => content.extend(["</", &tag, ">"]),
                Event::Text(text) => content.push_str(&text),
                Event::CData(text) => content.push_str(&text),
                Event::GeneralRef(name) if is_markup => content.extend(["&", &name, ";"]),
                Event::GeneralRef(name) => {
                    content.push_str(&xml::unescape(&format!("&{};", &*name)))
                }
                Event::Eof => return Err(xml::cut_short()),
                _ => {}
            }
        }
    }
}

impl Entry {
    /// The first of these fields that is not empty.
    pub(super) fn value<'a>(&'a self, names: &'a [&str]) -> &'a str {
        self.fields(names).next().map_or("", |(_, field)| field.content.trim())
    }

    fn fields<'a>(&'a self, names: &'a [&str]) -> impl Iterator<Item = (&'a str, &'a Field)> {
        let fields = names.iter().filter_map(|name| Some((*name, self.0.get(*name)?)));
        fields.filter(|(_, field)| !field.content.trim().is_empty())
    }

    fn text(&self, names: &[&str]) -> String {
        let Some((name, Field { sort, content })) = self.fields(names).next() else {
            return String::new();
        };
        match (sort.as_deref(), name) {
            (Some("text" | "text/plain"), _) | (None, "content" | "summary") => content.clone(),
            // Titles are plain text, though blogs often escape them twice.
            (None, "title") => xml::unescape(content),
            _ => html::own_words(content),
        }
    }

    fn author(&self) -> Option<String> {
        let (_, Field { content, .. }) = self.fields(&AUTHORS).next()?;
        let name = content.split_once("<name>").and_then(|(_, rest)| rest.split('<').next());
        Some(name.unwrap_or(content).trim().to_owned())
    }

    fn article(&self) -> Article {
        Article {
            id: Some(self.value(&IDS).to_owned()).filter(|id| !id.is_empty()),
            has_own_id: !self.value(&IDS[..3]).is_empty(),
            dates: self.fields(&DATES).map(|(_, date)| date.content.trim().to_owned()).collect(),
            text: html::titled(&self.text(&["title"]), &self.text(&BODIES)),
            author: self.author(),
            standing: blog::standing(self),
            is_exported: blog::is_exported(self),
        }
    }
}
