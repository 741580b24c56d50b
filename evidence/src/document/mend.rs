//! Finds a document in a message, and undoes what mail programs, chats and keyboards did to it.
//!
//! A wrong guess does no harm: it has the wrong length, or fails its signature.

use borsh::BorshDeserialize;
use data_encoding::BASE64URL_NOPAD;
use tapestry_ledger::{Invalid, codec};

use super::{Document, SCHEME, VERSION};
use crate::{Error, Result};

/// Room for the version and the kind, with line breaks in them.
const MAX_HEADER_CHARS: usize = 64;
/// What an em dash and an en dash may have been typed as, the likeliest first.
const DASHES: [[&str; 2]; 4] = [["--", "--"], ["--", "-"], ["---", "--"], ["---", "-"]];
const EM_DASH: char = '\u{2014}';
const EN_DASH: char = '\u{2013}';

/// `VERSION:KIND:`, and all the text after it.
struct Header<'a> {
    version: String,
    kind: String,
    rest: &'a str,
}

/// Base64url that may run on into the words after it.
struct Data {
    text: String,
    /// The lengths at which a word or a line ended.
    breaks: Vec<usize>,
    /// Whether it ended with its full stop, and needed no guess.
    is_intact: bool,
}

/// The first document whose kind `is_wanted`, or else the first of any.
pub(super) fn find(text: &str, is_wanted: impl Fn(&str) -> bool) -> Result<Document> {
    let text = text.replace(is_invisible, "");
    let starts = || text.match_indices(':').filter_map(|(at, _)| after_scheme(&text, at));
    let headers = || starts().filter_map(Header::read);
    let Some(header) = headers().find(|it| is_wanted(&it.kind)).or_else(|| headers().next()) else {
        return Err(if starts().next().is_some() { Error::Damaged } else { foreign() });
    };
    if header.version != VERSION {
        return Err(Error::Mistake("it was made by a newer Tapestry; upgrade".into()));
    }
    match header.kind.as_str() {
        "request" => decode(header.rest).map(Document::Request),
        "grant" => decode(header.rest).map(Document::Grant),
        "decline" => decode(header.rest).map(Document::Decline),
        "receipt" => decode(header.rest).map(Document::Receipts),
        _ => Err(foreign()),
    }
}

/// Zero-width characters and marks of direction, and the backslash with which Markdown guards `_`.
fn is_invisible(c: char) -> bool {
    matches!(c, '\\' | '\u{ad}' | '\u{180e}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}' | '\u{feff}')
}

fn after_scheme(text: &str, colon: usize) -> Option<&str> {
    let is_scheme = text.get(colon.checked_sub(SCHEME.len())?..colon)?.eq_ignore_ascii_case(SCHEME);
    let rest = is_scheme.then(|| text[colon + 1..].trim_start_matches(is_wrapping))?;
    rest.starts_with(|c: char| c.is_ascii_digit()).then_some(rest)
}

/// What mail adds when it folds and quotes a line.
fn is_wrapping(c: char) -> bool {
    c.is_whitespace() || c == '>'
}

fn foreign() -> Error {
    Error::Mistake("this is not a Tapestry request, grant, decline or receipt".into())
}

fn decode<T: BorshDeserialize>(text: &str) -> Result<T> {
    let guesses = if text.contains([EM_DASH, EN_DASH]) { &DASHES[..] } else { &DASHES[..1] };
    for dashes in guesses {
        let data = Data::read(text, *dashes);
        match exactly(&data.text) {
            Some(Ok(value)) => return Ok(value),
            Some(Err(why)) if why.needs_upgrade() && data.is_intact => return Err(why.into()),
            _ => {}
        }
        if let Some(value) = data.before_other_words() {
            return Ok(value);
        }
    }
    Err(Error::Damaged)
}

fn exactly<T: BorshDeserialize>(text: &str) -> Option<Result<T, Invalid>> {
    Some(codec::decode(&BASE64URL_NOPAD.decode(text.as_bytes()).ok()?))
}

impl<'a> Header<'a> {
    fn read(text: &'a str) -> Option<Self> {
        let mut colons = text.char_indices().take(MAX_HEADER_CHARS).filter(|(_, c)| *c == ':');
        let (first, second) = (colons.next()?.0, colons.next()?.0);
        let word = |part: &str| part.replace(is_wrapping, "").to_lowercase();
        Some(Self {
            version: word(&text[..first]),
            kind: word(&text[first + 1..second]),
            rest: &text[second + 1..],
        })
    }
}

impl Data {
    fn read(text: &str, [em_dash, en_dash]: [&str; 2]) -> Self {
        let mut data = Self { text: String::new(), breaks: Vec::new(), is_intact: true };
        for c in text.chars() {
            match c {
                c if c.is_ascii_alphanumeric() || c == '-' || c == '_' => data.text.push(c),
                c if is_wrapping(c) => data.breaks.push(data.text.len()),
                '\u{2010}' | '\u{2011}' | '\u{2212}' => data.text.push('-'),
                EM_DASH | EN_DASH => {
                    data.text.push_str(if c == EM_DASH { em_dash } else { en_dash });
                    data.is_intact = false;
                }
                '.' => return data,
                _ => break,
            }
        }
        Self { is_intact: false, ..data }
    }

    /// With its full stop lost, a document's own layout still says where it ends.
    fn before_other_words<T: BorshDeserialize>(&self) -> Option<T> {
        let padding = "A".repeat(self.text.len().next_multiple_of(4) - self.text.len());
        let bytes = BASE64URL_NOPAD.decode((self.text.clone() + &padding).as_bytes()).ok()?;
        let mut rest = bytes.as_slice();
        T::deserialize(&mut rest).ok()?;
        let length = BASE64URL_NOPAD.encode_len(bytes.len() - rest.len());
        // Otherwise it was cut short, and the words have filled it up.
        self.breaks.binary_search(&length).ok()?;
        exactly(&self.text[..length])?.ok()
    }
}
