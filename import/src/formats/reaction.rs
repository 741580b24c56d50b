//! The text messages that phones send for a reaction, such as `Liked “See you at six”`.

use std::collections::HashSet;

const OPENING_CHARS: usize = 24;
/// More than any language puts around the quotation.
const MAX_OWN_WORDS: usize = 7;
const QUOTES: [char; 12] = ['"', '“', '”', '„', '«', '»', '「', '」', '‘', '‚', '『', '』'];

/// Known even where the backup has lost the message that they repeat.
const VERBS: &str = "liked|loved|disliked|laughed at|emphasized|emphasised|questioned|reacted|removed a|\
    le gustó|le encantó|no le gustó|le dio risa|exclamó por|dudó sobre|reaccionó con|a aimé|a adoré|a réagi";
const THINGS: &str = "an image|a photo|a movie|a video|an attachment|a sticker|an audio message|a location|\
    a contact|una imagen|une image";

/// A few words around a quotation, which a person could also have typed.
pub(super) struct Reaction {
    around: String,
    quoted: Option<String>,
    is_typeset: bool,
}

impl Reaction {
    pub(super) fn parse(text: &str) -> Option<Self> {
        let Some((before, rest)) = text.split_once(QUOTES) else {
            let line = Some(text.trim()).filter(|line| line.len() < 64)?.to_lowercase();
            let verb = THINGS.split('|').find_map(|thing| line.strip_suffix(thing))?.trim_end();
            let around = VERBS.split('|').find(|known| *known == verb)?.to_owned();
            return Some(Self { around, quoted: None, is_typeset: false });
        };
        let (quoted, after) = rest.rsplit_once(QUOTES)?;
        let around = format!("{before} {after}").trim().to_lowercase();
        let is_typeset = !text[before.len()..].starts_with('"');
        (1..=MAX_OWN_WORDS).contains(&around.split_whitespace().count()).then(|| Self {
            around,
            quoted: Some(opening(quoted)),
            is_typeset,
        })
    }

    /// In any language, a reaction repeats one of the backup's messages, whose `openings` are given.
    pub(super) fn is_certain(&self, openings: &HashSet<String>) -> bool {
        let Some(quoted) = &self.quoted else { return true };
        let has_emoji = self
            .around
            .contains(|c| matches!(c, '\u{2600}'..='\u{27bf}' | '\u{1f300}'..='\u{1faff}'));
        let is_verb = |verb: &str| {
            self.around == verb
                || (self.around.starts_with(verb) && (has_emoji || self.around.ends_with(" from")))
        };
        let is_known = VERBS.split('|').any(is_verb) || (has_emoji && self.around.ends_with(" to"));
        // One quoted word is as likely to be typed, and to have been sent by somebody at some time.
        let is_telling = self.is_typeset || has_emoji || quoted.contains(' ');
        (is_known && self.is_typeset) || (openings.contains(quoted) && (is_known || is_telling))
    }
}

/// Enough of a message to know it by. A reaction cuts a long one short.
pub(super) fn opening(text: &str) -> String {
    let words = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    String::from_iter(words.take(OPENING_CHARS)).trim_end().to_owned()
}
