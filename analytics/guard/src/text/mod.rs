//! Text as people type it, and as scammers disguise it.

mod address;
pub(crate) mod fold;
pub(crate) mod links;
pub(crate) mod structures;
pub(crate) mod words;

use regex::Regex;

/// A regular expression of our own. `\b` and `\d` are made ASCII, which is many times quicker.
pub(crate) fn pattern(source: &str) -> Regex {
    Regex::new(&source.replace(r"\b", r"(?-u:\b)").replace(r"\d", "[0-9]"))
        .expect("the guard's own patterns are valid")
}

/// Up to `bytes` of text on each side of `span`.
pub(crate) fn around(text: &str, span: std::ops::Range<usize>, bytes: usize) -> (&str, &str) {
    let start = text.ceil_char_boundary(span.start.saturating_sub(bytes));
    let end = text.floor_char_boundary(span.end + bytes);
    (&text[start..span.start], &text[span.end..end])
}
