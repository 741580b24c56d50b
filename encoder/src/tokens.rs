//! Splits a post into words, links, mentions and marks, losing nothing but single spaces.

const MAX_CHARS: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Kind {
    Word,
    Mention,
    Hashtag,
    Link,
    /// One character of punctuation, an emoji, or white space other than a single space.
    Mark,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub(crate) kind: Kind,
    pub(crate) text: &'a str,
    pub(crate) after_space: bool,
}

pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let end = text.char_indices().nth(MAX_CHARS).map_or(text.len(), |(at, _)| at);
    // Exports differ in the white space around a post, so it says nothing of the writer.
    let mut rest = text[..end].trim();
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches('\r');
        let after_space = rest.starts_with(' ');
        rest = rest[usize::from(after_space)..].trim_start_matches('\r');
        let (kind, length) = next_token(rest)?;
        let text;
        (text, rest) = rest.split_at(length);
        Some(Token { kind, text, after_space })
    })
}

/// Part of the model's format, so it cannot be a library's hash, which may change.
pub(crate) fn hash(parts: impl Iterator<Item = u64>) -> u64 {
    const ODD: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |state: u64, part: u64| (state.rotate_left(29) ^ part).wrapping_mul(ODD);
    mix(parts.fold(ODD, mix), 0)
}

fn next_token(text: &str) -> Option<(Kind, usize)> {
    let first = text.chars().next()?;
    let run = |from: usize, within: fn(char) -> bool| {
        text[from..].find(|c| !within(c)).map_or(text.len(), |length| from + length)
    };
    let name = || Some(run(1, |c| c.is_alphanumeric() || c == '_')).filter(|&end| end > 1);
    let tagged = |kind| name().map_or((Kind::Mark, 1), |end| (kind, end));
    Some(match first {
        'h' if text.starts_with("https://") || text.starts_with("http://") => {
            (Kind::Link, run(0, |c| !c.is_whitespace()))
        }
        '@' => tagged(Kind::Mention),
        '#' => tagged(Kind::Hashtag),
        _ if first.is_alphanumeric() => (Kind::Word, run(0, char::is_alphanumeric)),
        _ => (Kind::Mark, first.len_utf8()),
    })
}

#[cfg(test)]
mod tests {
    use super::{Kind::*, *};

    #[test]
    fn keeps_every_habit_of_spacing_and_punctuation() {
        let found: Vec<_> = tokens(" @ann Olá!  #a_b @\r\nhttps://x.example/1 🎉 ")
            .map(|token| (token.kind, token.text, token.after_space))
            .collect();
        let expected = [
            (Mention, "@ann", false),
            (Word, "Olá", true),
            (Mark, "!", false),
            (Mark, " ", true),
            (Hashtag, "#a_b", false),
            (Mark, "@", true),
            (Mark, "\n", false),
            (Link, "https://x.example/1", false),
            (Mark, "🎉", true),
        ];
        assert_eq!(found, expected);
    }
}
