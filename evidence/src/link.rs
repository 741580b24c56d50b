//! A short link that stands for a request or a standing disclosure.
//!
//! Its secret is the hash of what it stands for. So whoever holds a link can answer it, and nobody
//! can put something else behind it.

use std::{fmt, str::FromStr};

use borsh::{BorshDeserialize, BorshSerialize};
use crypto_box::aead::OsRng;
use data_encoding::BASE32_NOPAD;
use tapestry_ledger::{Hash, Time, codec};

use crate::{Document, Error, Request, Result, Standing, Wallet, letter::LetterBox, wallet::prf};

/// With the check bytes it makes 32 letters and digits.
const SECRET_BYTES: usize = 18;
const CHECK_BYTES: usize = 2;
const KEY_CHARS: usize = (SECRET_BYTES + CHECK_BYTES) * 8 / 5;
const VERSION: char = '1';

/// Written as `#t1KEY` after a site's address. A browser sends no fragment to any server.
#[derive(Clone, PartialEq, Eq)]
pub struct Link([u8; SECRET_BYTES]);

/// What a [`Link`] stands for.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
#[non_exhaustive]
pub enum Linked {
    /// A verifier's challenge, to be answered into the same mailbox.
    Request(Box<Request>),
    /// A disclosure that anybody may check.
    Standing(Box<Standing>),
}

impl Linked {
    /// The link that stands for it.
    pub fn link(&self) -> Link {
        let hash = Hash::tagged("link", self.request().network(), self);
        Link(std::array::from_fn(|index| hash.0[index]))
    }

    /// When it is of no more use.
    pub fn expires(&self) -> Time {
        self.request().expires()
    }

    fn request(&self) -> &Request {
        match self {
            Self::Request(request) => request,
            Self::Standing(standing) => standing.grant().request(),
        }
    }
}

impl Request {
    /// The link that stands for it, once it has been left in a mailbox.
    pub fn link(&self) -> Link {
        Linked::Request(self.clone().into()).link()
    }

    /// An answer as it goes into the link's box, where others who hold the link cannot read it.
    #[doc(hidden)]
    pub fn seal_answer(&self, answer: &Document) -> Result<Vec<u8>> {
        let sealed = self.inbox().seal(&mut OsRng, answer.to_string().as_bytes());
        sealed.map_err(|_| Error::Mistake("the request's key is unusable".into()))
    }

    /// `None` unless it is a grant or a decline that claims to answer this request.
    #[doc(hidden)]
    pub fn unseal_answer(&self, verifier: &Wallet, sealed: &[u8]) -> Option<Document> {
        let text = String::from_utf8(self.inbox_secret(verifier).unseal(sealed).ok()?).ok()?;
        let is_answer = |it: &Document| matches!(it, Document::Grant(_) | Document::Decline(_));
        text.parse().ok().filter(|it| is_answer(it) && it.request() == Some(self))
    }
}

impl Link {
    /// The longest address of a site whose links stay within 200 characters.
    pub const MAX_SITE_CHARS: usize = 200 - "#t1".len() - KEY_CHARS;

    /// Whether `site` is a web address that is short enough, and safe to print or put in a header.
    pub fn can_lead_to(site: &str) -> bool {
        let rest = site.strip_prefix("https://").or_else(|| site.strip_prefix("http://"));
        rest.is_some_and(|rest| !rest.is_empty())
            && site.len() <= Self::MAX_SITE_CHARS
            && site.bytes().all(|byte| byte.is_ascii_alphanumeric() || b":/.-_~%".contains(&byte))
    }

    /// Whether `text` seems to hold a link, whole or damaged.
    pub fn is_in(text: &str) -> bool {
        Self::fragments(text).next().is_some()
    }

    /// The box that holds what the link stands for.
    #[doc(hidden)]
    pub fn contents_box(&self) -> LetterBox {
        self.letter_box("link contents")
    }

    /// The box that holds its answers.
    #[doc(hidden)]
    pub fn answers_box(&self) -> LetterBox {
        self.letter_box("link answers")
    }

    /// What the link stands for, if that is what `contents` are.
    #[doc(hidden)]
    pub fn recognise(&self, contents: &[u8]) -> Option<Linked> {
        codec::decode(contents).ok().filter(|linked: &Linked| linked.link() == *self)
    }

    fn letter_box(&self, purpose: &str) -> LetterBox {
        let mut padded = [0; 32];
        padded[..SECRET_BYTES].copy_from_slice(&self.0);
        LetterBox::new(&prf(&padded, purpose, &()))
    }

    fn with_check(&self) -> Vec<u8> {
        let check = Hash::tagged("link check", Hash::default(), &self.0);
        [&self.0[..], &check.0[..CHECK_BYTES]].concat()
    }

    /// The letters and digits after each `#t` and a digit. Chats change case, and add invisible
    /// characters, which a browser then escapes.
    fn fragments(text: &str) -> impl Iterator<Item = String> {
        let after_marks = text.match_indices('#').map(|(at, _)| &text[at + 1..]);
        after_marks.filter_map(|rest| {
            let mut chars = rest.chars().take(8 * KEY_CHARS);
            let mut kept = String::new();
            while let Some(c) = chars.next() {
                match c {
                    '%' => drop(chars.nth(1)),
                    c if c.is_ascii_alphanumeric() => kept.push(c.to_ascii_uppercase()),
                    _ => {}
                }
            }
            let rest = kept.strip_prefix('T')?;
            rest.starts_with(|c: char| c.is_ascii_digit()).then(|| rest.to_owned())
        })
    }

    fn decode(fragment: &str) -> Option<Self> {
        let key = fragment.strip_prefix(VERSION)?.get(..KEY_CHARS)?;
        let bytes = BASE32_NOPAD.decode(key.as_bytes()).ok()?;
        Some(Self(*bytes.first_chunk()?)).filter(|link| link.with_check() == bytes)
    }
}

/// The fragment alone, `#` included.
impl fmt::Display for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "#t{VERSION}{}", BASE32_NOPAD.encode(&self.with_check()).to_lowercase())
    }
}

/// It is a secret, and must not reach a log.
impl fmt::Debug for Link {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Link").finish_non_exhaustive()
    }
}

impl FromStr for Link {
    type Err = Error;

    /// Takes the first link in `text`, whichever site it leads to.
    fn from_str(text: &str) -> Result<Self> {
        if let Some(link) = Self::fragments(text).find_map(|it| Self::decode(&it)) {
            return Ok(link);
        }
        Err(match Self::fragments(text).next() {
            Some(fragment) if fragment.starts_with(VERSION) => Error::Damaged,
            Some(_) => Error::Mistake("the link was made by a newer Tapestry; upgrade".into()),
            None => Error::Mistake(
                "this is not a whole Tapestry link; it ends with #t1 and 32 letters and digits"
                    .into(),
            ),
        })
    }
}
