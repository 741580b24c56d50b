//! JSON Feed, versions 1 and 1.1.

use serde_json::Value;

use super::{Article, blog::Standing};
use crate::{
    Error, html,
    json::{self, Layout, Part, id, string},
};

pub(super) fn is_feed(head: &str) -> bool {
    let has_version = || {
        head.split("\"version\"").skip(1).any(|rest| {
            rest.split('"').nth(1).is_some_and(|version| version.contains("jsonfeed.org"))
        })
    };
    head.starts_with('{') && has_version()
}

pub(super) fn parse(text: &str, articles: &mut Vec<Article>) -> Result<(), Error> {
    json::walk(text.as_bytes(), &Layout { through: &[], records: &["items"] }, &mut |part| {
        if let Part::Record(item) = part {
            articles.push(article(&item));
        }
    })
}

fn article(item: &Value) -> Article {
    // HTML comes first, since it alone tells a quotation from the author's words.
    let bodies = [
        html::own_words(string(&item["content_html"])),
        string(&item["content_text"]).into(),
        string(&item["summary"]).into(),
    ];
    let body = bodies.into_iter().find(|body| !body.trim().is_empty()).unwrap_or_default();
    let author = item["authors"].get(0).unwrap_or(&item["author"]);
    let own_id = id(&item["id"]);
    Article {
        has_own_id: own_id.is_some(),
        id: own_id.or_else(|| id(&item["url"])),
        dates: ["date_published", "date_modified"]
            .iter()
            .filter_map(|name| id(&item[name]))
            .collect(),
        text: html::titled(string(&item["title"]), &body),
        author: id(&author["name"]).or_else(|| id(&author["url"])),
        standing: Standing::Published,
        is_exported: false,
    }
}
