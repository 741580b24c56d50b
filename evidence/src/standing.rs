//! A disclosure for anybody to check, such as the visitors of a crowdfunding page.
//!
//! It is an ordinary grant to a reader whose key is published with it. So the lakes serve it, and
//! stop when it is withdrawn, like any other.

use std::{fmt, str::FromStr, time::Duration};

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Hash, Network, Scope, Signed, Statement, Time};
use zeroize::Zeroizing;

use crate::{Error, Grant, Rejection, Request, Result, Wallet, account::Address, wallet::Secret};

/// It leaves room in a request's note for an account.
const MAX_PAGE_BYTES: usize = 250;

/// The address of the web page that a [`Standing`] disclosure is for.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page(String);

/// A grant that anybody who holds its link may open, until it is withdrawn.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Standing {
    reader: [u8; 32],
    grant: Grant,
    /// Without it, any verifier could publish a grant that it was given, for a page of its own.
    publication: Signed<Publication>,
}

#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct Publication {
    grant: Hash,
    page: String,
}

impl Statement for Publication {
    const DOMAIN: &'static str = "publication";
}

impl Standing {
    /// As good as for ever.
    pub const LIFETIME: Duration = Duration::from_hours(100 * 365 * 24);

    /// The request that `subject` puts to itself on behalf of the visitors of `page`. Its grant is
    /// then [published](Self::new).
    pub fn request(
        subject: &Wallet,
        network: &Network,
        page: &Page,
        scope: Scope,
        account: Option<&Address>,
        now: Time,
    ) -> Result<Request> {
        let reader = Wallet::from_seed(reader_seed(subject, network, page));
        let note = format!("Published for {page}");
        let request = Request::new_at(&reader, network, scope, &note, Self::LIFETIME, now)?;
        match account {
            Some(account) => request.naming(&reader, network, account),
            None => Ok(request),
        }
    }

    /// Publishes the grant of a [request](Self::request) for the same `page`.
    pub fn new(subject: &Wallet, network: &Network, page: &Page, grant: Grant) -> Result<Self> {
        let publication = Publication { grant: grant.id(), page: page.0.clone() };
        let publication = Signed::new(subject.key(), network, publication);
        let standing = Self { reader: *reader_seed(subject, network, page), grant, publication };
        let mistake = || Error::Mistake("that grant was not planned for this page".into());
        let is_readable = standing.reader().subject() == standing.grant.permit().reader;
        is_readable.then_some(standing).ok_or_else(mistake)
    }

    /// Checks that the grant's own subject published it, and gives the page that it is for.
    pub fn check(&self, network: &Network) -> Result<Page, Rejection> {
        self.grant.request().check_signed(network)?;
        self.publication.check(network)?;
        let Signed { signer, body, .. } = &self.publication;
        let is_its_own = *signer == self.grant.subject() && body.grant == self.grant.id();
        body.page.parse().ok().filter(|_| is_its_own).ok_or(Rejection::Tampered)
    }

    /// The grant. Nothing is proven until it is verified.
    pub fn grant(&self) -> &Grant {
        &self.grant
    }

    /// The verifier that every visitor acts as.
    pub fn reader(&self) -> Wallet {
        Wallet::from_seed(Zeroizing::new(self.reader))
    }
}

impl Request {
    /// Whether only a withdrawal would end its grant, as with a [`Standing`] one.
    pub fn is_lasting(&self) -> bool {
        self.expires().since(self.issued()) >= Standing::LIFETIME
    }
}

fn reader_seed(subject: &Wallet, network: &Network, page: &Page) -> Secret {
    subject.derive("standing reader", &(network.id(), &page.0))
}

impl Page {
    /// Its host and port, in lower case and without `www.`.
    pub fn host(&self) -> &str {
        let host = self.parts().0;
        host.strip_prefix("www.").unwrap_or(host)
    }

    /// Whether somebody at `found` is on this page. What sites add for tracking and layout does not
    /// count, but every field of this page's own query does.
    pub fn is_shown_at(&self, found: &Self) -> bool {
        let (path, query) = self.path_and_query();
        let (found_path, found_query) = found.path_and_query();
        let is_kept = |field| found_query.split('&').any(|found| found == field);
        self.host() == found.host()
            && path == found_path
            && query.split('&').filter(|field| !field.is_empty()).all(is_kept)
    }

    fn parts(&self) -> (&str, &str) {
        split_authority(self.0.split_once("://").unwrap_or_default().1)
    }

    fn path_and_query(&self) -> (&str, &str) {
        let rest = self.parts().1.split('#').next().unwrap_or_default();
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        (path.trim_end_matches('/'), query)
    }
}

impl FromStr for Page {
    type Err = Error;

    /// It must be plain ASCII, as a browser copies it, so that no letter can pass for another.
    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let (scheme, rest) = text.split_once("://").unwrap_or(("https", text));
        let (host, rest) = split_authority(rest);
        let page = format!("{}://{}{rest}", scheme.to_lowercase(), host.to_lowercase());
        let is_host = host.contains('.')
            && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-:".contains(&byte));
        let is_web = page.starts_with("https://") || page.starts_with("http://");
        let is_plain = page.len() <= MAX_PAGE_BYTES && page.bytes().all(|it| it.is_ascii_graphic());
        (is_host && is_web && is_plain).then_some(Self(page)).ok_or_else(|| {
            Error::Mistake(format!(
                "copy the page's address from a browser, like https://example.org/my-campaign; it may have {MAX_PAGE_BYTES} characters"
            ))
        })
    }
}

impl fmt::Display for Page {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

fn split_authority(text: &str) -> (&str, &str) {
    text.split_at(text.find(['/', '?', '#']).unwrap_or(text.len()))
}
