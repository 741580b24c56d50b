//! Where the operator lets this member look: `hosts.toml`, in the node's folder.

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use tapestry_evidence::account::is_domain;
use tapestry_files::Readers;
use ureq::http::Uri;

use crate::{SetupError, read_if_there};

const FILE: &str = "hosts.toml";
const VERSION: u32 = 1;

/// The hosts whose word this member takes. With no file there are none, and it asks nobody.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Hosts {
    version: u32,
    /// Whether a Mastodon server that is not listed may be asked. It proves control alone.
    pub(crate) other_servers: bool,
    client_checks_per_hour: u32,
    /// Each server's domain, and the URL at which it is reached.
    pub(crate) mastodon: BTreeMap<String, String>,
    pub(crate) bluesky: Option<Bluesky>,
    pub(crate) github: Option<GitHub>,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Bluesky {
    /// The directory of `did:plc`, whose log lends the date.
    pub(crate) directory: String,
    /// A service that resolves handles. Accounts that live on it are read there too.
    pub(crate) resolver: String,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GitHub {
    pub(crate) api: String,
    /// Holds an access token with no scopes, which raises the rate limit. Relative to the folder.
    pub(crate) token_file: Option<PathBuf>,
}

impl Default for Hosts {
    fn default() -> Self {
        Self {
            version: VERSION,
            other_servers: false,
            client_checks_per_hour: 30,
            mastodon: BTreeMap::new(),
            bluesky: None,
            github: None,
        }
    }
}

impl Default for Bluesky {
    fn default() -> Self {
        Self {
            directory: "https://plc.directory".into(),
            resolver: "https://public.api.bsky.app".into(),
        }
    }
}

impl Default for GitHub {
    fn default() -> Self {
        Self { api: "https://api.github.com".into(), token_file: None }
    }
}

impl Hosts {
    /// Reads those of the node in `folder`.
    pub fn load(folder: &Path) -> Result<Self, SetupError> {
        let path = folder.join(FILE);
        let bytes = read_if_there(&path).map_err(SetupError::at(&path))?.unwrap_or_default();
        Self::parse(&tapestry_import::text::decode(&bytes, None).content)
            .map_err(SetupError::at(&path))
    }

    /// Replaces those of the node in `folder`.
    pub fn save(&self, folder: &Path) -> Result<(), SetupError> {
        let path = folder.join(FILE);
        let text = toml::to_string(self).map_err(SetupError::at(&path))?;
        tapestry_files::write(&path, Readers::Usual, text.as_bytes()).map_err(SetupError::at(&path))
    }

    /// Lists a host, reached at `url`. `name` is a Mastodon server's domain, or `github`, or
    /// `bluesky` for its resolver, or `plc` for its directory.
    pub fn list(&mut self, name: &str, url: &str) -> Result<(), String> {
        let url = checked_url(url)?;
        match name.trim().to_ascii_lowercase().as_str() {
            "github" => self.github.get_or_insert_default().api = url,
            "bluesky" => self.bluesky.get_or_insert_default().resolver = url,
            "plc" => self.bluesky.get_or_insert_default().directory = url,
            domain if is_domain(domain) => drop(self.mastodon.insert(domain.into(), url)),
            _ => return Err(format!("{name:?} is not a domain, such as mastodon.social")),
        }
        Ok(())
    }

    pub(crate) fn lists_any(&self) -> bool {
        self.other_servers
            || !self.mastodon.is_empty()
            || self.bluesky.is_some()
            || self.github.is_some()
    }

    /// How many checks one client may start in an hour; 0 for any number.
    pub(crate) fn client_checks_per_hour(&self) -> u32 {
        self.client_checks_per_hour
    }

    /// Lets a client start any number of checks, as on a devnet, where all share one address.
    pub fn lift_client_limit(&mut self) {
        self.client_checks_per_hour = 0;
    }

    fn parse(text: &str) -> Result<Self, String> {
        // The version first, or a newer file's settings would be called mistakes.
        let table: toml::Table = text.parse().map_err(|why: toml::de::Error| why.to_string())?;
        if table.get("version").is_some_and(|found| found.as_integer() != Some(VERSION.into())) {
            return Err("its version is unknown; upgrade Tapestry".into());
        }
        let mut hosts: Self = toml::from_str(text).map_err(|why| why.to_string())?;
        for (domain, url) in std::mem::take(&mut hosts.mastodon) {
            if !domain.contains('.') {
                return Err(format!("{domain:?} under [mastodon] is not a domain"));
            }
            hosts.list(&domain, &url)?;
        }
        let bluesky = hosts.bluesky.iter_mut().flat_map(|it| [&mut it.directory, &mut it.resolver]);
        for url in bluesky.chain(hosts.github.iter_mut().map(|it| &mut it.api)) {
            *url = checked_url(url)?;
        }
        Ok(hosts)
    }
}

/// Plain HTTP would let whoever is on the way lend any date, so it is for this machine alone.
fn checked_url(url: &str) -> Result<String, String> {
    let url = url.trim().trim_end_matches('/');
    let uri = url.parse::<Uri>().unwrap_or_default();
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    let is_local =
        host == "localhost" || host.parse().is_ok_and(|ip: std::net::IpAddr| ip.is_loopback());
    match uri.scheme_str() {
        Some("https") if !host.is_empty() => Ok(url.into()),
        Some("http") if is_local => Ok(url.into()),
        _ => Err(format!("{url:?} must start with https://, or with http:// on loopback")),
    }
}

#[cfg(test)]
mod tests {
    use super::Hosts;

    #[test]
    fn nothing_is_asked_unless_it_is_listed() {
        let none = Hosts::parse("").unwrap();
        assert!(none.mastodon.is_empty() && none.bluesky.is_none() && none.github.is_none());
        assert!(!none.other_servers);
        let some = "[mastodon]\n\"Social.Example\" = \"https://social.example/\"\n[github]";
        let some = Hosts::parse(some).unwrap();
        assert_eq!(some.mastodon["social.example"], "https://social.example");
        assert_eq!(some.github.unwrap().api, "https://api.github.com");
    }

    #[test]
    fn a_mistake_is_named() {
        for (text, why) in [
            ("version = 2\nthreads = true", "upgrade"),
            ("[github]\napi = \"http://github.example\"", "must start with https://"),
            ("[mastodon]\ngithub = \"https://a.example\"", "not a domain"),
            ("[gitlab]", "unknown field"),
        ] {
            assert!(Hosts::parse(text).unwrap_err().contains(why), "{text}");
        }
    }
}
