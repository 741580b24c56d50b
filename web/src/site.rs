//! The app as files that any web server can serve. They hold one network's genesis, and can reach
//! its nodes and nothing else.

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::Path;

use maud::{DOCTYPE, html};
use tapestry_client::{Encoder, Error, Link, NetworkFile, Result};

use crate::frame::{ASSETS, frame, media_type};

const SCRIPTS: [(&str, &str); 4] = [
    ("site/host.js", include_str!("../assets/site/host.js")),
    ("site/worker.js", include_str!("../assets/site/worker.js")),
    ("site/storage.js", include_str!("../assets/site/storage.js")),
    ("site/calls.js", include_str!("../assets/site/calls.js")),
];

/// What a program that was built without the WebAssembly modules says of itself.
pub const LACKING: &str = "this Tapestry was built without the site, which needs a WebAssembly \
    compiler; install it from a package, or with `make install`";

/// A whole site.
pub struct Site {
    files: Vec<File>,
    policy: String,
}

/// One file of a [`Site`].
#[non_exhaustive]
pub struct File {
    /// Its path within the site.
    pub name: String,
    /// Its `Content-Type`.
    pub media_type: &'static str,
    /// Its bytes.
    pub content: Cow<'static, [u8]>,
}

impl Site {
    /// The site of a network whose nodes serve browsers. `modules` are the files that
    /// `scripts/build-site` made, by name; with none, its one page says what is [lacking](LACKING).
    pub fn new(network: &NetworkFile, modules: &[(&str, &'static [u8])]) -> Result<Self> {
        let policy = policy(&network.nodes)?;
        let mut site = Self { files: Vec::new(), policy };
        site.add("network.json", network.encode(Path::new("network.json"))?);
        if modules.is_empty() {
            site.add("index.html", apology().into_bytes());
            return Ok(site);
        }
        site.add("index.html", frame(SCRIPTS[0].0, Some(&site.policy)).into_bytes());
        for (name, content) in ASSETS.into_iter().chain(SCRIPTS) {
            site.add(name, content.as_bytes());
        }
        for (name, content) in modules {
            site.add(&format!("site/{name}"), *content);
        }
        site.add("site/style.model", Encoder::embedded_file());
        Ok(site)
    }

    /// What a server should send with every file. The page keeps to its policy without them.
    pub fn headers(&self) -> Vec<(&'static str, String)> {
        vec![
            ("content-security-policy", format!("{}; frame-ancestors 'none'", self.policy)),
            ("cross-origin-opener-policy", "same-origin".into()),
            ("cross-origin-resource-policy", "same-origin".into()),
            ("referrer-policy", "no-referrer".into()),
            ("x-content-type-options", "nosniff".into()),
        ]
    }

    /// Its files. The same program and network always give the same.
    pub fn into_files(self) -> Vec<File> {
        self.files
    }

    fn add(&mut self, name: &str, content: impl Into<Cow<'static, [u8]>>) {
        self.files.push(File {
            name: name.into(),
            media_type: media_type(name),
            content: content.into(),
        });
    }
}

/// The worker starts from a blob, since only then does it inherit a policy that is in the page.
fn policy(nodes: &[String]) -> Result<String> {
    let mut origins = BTreeSet::new();
    for url in nodes {
        let (scheme, rest) = url.split_once("://").filter(|_| Link::can_lead_to(url)).ok_or_else(|| {
            Error::Mistake(format!("a browser cannot reach the node {url:?}; write it like https://node.example.org:7401"))
        })?;
        origins.insert(format!(" {scheme}://{}", rest.split('/').next().unwrap_or_default()));
    }
    Ok(format!(
        "default-src 'none'; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:; \
         style-src 'self'; img-src 'self'; connect-src 'self'{}; base-uri 'none'; form-action 'none'",
        String::from_iter(origins)
    ))
}

fn apology() -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head { meta charset="utf-8"; meta name="viewport" content="width=device-width"; title { "Tapestry" } }
            body {
                h1 { "This node has no site" }
                p { "Links still work: paste yours into another member’s site or into " code { "tapestry ui" } ", or give it to " code { "tapestry grant" } "." }
                p { "For its operator: " (LACKING) "." }
            }
        }
    };
    page.into_string()
}
