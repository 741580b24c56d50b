//! `tapestry genesis`, and the members' cards that it is made from.

use std::{
    fs,
    net::SocketAddr,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow};
use serde::{Deserialize, Serialize};
use serde_json::json;
use tapestry_client::{
    Client, Credentials, NetworkFile, calendar,
    ledger::{Genesis, Member, Network},
};
use tapestry_files::Readers;
use tapestry_node::{Config, Folder};

use crate::{failure::Outcome, output::Output, setting::Setting, target::Target, values};

pub(crate) const CARD_FILE: &str = "card.json";
const CARD_VERSION: u32 = 1;

/// The public part of a member, which `node init` writes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Card {
    version: u32,
    pub(crate) member: Member,
    pub(crate) url: String,
}

#[derive(clap::Args)]
pub(crate) struct Found {
    /// The founders' cards, from `tapestry node init`
    #[arg(value_name = "CARD", required = true)]
    cards: Vec<PathBuf>,
    /// The network's name
    #[arg(long)]
    name: String,
    /// The mean time between blocks; keep it well above the delay between members
    #[arg(long, value_name = "SPAN", default_value = "2s", value_parser = values::span)]
    interval: Duration,
    /// How many lakes hold each subject's records
    #[arg(long, default_value_t = 3)]
    replicas: u8,
    /// Where to write the network file
    #[arg(short, long, value_name = "FILE")]
    output: Target,
}

pub(crate) fn found(args: Found, output: Output) -> Outcome {
    if args.output.exists() {
        return Err(anyhow!(
            "{} exists, and a genesis cannot be made twice; choose another file",
            args.output.display()
        )
        .into());
    }
    let cards: Vec<_> = args.cards.iter().map(|card| Card::load(card)).collect::<Outcome<_>>()?;
    let (members, nodes) = cards.into_iter().map(|card| (card.member, card.url)).unzip();
    let genesis = Genesis {
        version: Genesis::VERSION,
        name: args.name,
        time: calendar::now(),
        block_interval_ms: args.interval.as_millis().try_into().unwrap_or(u32::MAX),
        min_difficulty: Config::default().min_difficulty(args.interval, args.cards.len()),
        replicas: args.replicas,
        members,
        rehearsal: None,
    };
    let network = Network::new(genesis).map_err(anyhow::Error::from)?;
    let (id, tolerated) = (network.id(), network.founders().tolerated());
    NetworkFile { network, nodes }.save(&args.output)?;
    output.result(&json!({ "network": id, "tolerated": tolerated }), || {
        format!(
            "The network's id is {id}\nIt holds with {tolerated} of its {} members down or dishonest.\n\
             Send {} to each member, to run `tapestry node join` and compare the id.",
            args.cards.len(),
            args.output.display()
        )
    })
}

/// A client of the node in `folder`, with its operator's token.
pub(crate) fn own_node(folder: &Folder, setting: &Setting) -> Outcome<Client> {
    let (network, config) = (folder.network()?, folder.config()?);
    let url = match config.has_tls() {
        // The name that the certificate is for.
        true => Card::load(&folder.path().join(CARD_FILE))?.url,
        false if config.grpc.ip().is_unspecified() => format!("localhost:{}", config.grpc.port()),
        false => config.grpc.to_string(),
    };
    let credentials = Credentials::default().with_token(&url, &folder.own_token()?);
    setting.client_of(NetworkFile { network, nodes: vec![url] }, credentials)
}

impl Card {
    pub(crate) fn new(member: Member, url: String) -> Self {
        Self { version: CARD_VERSION, member, url }
    }

    pub(crate) fn load(path: &Path) -> Outcome<Self> {
        let read = || -> anyhow::Result<Self> {
            let card: Self =
                serde_json::from_str(fs::read_to_string(path)?.trim_start_matches('\u{feff}'))?;
            anyhow::ensure!(
                card.version == CARD_VERSION,
                "its version is unknown; upgrade Tapestry"
            );
            Ok(card)
        };
        Ok(read().with_context(|| {
            format!("{} is not a member's card from `tapestry node init`", path.display())
        })?)
    }

    pub(crate) fn save(&self, path: &Path) -> Outcome {
        let text = serde_json::to_string_pretty(self).map_err(anyhow::Error::from)?;
        Ok(tapestry_files::write(path, Readers::Usual, (text + "\n").as_bytes())
            .with_context(|| format!("cannot write {}", path.display()))?)
    }
}

pub(crate) fn multiaddress(text: &str) -> Result<String, String> {
    let named =
        text.rsplit_once(':').and_then(|(host, port)| Some((host, port.parse::<u16>().ok()?)));
    match (text.parse(), named) {
        _ if text.starts_with('/') => Ok(text.into()),
        (Ok(SocketAddr::V4(address)), _) => {
            Ok(format!("/ip4/{}/tcp/{}", address.ip(), address.port()))
        }
        (Ok(SocketAddr::V6(address)), _) => {
            Ok(format!("/ip6/{}/tcp/{}", address.ip(), address.port()))
        }
        (_, Some((host, port))) if !host.contains('/') => Ok(format!("/dns/{host}/tcp/{port}")),
        _ => Err("write it like node.example.org:7400".into()),
    }
}
