//! The files' names and the sentences that WhatsApp writes without a mark, which [`body`](super::body) lets through.

use std::{collections::HashSet, sync::LazyLock};

use super::stamp::MARKS;

static SENTENCES: LazyLock<HashSet<&str>> =
    LazyLock::new(|| include_str!("sentences.txt").lines().skip(1).collect());
/// A stem of "file attached" in each language.
const ATTACHED: &str = "attach|angehängt|anhang|adjunt|anex|allegat|joint|bijgevoegd|bijlage|добав|прикреп|вложе|\
    вклад|додано|ekli|eklendi|załącz|bifoga|vedlagt|vedhæft|liit|lampir|csatol|mellékel|přilož|prilož|ataș|\
    đính kèm|συνημ|επισυν|مرفق|پیوست|מצורף|अटैच|संलग्न|แนบ|附件|附加|添付|첨부";

/// Longer than any of the sentences.
const MAX_SENTENCE_BYTES: usize = 160;

/// What the person typed, of `words`.
pub(super) fn typed(words: &str, is_attachment: bool) -> &str {
    let (first, caption) = words.split_once('\n').unwrap_or((words, ""));
    let first = first.trim_matches(MARKS).trim();
    if let Some(name) = attached_file(first) {
        // A document's name is repeated where a picture's caption stands.
        let (second, rest) = caption.split_once('\n').unwrap_or((caption, ""));
        let second = second.trim_matches(MARKS).trim();
        let is_repeated =
            second == name || name.rsplit_once('.').is_some_and(|(stem, _)| stem == second);
        return if is_repeated { rest } else { caption }.trim_start();
    }
    if is_bracketed(first) {
        return caption.trim_start();
    }
    // iOS names a document, perhaps with its length.
    let is_document = is_attachment && is_file_name(first.split(" •").next().unwrap_or(first));
    if caption.is_empty() && (is_document || is_location(first) || is_sentence(first)) {
        ""
    } else {
        words
    }
}

/// The name in `name.ext (file attached)`.
fn attached_file(line: &str) -> Option<&str> {
    let (name, note) = line.strip_suffix([')', '）'])?.rsplit_once(['(', '（'])?;
    let (name, note) = (name.trim_end().trim_end_matches(MARKS), note.to_lowercase());
    let says_attached =
        note.split_whitespace().count() <= 4 && ATTACHED.split('|').any(|stem| note.contains(stem));
    let is_named_by_phone = name.contains("-WA") && name.contains('.');
    (is_named_by_phone || (says_attached && is_file_name(name))).then_some(name)
}

fn is_file_name(text: &str) -> bool {
    text.rsplit_once('.').is_some_and(|(_, extension)| {
        (2..=7).contains(&extension.len())
            && extension.bytes().all(|byte| byte.is_ascii_alphanumeric())
            && extension.bytes().any(|byte| byte.is_ascii_alphabetic())
            && !text.contains("://")
    })
}

/// `<Media omitted>` in any script, or `<attached: name.ext>`.
fn is_bracketed(line: &str) -> bool {
    line.strip_prefix('<').and_then(|line| line.strip_suffix('>')).is_some_and(|inner| {
        let is_prose = !inner.contains(|c: char| c.is_ascii_digit() || "<>/=".contains(c));
        (is_prose && inner.contains(char::is_alphabetic))
            || (inner.contains(": ") && is_file_name(inner))
    })
}

fn is_location(line: &str) -> bool {
    line.split_once("https://maps.google.com/?q=").is_some_and(|(label, place)| {
        label.trim_end().ends_with([':', '：'])
            && label.split_whitespace().count() <= 2
            && !place.contains(' ')
    })
}

fn is_sentence(line: &str) -> bool {
    line.len() <= MAX_SENTENCE_BYTES && {
        let line = line.to_lowercase().replace('’', "'");
        let line = line.trim_end_matches(['.', '。', '।']);
        SENTENCES.contains(line)
    }
}
