//! `tapestry watch add`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_capture::{Error, Folder, Followed};
use tapestry_import::watch::{Authorities, PollError, Source};

use crate::{
    commands::source::Reading,
    failure::{Failure, Outcome},
    output::{Output, note},
};

#[derive(clap::Args)]
pub(super) struct Add {
    /// What sort of source it is
    kind: Kind,
    /// Such as @name@server, name.bsky.social, a feed's URL or a folder
    address: String,
    /// Commit its private messages and posts too
    #[arg(long)]
    private: bool,
    /// Mastodon: a file that holds an access token, for private posts or a closed server
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Bluesky: the service to ask, in place of the public one
    #[arg(long, value_name = "URL")]
    service: Option<String>,
    /// Add it without fetching a page first, as when its server is away
    #[arg(long)]
    untried: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// An account, as @name@server or its profile's address
    Mastodon,
    /// An account, as a handle or a DID
    Bluesky,
    /// The address of an RSS or Atom feed
    Feed,
    /// A repository's top folder
    Git,
    /// A folder that you drop exports into
    Folder,
}

pub(super) fn run(
    args: Add,
    folder: &Folder,
    authorities: &Authorities,
    output: Output,
) -> Outcome {
    let mut followed = Followed::new(args.source()?, args.reading.options());
    followed.private = args.private;
    followed.token_file = args.token_file.as_deref().map(found).transpose()?;
    let name = followed.source.to_string();
    let tried = !args.untried && try_out(&followed, authorities)?;
    if args.kind == Kind::Mastodon && args.private && args.token_file.is_none() {
        note("warning: without --token-file, the server shows no private posts");
    }
    folder.change(|settings| settings.follow(followed))?;
    output.result(&json!({ "added": name, "tried": tried }), || match tried {
        true => format!("Added {name}. `tapestry watch` follows it."),
        false => format!("Listed {name}, untried. `tapestry watch` will say if it cannot be read."),
    })
}

/// `false` if the server is there, but has asked us to come back later.
fn try_out(followed: &Followed, authorities: &Authorities) -> Outcome<bool> {
    let name = &followed.source;
    match followed.try_out_trusting(authorities) {
        Ok(()) => Ok(true),
        Err(Error::Poll(PollError::Unavailable { why, not_before: Some(_) })) => {
            note(format!("warning: {name}: {why}"));
            Ok(false)
        }
        Err(Error::Poll(PollError::Unavailable { why, .. })) => {
            Err(anyhow!("cannot follow {name}: {why}. If it is only away, add it with --untried")
                .into())
        }
        Err(error) => Err(anyhow!(error).context(format!("cannot follow {name}")).into()),
    }
}

impl Add {
    fn source(&self) -> Outcome<Source> {
        let usage = |mistake: &str| Failure::Usage(mistake.into());
        if self.token_file.is_some() && self.kind != Kind::Mastodon {
            return Err(usage("--token-file is for Mastodon only"));
        }
        if self.service.is_some() && self.kind != Kind::Bluesky {
            return Err(usage("--service is for Bluesky only"));
        }
        let (address, path) = (self.address.trim(), Path::new(&self.address));
        match self.kind {
            Kind::Mastodon => {
                Source::mastodon(address).ok_or(usage("write the account as @name@server"))
            }
            Kind::Bluesky => match (Source::bluesky(address), self.service.clone()) {
                (Some(Source::Bluesky { actor, .. }), Some(service)) => {
                    Ok(Source::Bluesky { service, actor })
                }
                (source, _) => {
                    source.ok_or(usage("write the account as a handle, such as name.bsky.social"))
                }
            },
            Kind::Feed => Ok(Source::feed(address)
                .context("a feed's address must start with https:// or http://")?),
            Kind::Git => Ok(Source::Git { path: found(path)? }),
            Kind::Folder if path.is_file() => {
                Err(usage("that is a file; `tapestry commit` takes one"))
            }
            Kind::Folder => Ok(Source::Folder { path: found(path)? }),
        }
    }
}

/// The watcher may run from any other folder.
fn found(path: &Path) -> Outcome<PathBuf> {
    Ok(path.canonicalize().with_context(|| format!("cannot find {}", path.display()))?)
}
