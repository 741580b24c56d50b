//! RSS, Atom and JSON Feed, and the exports of blogs that take their form.

mod blog;
mod json;
mod xml;

use jiff::Timestamp;

use self::blog::Standing;
use crate::{
    Error, Options,
    found::Found,
    item::{Item, Visibility, Whose},
    kind,
    owner::Authors,
    time,
};

/// What every sort of feed says of an entry.
struct Article {
    id: Option<String>,
    /// Whether that is more than its link.
    has_own_id: bool,
    /// In order of preference.
    dates: Vec<String>,
    text: String,
    author: Option<String>,
    standing: Standing,
    is_exported: bool,
}

pub(crate) fn is_feed(head: &str) -> bool {
    xml::is_feed(head.trim_start()) || json::is_feed(head.trim_start())
}

pub(crate) fn read(text: &str, options: &Options, found: &mut Found) -> Result<(), Error> {
    let mut articles = Vec::new();
    let parse = if text.trim_start().starts_with('{') { json::parse } else { xml::parse };
    let parsed = parse(text, &mut articles);
    let mut authors = Authors::default();
    let published = articles.iter().filter(|article| article.standing == Standing::Published);
    published
        .filter_map(|article| article.author.as_ref())
        .for_each(|author| authors.count(author, ""));
    // A feed is its publisher's. A question would stop a poller, so only an export asks one.
    let can_pick = !options.me.is_empty() || articles.iter().any(|article| article.is_exported);
    let owner =
        (authors.len() > 1 && can_pick).then(|| authors.owner(None, options, found)).transpose()?;
    let publisher = match authors.len() {
        0 => Whose::Owner,
        1 if options.me.is_empty() || !authors.called(&options.me).is_empty() => Whose::Owner,
        1 => Whose::Unknown("the feed's author is not whom --me names"),
        _ => Whose::Unknown("the feed has several authors; say which you are with --me"),
    };
    for article in articles.iter().rev() {
        let author = article.author.as_deref().unwrap_or_default();
        let whose = owner.as_ref().map_or(publisher, |owner| owner.whose(author));
        match (article.standing, article.item(time::utc)) {
            (Standing::Furniture, _) => {}
            (Standing::Unpublished, _) => found.unpublished(),
            (Standing::Comment, _) => found.not_own(),
            (_, Some(item)) => {
                found.add(
                    item.formerly(article.item(time::utc_as_released)),
                    whose,
                    Visibility::Public,
                );
            }
            (_, None) if whose == Whose::Other => found.not_own(),
            (_, None) => found.skip("an entry without a readable date"),
        }
    }
    parsed
}

impl Article {
    fn item(&self, parse: fn(&str) -> Option<Timestamp>) -> Option<Item> {
        let time = self.dates.iter().find_map(|date| parse(date))?;
        let id = self.id.as_ref().unwrap_or(&self.text);
        // Only a URI is unique beyond its own feed, and a link may serve several entries.
        let is_unique = id.contains(':') && self.has_own_id;
        let second = if is_unique { String::new() } else { time.as_second().to_string() };
        Some(Item::new(&["feed", id, &second], time, kind::ARTICLE, &self.text))
    }
}
