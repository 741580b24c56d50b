//! WordPress and Blogger export a whole blog as a feed, with all that its readers never saw.

use super::xml::Entry;

/// What an entry is to a blog's readers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Standing {
    Published,
    /// A draft, or a post that is scheduled, private, behind a password or in the trash.
    Unpublished,
    /// Anybody can sign a comment with the owner's name.
    Comment,
    /// A setting, a menu, a picture or a template.
    Furniture,
}

/// Whether the entry comes from an export, rather than from a feed that anybody can fetch.
pub(super) fn is_exported(entry: &Entry) -> bool {
    !entry.value(&["wp:post_type", "blogger:type"]).is_empty()
        || sort(entry).is_some_and(|sort| sort != "post")
}

pub(super) fn standing(entry: &Entry) -> Standing {
    let status = entry.value(&["wp:status", "blogger:status"]).to_lowercase();
    let control = entry.value(&["app:control", "control"]);
    let is_draft = control
        .split("draft")
        .skip(1)
        .any(|rest| rest.split(['>', '<']).nth(1).is_some_and(|said| said.trim() == "yes"));
    let is_withheld = !entry.value(&["wp:post_password", "blogger:trashed"]).is_empty();
    match sort(entry).as_deref() {
        Some("comment" | "feedback") => Standing::Comment,
        Some("post" | "page") | None if is_draft || is_withheld => Standing::Unpublished,
        Some("post" | "page") | None if matches!(&*status, "" | "publish" | "live") => {
            Standing::Published
        }
        Some("post" | "page") | None => Standing::Unpublished,
        Some(_) => Standing::Furniture,
    }
}

fn sort(entry: &Entry) -> Option<String> {
    let sort = entry.value(&["wp:post_type", "blogger:type", "kind"]);
    Some(sort.rsplit('#').next()?.to_lowercase()).filter(|sort| !sort.is_empty())
}
