//! Whether this node serves browsers, and how: `site.toml`, in the node's folder.

use std::{fs, io};

use serde::{Deserialize, Serialize};
use tapestry_evidence::{Link, system::decode_text};
use tapestry_files::Readers;

use crate::{Error, Folder};

const FILE: &str = "site.toml";
const VERSION: u32 = 1;

/// With these settings, a node's gRPC address also serves the site, gRPC-Web and a mailbox.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Site {
    version: u32,
    /// Where browsers reach this node.
    url: String,
    /// The other members that serve browsers, which the page uses too.
    #[serde(default)]
    others: Vec<String>,
    /// Where links lead, if not to this node's own page.
    links: Option<String>,
    #[serde(default)]
    pub(crate) mailbox: MailboxLimits,
}

/// Zero lifts a client's limit.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MailboxLimits {
    pub(crate) mib: u32,
    pub(crate) client_letters_per_hour: u32,
    pub(crate) client_mib_per_day: u32,
}

impl Default for MailboxLimits {
    fn default() -> Self {
        // A whole town can be behind one address of a mobile network.
        Self { mib: 1024, client_letters_per_hour: 1000, client_mib_per_day: 64 }
    }
}

impl Site {
    /// For a node that browsers reach at `url`, and whose page also uses the `others`.
    pub fn new(url: String, others: Vec<String>) -> Self {
        Self { version: VERSION, url, others, links: None, mailbox: MailboxLimits::default() }
    }

    /// The same settings, with other addresses.
    #[must_use]
    pub fn moved(self, url: String, others: Vec<String>) -> Self {
        Self { url, others, ..self }
    }

    /// Reads that of the node in `folder`. `None` if it serves no browser.
    pub fn load(folder: &Folder) -> Result<Option<Self>, Error> {
        let path = folder.path().join(FILE);
        match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
            Err(error) => Err(Error::File { path, error }),
            Ok(bytes) => Self::parse(&decode_text(&bytes))
                .map(Some)
                .map_err(|problem| Error::Setup { path, problem }),
        }
    }

    /// Replaces that of the node in `folder`, from its next start.
    pub fn save(&self, folder: &Folder) -> Result<(), Error> {
        let path = folder.path().join(FILE);
        let text = self.check().and_then(|()| toml::to_string(self).map_err(|why| why.to_string()));
        let text = text.map_err(|problem| Error::Setup { path: path.clone(), problem })?;
        tapestry_files::write(&path, Readers::Usual, text.as_bytes())
            .map_err(|error| Error::File { path, error })
    }

    /// The nodes that its page uses, this one first.
    pub fn nodes(&self) -> Vec<String> {
        [&self.url]
            .into_iter()
            .chain(&self.others)
            .map(|url| url.trim_end_matches('/').into())
            .collect()
    }

    /// The page that links open.
    pub fn page(&self) -> String {
        self.links.clone().unwrap_or_else(|| format!("{}/", self.url.trim_end_matches('/')))
    }

    fn parse(text: &str) -> Result<Self, String> {
        let site: Self = toml::from_str(text).map_err(|why| why.to_string())?;
        site.check().map(|()| site)
    }

    fn check(&self) -> Result<(), String> {
        if self.version != VERSION {
            return Err(format!("version {} is unknown; upgrade Tapestry", self.version));
        }
        match self.nodes().into_iter().chain([self.page()]).find(|url| !Link::can_lead_to(url)) {
            Some(url) => Err(format!(
                "{url:?} is not an address like \"https://node.example.org:7401\", of at most {} characters",
                Link::MAX_SITE_CHARS
            )),
            None => Ok(()),
        }
    }
}
