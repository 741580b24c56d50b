//! What a link's address gives away, without following it.

use std::{
    collections::{BTreeMap, HashSet},
    ops::Range,
};

use super::{
    address::Address,
    fold,
    structures::{Shape, Structure},
};

/// A shorter name turns up inside innocent words.
const SHORTEST_EMBEDDED: usize = 6;
/// A longer name before a full stop is seldom the last word of a sentence.
const LONGEST_WORD: usize = 11;
/// A longer message names many things, and its links need not be about any of them.
const LONGEST_NAMING: usize = 600;

/// The dictionary's knowledge of addresses.
pub(crate) struct Links {
    /// Each name, and what its real addresses are registered as.
    pub(crate) organisations: BTreeMap<String, Vec<String>>,
    pub(crate) sites: HashSet<String>,
    pub(crate) shorteners: HashSet<String>,
    pub(crate) messengers: HashSet<String>,
    pub(crate) free: HashSet<String>,
    pub(crate) common: HashSet<String>,
    pub(crate) cheap: HashSet<String>,
    pub(crate) bait: HashSet<String>,
}

/// A link in a message, and what shows in it.
pub(crate) struct Link<'a> {
    pub(crate) span: Range<usize>,
    pub(crate) owner: Owner,
    pub(crate) is_odd: bool,
    pub(crate) has_cheap_ending: bool,
    pub(crate) has_random_name: bool,
    pub(crate) has_coded_path: bool,
    /// Whether it is a site's name alone, with no scheme, `www` or path.
    is_bare: bool,
    /// The organisation whose name the address uses, though it is not theirs.
    pub(crate) borrowed: Option<&'a str>,
    /// The organisation that the message names, though the link leads elsewhere.
    pub(crate) mismatched: Option<&'a str>,
}

/// Who is behind an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Owner {
    /// One of the dictionary's organisations, or a government.
    Organisation,
    /// A well-known site.
    Site,
    /// Whoever the message names, as `mapledental.com` in a text from Maple Dental.
    Named,
    Shortener,
    Messenger,
    FreeHost,
    Unknown,
}

impl Links {
    /// `None` for words that only lack a space after their full stop.
    pub(crate) fn shape(&self, link: &str) -> Option<Shape> {
        let address = Address::of(link);
        let shape = || if self.is_odd(&address) { Shape::OddLink } else { Shape::Link };
        self.is_link(&address).then(shape)
    }

    /// The links among a message's structures.
    pub(crate) fn inspect(&self, text: &str, structures: &[Structure]) -> Vec<Link<'_>> {
        let links = structures.iter().filter(|it| matches!(it.shape, Shape::Link | Shape::OddLink));
        let mut links = links.peekable();
        let is_naming = links.peek().is_some() && text.len() <= LONGEST_NAMING;
        let names = if is_naming { names(text, structures) } else { Vec::new() };
        let named = self.organisations.keys().find(|it| names.contains(&it.replace(' ', "")));
        let inspect = |Structure { shape, span }: &Structure| {
            let address = Address::of(&text[span.clone()]);
            let (mut owner, is_odd) = (self.owner(&address), *shape == Shape::OddLink);
            let is_known = matches!(owner, Owner::Organisation | Owner::Site);
            let borrowed = if is_known { None } else { self.borrowed_name(&address) };
            if owner == Owner::Unknown
                && !is_odd
                && borrowed.is_none()
                && names.iter().any(|name| abbreviates(address.name(), name))
            {
                owner = Owner::Named;
            }
            let is_obscure = matches!(owner, Owner::Unknown | Owner::FreeHost);
            let may_mismatch = (is_obscure || owner == Owner::Shortener) && borrowed.is_none();
            Link {
                span: span.clone(),
                owner,
                is_odd,
                has_cheap_ending: is_obscure && self.cheap.contains(address.ending()),
                has_random_name: is_obscure && address.has_random_name(),
                has_coded_path: is_obscure && address.has_coded_path(),
                is_bare: !address.has_scheme
                    && !address.host.starts_with("www.")
                    && address.path.is_empty(),
                borrowed,
                mismatched: named.filter(|_| may_mismatch).map(String::as_str),
            }
        };
        links.map(inspect).collect()
    }

    fn is_link(&self, address: &Address<'_>) -> bool {
        let (ending, has_path) = (address.ending(), address.path.starts_with('/'));
        let is_usual = self.common.contains(ending) || self.cheap.contains(ending);
        // These often follow a full stop in chat.
        let is_word = matches!(ending, "lol" | "mom" | "today" | "work" | "help" | "in" | "me");
        address.has_scheme
            || address.host.starts_with("www.")
            || address.is_hosted()
            || (has_path && (is_usual || self.owner(address) != Owner::Unknown))
            || (is_usual && !is_word && address.host.contains('-'))
            || matches!(ending, "com" | "org" | "net" | "gov" | "xyz")
            || (address.has_real_ending() && address.has_coded_path())
            || (is_usual
                && (address.has_random_name() || address.name().len() > LONGEST_WORD)
                && !is_word)
    }

    fn is_odd(&self, address: &Address<'_>) -> bool {
        let host = &address.host;
        let is_odd = self.cheap.contains(address.ending())
            || address.is_public_number()
            || address.authority.contains('@')
            || host.contains("xn--")
            || fold::is_disguised(host)
            || (host.contains('-') && host.split(['.', '-']).any(|part| self.is_bait(part)));
        match self.owner(address) {
            Owner::Shortener => true,
            Owner::Organisation | Owner::Site | Owner::Messenger => false,
            Owner::Named | Owner::FreeHost | Owner::Unknown => is_odd,
        }
    }

    /// Anybody can publish at `sites.google.com`, so the lists of such places come first.
    fn owner(&self, address: &Address<'_>) -> Owner {
        let is_in = |list: &HashSet<String>| address.domains().any(|it| list.contains(it));
        // A known name counts only under an ending that its owner would hold.
        let is_held = !self.cheap.contains(address.ending())
            && (self.common.contains(address.ending()) || address.ending().len() == 2);
        let mut names = self.organisations.values().flatten();
        if is_in(&self.messengers) {
            Owner::Messenger
        } else if is_in(&self.shorteners) {
            Owner::Shortener
        } else if is_in(&self.free) || self.free.contains(address.first_folder().as_str()) {
            Owner::FreeHost
        } else if is_in(&self.sites) {
            Owner::Site
        } else if address.is_hosted() {
            Owner::FreeHost
        } else if address.is_official() || (is_held && names.any(|name| name == address.name())) {
            Owner::Organisation
        } else {
            Owner::Unknown
        }
    }

    fn borrowed_name(&self, address: &Address<'_>) -> Option<&str> {
        if self.owner(address) == Owner::Messenger {
            return None;
        }
        // A host's own name, as in `amazonaws.com`, is not its customer's doing.
        let chosen = address.authority.strip_suffix(address.suffix());
        let mut shared =
            address.domains().filter(|it| self.free.contains(*it) || self.sites.contains(*it));
        let chosen = shared.next().and_then(|it| address.authority.strip_suffix(it)).or(chosen);
        let folded = fold::word(chosen.unwrap_or(&address.authority));
        let spellings = ['l', 'i'].map(|one| fold::without_digits(&folded, one).replace("rn", "m"));
        let is_break = |c: char| !c.is_alphabetic();
        let parts = spellings.iter().chain([&folded]).flat_map(|it| it.split(is_break));
        let parts = Vec::from_iter(parts.filter(|part| !part.is_empty()));
        let borrows = |name: &&String| {
            let name = name.replace(' ', "");
            parts.iter().any(|part| {
                let rest = part.strip_prefix(&name).or_else(|| part.strip_suffix(&name));
                rest.is_some_and(|rest| {
                    rest.is_empty() || name.len() >= SHORTEST_EMBEDDED || self.is_bait(rest)
                }) || (name.len() > SHORTEST_EMBEDDED
                    && name.len().abs_diff(part.len()) <= 1
                    && strsim::osa_distance(part, &name) == 1)
            })
        };
        self.organisations.keys().find(borrows).map(String::as_str)
    }

    fn is_bait(&self, part: &str) -> bool {
        self.bait.contains(part)
            || part.strip_suffix('s').is_some_and(|one| self.bait.contains(one))
    }
}

impl Link<'_> {
    /// Whether anything is amiss in it, beyond being shortened.
    pub(crate) fn is_doubtful(&self) -> bool {
        (self.is_odd && self.owner != Owner::Shortener)
            || matches!(self.owner, Owner::FreeHost | Owner::Messenger)
            || self.has_random_name
            || self.borrowed.or(self.mismatched).is_some()
    }

    /// Whether it only names a site, as people do in passing, and nothing is amiss in the name.
    pub(crate) fn is_mention(&self) -> bool {
        self.is_bare && !self.is_doubtful()
    }

    /// Whether nothing is amiss in it, and it is plain whose it is.
    pub(crate) fn is_plain(&self) -> bool {
        matches!(self.owner, Owner::Organisation | Owner::Site | Owner::Named)
    }
}

/// What may be names in a text: each capitalised word, alone and run together with the next one or
/// two, in lower case.
fn names(text: &str, structures: &[Structure]) -> Vec<String> {
    let starts = [0].into_iter().chain(structures.iter().map(|it| it.span.end));
    let ends = structures.iter().map(|it| it.span.start).chain([text.len()]);
    let prose = starts.zip(ends).map(|(start, end)| &text[start..end]);
    let words = prose.flat_map(|part| part.split(|c: char| !c.is_alphabetic()));
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let firsts = (0..words.len()).filter(|&at| words[at].contains(char::is_uppercase));
    let runs = firsts.flat_map(|at| (at + 1..=words.len().min(at + 3)).map(move |end| at..end));
    runs.map(|run| fold::word(&words[run].concat())).collect()
}

/// Whether `short` is `name` with some of its letters left out, as `mchrt` is `mychart`.
fn abbreviates(short: &str, name: &str) -> bool {
    let mut letters = name.chars();
    short.len() >= 3
        && 3 * short.len() >= name.len()
        && short.chars().next() == name.chars().next()
        && short.chars().all(|c| letters.any(|letter| letter == c))
}
