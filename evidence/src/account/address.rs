//! How people name an account. It is never a URL, since members fetch what it names.

use std::{fmt, str::FromStr};

use crate::Error;

pub(super) const MAX_ADDRESS_BYTES: usize = 2 + MAX_NAME_BYTES + MAX_DOMAIN_BYTES;
const MAX_NAME_BYTES: usize = 64;
const MAX_DOMAIN_BYTES: usize = 253;
const MAX_LABEL_BYTES: usize = 63;

/// An account's name, in lower case: `@name@host`, `bluesky:HANDLE` or `github:NAME`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Address {
    /// An account on Mastodon.
    #[non_exhaustive]
    Mastodon {
        /// The user's name.
        name: String,
        /// The domain after it, which may hand over to another server.
        domain: String,
    },
    /// An account on Bluesky.
    #[non_exhaustive]
    Bluesky {
        /// Its handle, which is a domain.
        handle: String,
    },
    /// An account on GitHub.
    #[non_exhaustive]
    GitHub {
        /// Its login.
        name: String,
    },
}

impl FromStr for Address {
    type Err = Error;

    /// Letter case and surrounding space do not matter, and a profile's own link is taken too.
    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim().trim_end_matches('/').to_ascii_lowercase();
        let after = |prefixes: [&str; 2]| {
            let rest = prefixes.into_iter().find_map(|prefix| text.strip_prefix(prefix))?;
            Some(rest.trim_start().trim_start_matches('@').to_owned())
        };
        let address = if let Some(handle) = after(["bluesky:", "https://bsky.app/profile/"]) {
            is_domain(&handle).then_some(Self::Bluesky { handle })
        } else if let Some(name) = after(["github:", "https://github.com/"]) {
            is_name(&name).then_some(Self::GitHub { name })
        } else {
            let parts = match text.strip_prefix("https://") {
                Some(link) => link.split_once("/@").map(|(domain, name)| (name, domain)),
                None => text.strip_prefix('@').unwrap_or(&text).split_once('@'),
            };
            let parts = parts.filter(|(name, domain)| is_name(name) && is_domain(domain));
            parts.map(|(name, domain)| Self::Mastodon { name: name.into(), domain: domain.into() })
        };
        let cure = "write an account as @name@server (Mastodon), bluesky:HANDLE or github:NAME";
        address.ok_or_else(|| Error::Mistake(cure.into()))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Mastodon { name, domain } => write!(f, "@{name}@{domain}"),
            Self::Bluesky { handle } => write!(f, "bluesky:{handle}"),
            Self::GitHub { name } => write!(f, "github:{name}"),
        }
    }
}

/// Whether `text` is a domain of two labels or more, in lower case, with no port. No IP address is
/// one, however it is spelt, because a top-level domain starts with a letter.
pub fn is_domain(text: &str) -> bool {
    let is_label = |label: &str| {
        (1..=MAX_LABEL_BYTES).contains(&label.len())
            && label.bytes().all(|byte| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-'))
    };
    let top = text.rsplit_once('.').map(|(_, top)| top);
    text.len() <= MAX_DOMAIN_BYTES
        && text.split('.').all(is_label)
        && top.is_some_and(|top| top.starts_with(|c: char| c.is_ascii_lowercase()))
}

/// Safe in a URL's path or query as it stands.
fn is_name(text: &str) -> bool {
    let is_word = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_';
    text.len() <= MAX_NAME_BYTES
        && text.bytes().next().is_some_and(is_word)
        && text.bytes().all(|byte| is_word(byte) || b".-".contains(&byte))
}
