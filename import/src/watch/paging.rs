//! What a feed's page says of the rest of the feed (RFC 5005, and OpenSearch's count).

use oxiri::Iri;
use quick_xml::events::Event;

use super::http::{Reply, address, host_and_port};
use crate::{json, xml};

#[derive(Default)]
pub(super) struct Paging {
    /// The link to older entries, as written.
    pub(super) next: Option<String>,
    /// How many are on this page, whoever wrote them.
    pub(super) entries: usize,
    /// How many are on all pages.
    pub(super) total: Option<u64>,
    /// It declares that it has every entry.
    pub(super) is_complete: bool,
    /// WordPress links to no older page, but serves them by number until it answers 404.
    pub(super) is_wordpress: bool,
}

impl Paging {
    pub(super) fn of(reply: &Reply, text: &str) -> Self {
        let mut paging = match json::parse(text) {
            Ok(feed) => Self {
                next: feed["next_url"].as_str().map(String::from),
                entries: json::each(&feed["items"]).len(),
                ..Self::default()
            },
            Err(_) => Self::of_xml(text),
        };
        paging.next = paging.next.or_else(|| reply.link("next").map(String::from));
        paging
    }

    fn of_xml(text: &str) -> Self {
        let mut paging = Self::default();
        let mut reader = xml::reader(text.as_bytes());
        let mut is_in_entry = false;
        let mut element = String::new();
        loop {
            match reader.read_event() {
                Ok(Event::End(tag)) if is_entry(&local(tag.name().0)) => is_in_entry = false,
                Ok(Event::Eof) | Err(_) => return paging,
                // An entry's own "next" is another entry, or its comments.
                _ if is_in_entry => {}
                Ok(Event::Start(tag)) => {
                    element = local(tag.name().0);
                    is_in_entry = is_entry(&element);
                    paging.entries += usize::from(is_in_entry);
                    paging.is_complete |= element == "complete";
                    let rel = xml::attribute(&tag, "rel").unwrap_or_default().to_lowercase();
                    if element == "link" && matches!(rel.trim(), "next" | "prev-archive") {
                        paging.next = paging.next.or(xml::attribute(&tag, "href"));
                    }
                }
                Ok(Event::Text(text)) if element == "totalresults" => {
                    paging.total = paging.total.or(text.trim().parse().ok());
                }
                Ok(Event::Text(text)) if element == "generator" => {
                    paging.is_wordpress |= text.to_lowercase().contains("wordpress");
                }
                _ => {}
            }
        }
    }
}

fn local(qualified: &str) -> String {
    qualified.rsplit(':').next().unwrap_or(qualified).to_lowercase()
}

fn is_entry(name: &str) -> bool {
    matches!(name, "item" | "entry")
}

/// Where `link` leads from the page at `base`, or why it is not followed. The user vouched for the
/// site of `feed` and wherever it redirects, and for no other.
pub(super) fn resolve(feed: &str, base: &str, link: &str) -> Result<String, String> {
    let target = Iri::parse_unchecked(base).resolve_unchecked(&link.trim().replace(' ', "%20"));
    let target =
        address(target.as_str()).ok_or("its link to older entries is not a web address")?;
    let site = host_and_port(&target);
    let own = [feed, base].into_iter().filter_map(address).find(|it| host_and_port(it) == site);
    // Our own scheme and login are kept, since links are often written without them.
    match own.as_ref().and_then(|it| it.scheme().zip(it.authority())).zip(target.path_and_query()) {
        Some(((scheme, authority), path)) => Ok(format!("{scheme}://{authority}{path}")),
        None => Err(format!("its older entries are on another site, {site}")),
    }
}

/// The address of one of WordPress's pages, which count from 1.
pub(super) fn numbered(feed: &str, number: usize) -> String {
    let feed = feed.split('#').next().unwrap_or(feed);
    format!("{feed}{}paged={number}", if feed.contains('?') { '&' } else { '?' })
}
