//! A link's address in its parts, by the Public Suffix List.

use std::{net::Ipv4Addr, sync::LazyLock};

use publicsuffix::{List, Psl, Type};

static SUFFIXES: LazyLock<List> = LazyLock::new(|| {
    include_str!("../../data/public_suffix_list.dat").parse().expect("the built-in list is whole")
});

/// An address, in lower case but for its path.
pub(super) struct Address<'a> {
    /// The host, with any user and port.
    pub(super) authority: String,
    pub(super) host: String,
    /// From the first `/`, `?` or `#`.
    pub(super) path: &'a str,
    pub(super) has_scheme: bool,
    /// Which section of the list has its suffix, if any does.
    section: Option<Type>,
    suffix_bytes: usize,
}

impl<'a> Address<'a> {
    pub(super) fn of(link: &'a str) -> Self {
        let (scheme, rest) = link.split_once("://").unwrap_or(("", link));
        let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let authority = authority.to_lowercase();
        let host = authority.rsplit('@').next().and_then(|it| it.split(':').next());
        let host = host.unwrap_or_default().trim_end_matches('.').to_owned();
        let suffix = SUFFIXES.suffix(host.as_bytes());
        Self {
            section: suffix.and_then(|it| it.typ()),
            suffix_bytes: suffix.map_or(0, |it| it.as_bytes().len()),
            has_scheme: !scheme.is_empty(),
            authority,
            host,
            path,
        }
    }

    /// What anybody can register a name under, such as `co.uk` or `web.app`.
    pub(super) fn suffix(&self) -> &str {
        self.host.get(self.host.len().saturating_sub(self.suffix_bytes)..).unwrap_or_default()
    }

    /// The label that somebody registered: `example` in `www.example.co.uk`.
    pub(super) fn name(&self) -> &str {
        let before = self.host.strip_suffix(self.suffix()).unwrap_or_default();
        before.rsplit('.').nth(1).unwrap_or_default()
    }

    /// The last label.
    pub(super) fn ending(&self) -> &str {
        self.host.rsplit('.').next().unwrap_or_default()
    }

    /// The host and each domain above it.
    pub(super) fn domains(&self) -> impl Iterator<Item = &str> {
        std::iter::successors(Some(&*self.host), |host| Some(host.split_once('.')?.1))
    }

    /// The host and the first part of the path, as in `docs.google.com/forms`.
    pub(super) fn first_folder(&self) -> String {
        format!("{}/{}", self.host, self.path.split('/').nth(1).unwrap_or_default())
    }

    pub(super) fn has_real_ending(&self) -> bool {
        self.section.is_some()
    }

    /// Whether a company, and not a registry, hands out the names under its suffix.
    pub(super) fn is_hosted(&self) -> bool {
        self.section == Some(Type::Private) && !self.name().is_empty()
    }

    /// Whether only a government or a university could have registered it.
    pub(super) fn is_official(&self) -> bool {
        let kind = self.suffix().split('.').next().unwrap_or_default();
        let is_national = self.suffix().contains('.') && self.section == Some(Type::Icann);
        matches!(self.suffix(), "gov" | "mil" | "edu")
            || (is_national && matches!(kind, "gov" | "gob" | "gouv" | "go" | "nhs" | "nic"))
    }

    pub(super) fn is_public_number(&self) -> bool {
        self.host.parse::<Ipv4Addr>().is_ok_and(|it| !it.is_private() && !it.is_loopback())
    }

    /// Whether the name cannot be said, or has digits strewn through it.
    pub(super) fn has_random_name(&self) -> bool {
        self.name().split('-').map(str::as_bytes).any(|part| {
            let consonants = part.split(|c| !c.is_ascii_lowercase() || b"aeiouy".contains(c));
            let longest = consonants.map(|run| run.chunk_by(u8::eq).count()).max().unwrap_or(0);
            let changes =
                part.windows(2).filter(|it| it[0].is_ascii_digit() != it[1].is_ascii_digit());
            // "nightschool" has six in a row, in a long name.
            longest >= 7
                || (longest >= 4 && 2 * longest > part.len() && (5..=9).contains(&part.len()))
                || (changes.count() >= 2 && part.len() >= 4)
        })
    }

    /// Whether the path is only a code, as when each recipient of a mailing gets their own.
    pub(super) fn has_coded_path(&self) -> bool {
        let code = self.path.trim_matches(['/', '?', '#']).as_bytes();
        let kind = |c: u8| (c.is_ascii_digit(), c.is_ascii_uppercase());
        let changes = code.windows(2).filter(|it| kind(it[0]) != kind(it[1])).count();
        (5..=16).contains(&code.len())
            && code.iter().all(u8::is_ascii_alphanumeric)
            && changes >= 2
            && 4 * changes >= code.len()
    }
}
