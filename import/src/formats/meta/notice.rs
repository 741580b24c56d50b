//! The sentences that Messenger and Instagram write where a message's text goes.

use std::sync::LazyLock;

static PATTERNS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    include_str!("notices.txt").lines().filter(|line| !line.starts_with('#')).collect()
});
/// How a notice names the owner, where it does not use their name.
const YOU: [&str; 9] = ["you", "du", "vous", "tu", "você", "je", "jij", "вы", "anda"];
const MAX_BYTES: usize = 400;

/// Instagram also repeats a message that was edited.
pub(super) fn is_notice(text: &str, sender: &str) -> bool {
    let text = text.trim();
    if text.ends_with(" (edited)") {
        return true;
    }
    if text.len() > MAX_BYTES || text.contains('\n') {
        return false;
    }
    let (text, sender) = (text.to_lowercase().replace('’', "'"), sender.to_lowercase());
    let first_name = sender.split(' ').next().unwrap_or_default();
    let subjects = YOU.into_iter().chain([&*sender, first_name]);
    let predicates = Vec::from_iter(
        subjects.filter_map(|subject| text.strip_prefix(subject)?.strip_prefix(' ')),
    );
    PATTERNS.iter().any(|pattern| match pattern.strip_prefix("@ ") {
        Some(pattern) => predicates.iter().any(|predicate| fits(pattern, predicate)),
        None => fits(pattern, &text),
    })
}

/// `*` stands for anything. A full stop is optional after a fixed word, but not after `*`.
fn fits(pattern: &str, text: &str) -> bool {
    let text = if pattern.ends_with('.') { text } else { text.trim_end_matches('.') };
    let Some((start, pattern)) = pattern.split_once('*') else { return pattern == text };
    let (middle, end) = pattern.rsplit_once('*').unwrap_or(("", pattern));
    let rest = text.strip_prefix(start).and_then(|rest| rest.strip_suffix(end));
    let after = |rest, piece| str::split_once(rest, piece).map(|(_, rest)| rest);
    rest.and_then(|rest| middle.split('*').try_fold(rest, after)).is_some()
}
