//! `tapestry site`, and the same files for a node to serve.

use std::{fs, path::PathBuf};

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_files::Readers;
use tapestry_web::site::{LACKING, Site};

use crate::{failure::Outcome, output::Output, setting::Setting};

/// From build.rs.
const MODULES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/modules.rs"));

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write it to
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
}

pub(crate) fn write(args: &Args, setting: &Setting, output: Output) -> Outcome {
    if MODULES.is_empty() {
        return Err(anyhow!(LACKING).into());
    }
    let mut network = setting.network_file()?;
    if !setting.nodes.is_empty() {
        network.nodes.clone_from(&setting.nodes);
    }
    let site = Site::new(&network, MODULES)?;
    let headers = serde_json::Map::from_iter(
        site.headers().into_iter().map(|(name, value)| (name.into(), value.into())),
    );
    let files = site.into_files();
    for file in &files {
        let path = args.output.join(&file.name);
        path.parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| tapestry_files::write(&path, Readers::Usual, &file.content))
            .with_context(|| format!("cannot write {}", path.display()))?;
    }
    let names = Vec::from_iter(files.iter().map(|file| &file.name));
    output.result(&json!({ "files": names, "nodes": network.nodes, "headers": headers }), || {
        format!(
            "The site is in {}. Serve it over HTTPS, at an origin that it shares with nothing else.\n\
             It uses {}, whose operators must have run `tapestry node site`.",
            args.output.display(),
            network.nodes.join(", ")
        )
    })
}

/// Warns if the site is turned on and this build lacks it.
#[cfg(feature = "node")]
pub(super) fn warn_if_lacking() {
    if MODULES.is_empty() {
        crate::output::note(format!("warning: links work, but have no page to open: {LACKING}"));
    }
}

/// What the node in `folder` serves to browsers.
#[cfg(feature = "node")]
pub(super) fn pages(folder: &tapestry_node::Folder) -> Outcome<tapestry_node::Pages> {
    let mut pages = tapestry_node::Pages::default();
    if let Some(settings) = tapestry_node::Site::load(folder)? {
        let network =
            tapestry_client::NetworkFile { network: folder.network()?, nodes: settings.nodes() };
        let site = Site::new(&network, MODULES)?;
        site.headers().iter().for_each(|(name, value)| pages.add_header(name, value));
        site.into_files().into_iter().for_each(|it| pages.add(&it.name, it.media_type, it.content));
    }
    Ok(pages)
}

#[cfg(feature = "node")]
#[derive(clap::Args)]
pub(crate) struct TurnOn {
    /// Where browsers reach this node's gRPC address, such as https://node.example.org:7401
    url: String,
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// Another member that serves browsers, for the page to use too; repeat it for several
    #[arg(long = "other", value_name = "URL")]
    others: Vec<String>,
}

#[cfg(feature = "node")]
pub(super) fn turn_on(args: TurnOn, output: Output) -> Outcome {
    let folder = tapestry_node::Folder::new(args.dir);
    folder.config()?;
    let site = match tapestry_node::Site::load(&folder)? {
        Some(earlier) => earlier.moved(args.url, args.others),
        None => tapestry_node::Site::new(args.url, args.others),
    };
    site.save(&folder)?;
    warn_if_lacking();
    output.result(&json!({ "site": site.page() }), || {
        format!(
            "From its next start, the node serves the site, gRPC-Web and a mailbox. Links lead to {}\n\
             The settings are in site.toml; remove it to turn them off.",
            site.page()
        )
    })
}
