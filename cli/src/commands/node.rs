//! `tapestry node`: setting one up, running it, and asking how it is.

use std::{
    io::{self, IsTerminal},
    net::SocketAddr,
    path::PathBuf,
};

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_client::{
    ledger::Member,
    rpc::{BackupRequest, operator_service_client::OperatorServiceClient},
};
use tapestry_node::{Config, Folder, Right};
use tokio_util::sync::CancellationToken;
use tracing_subscriber::EnvFilter;

use super::{
    block_on,
    consortium::{CARD_FILE, Card, multiaddress, own_node},
    node_status, resume_voting, site,
};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Make a member's key and settings, and the public card to send to the others
    Init(Init),
    /// Tell a node which network it belongs to, from --network
    Join(Join),
    /// Run a node until signalled
    Run(Run),
    /// Say how a node and its network are, and what is wrong
    Status(node_status::Args),
    /// Add a client to a node's settings, and print its token
    Token(Token),
    /// Have a node serve the site, gRPC-Web and a mailbox for links
    Site(site::TurnOn),
    /// Copy a running node's lake to a new folder
    Backup(Backup),
    /// Put a backup in the place of a stopped node's lost lake
    Restore(Backup),
    /// Rebuild a stopped node's damaged lake from what can be read
    Salvage(Salvage),
    /// Have a node that lost its vote record vote again, though a member is gone for good
    ResumeVoting(resume_voting::Args),
}

#[derive(clap::Args)]
pub(crate) struct Init {
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// The member's name
    #[arg(long)]
    name: String,
    /// Where the other members reach this node: HOST:PORT, or a multiaddress
    #[arg(long, value_parser = multiaddress)]
    address: String,
    /// Where clients reach this node [default: that of --grpc]
    #[arg(long)]
    url: Option<String>,
    /// Where to listen for members; 0.0.0.0:7400 unless they share this machine
    #[arg(long, value_name = "IP:PORT", default_value_t = Config::default().p2p)]
    p2p: SocketAddr,
    /// Where to listen for clients
    #[arg(long, value_name = "IP:PORT", default_value_t = Config::default().grpc)]
    grpc: SocketAddr,
}

#[derive(clap::Args)]
pub(crate) struct Join {
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// The card of a present member to dial, in case no founder is left; repeat it for several
    #[arg(long = "peer", value_name = "CARD")]
    peers: Vec<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Run {
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// Stop when standard input closes, so as not to outlive the program that started it
    #[arg(long)]
    stop_with_stdin: bool,
}

#[derive(clap::Args)]
pub(crate) struct Token {
    /// The client's name
    name: String,
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// Let it use the encoder service too
    #[arg(long)]
    encoder: bool,
    /// Let it make backups too
    #[arg(long)]
    operator: bool,
}

#[derive(clap::Args)]
pub(crate) struct Backup {
    /// The backup's folder
    backup: PathBuf,
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
}

#[derive(clap::Args)]
pub(crate) struct Salvage {
    /// The node's folder
    #[arg(long)]
    dir: PathBuf,
    /// Go on even without blocks that were final. Their records are lost, and their receipts will
    /// contradict the chain, so use it only if no member and no backup has them
    #[arg(long)]
    accept_loss: bool,
}

pub(crate) fn run(command: Command, setting: &Setting, output: Output) -> Outcome {
    match command {
        Command::Init(args) => init(args, output),
        Command::Join(args) => join(&args, setting, output),
        Command::Run(args) => serve(args, output),
        Command::Status(args) => block_on(node_status::run(args, setting, output)),
        Command::Token(args) => token(&args, output),
        Command::Site(args) => site::turn_on(args, output),
        Command::Backup(args) => block_on(backup(args, setting, output)),
        Command::Restore(args) => restore(args, output),
        Command::Salvage(args) => salvage(args, output),
        Command::ResumeVoting(args) => block_on(resume_voting::run(args, setting, output)),
    }
}

fn init(args: Init, output: Output) -> Outcome {
    let mut config = Config::default();
    (config.p2p, config.grpc) = (args.p2p, args.grpc);
    if args.p2p.ip().is_loopback()
        && !["/127.", "/::1/", "/localhost/"].iter().any(|local| args.address.contains(local))
    {
        note(format!(
            "warning: other machines cannot reach {}; set p2p in node.toml, as --p2p does",
            args.p2p
        ));
    }
    Member::check_name(&args.name).map_err(|why| Failure::Usage(why.to_string()))?;
    let key = Folder::new(&args.dir).create(&config)?;
    let url = args.url.unwrap_or_else(|| format!("http://{}", args.grpc));
    let path = args.dir.join(CARD_FILE);
    Card::new(Member { name: args.name, key, address: args.address }, url).save(&path)?;
    output.result(&json!({ "key": key, "card": path.to_string_lossy() }), || {
        format!(
            "This node is {key}\nSend {} to the other members. It holds nothing secret.",
            path.display()
        )
    })
}

fn join(args: &Join, setting: &Setting, output: Output) -> Outcome {
    let (folder, network) = (Folder::new(&args.dir), setting.network_file()?.network);
    let key = folder.key()?.public();
    if folder.network().is_ok_and(|joined| joined.id() != network.id()) {
        return Err(anyhow!(
            "{} belongs to another network; make a new folder with `tapestry node init`",
            args.dir.display()
        )
        .into());
    }
    folder.set_genesis(network.genesis())?;
    for card in &args.peers {
        let Member { key, address, .. } = Card::load(card)?.member;
        folder.add_peer(key, &address)?;
    }
    let is_founder = network.founders().is_member(key);
    output.result(&json!({ "network": network.id(), "founder": is_founder }), || {
        let role = if is_founder { "as a founder" } else { "once its members vote this node in" };
        let (name, id, dir) = (&network.genesis().name, network.id(), args.dir.display());
        format!("Joined {name} ({id}), {role}.\nStart it with `tapestry node run --dir {dir}`.")
    })
}

fn serve(args: Run, output: Output) -> Outcome {
    let filter = EnvFilter::try_from_env("TAPESTRY_LOG")
        .unwrap_or_else(|_| EnvFilter::new("error,tapestry=info"));
    // At no level may these log, for they would name the accounts and hosts that are fetched.
    let silenced =
        ["ureq=off", "ureq_proto=off", "rustls::client=off"].into_iter().flat_map(str::parse);
    let filter = silenced.fold(filter, EnvFilter::add_directive);
    let logs = tracing_subscriber::fmt()
        .with_env_filter(filter)
        .with_writer(io::stderr)
        .log_internal_errors(false);
    match output.is_json() {
        true => logs.json().init(),
        false => logs.with_ansi(io::stderr().is_terminal()).with_target(false).init(),
    }
    let stop = CancellationToken::new();
    if args.stop_with_stdin {
        let on_close = stop.clone().drop_guard();
        std::thread::spawn(move || (io::copy(&mut io::stdin(), &mut io::sink()), on_close));
    }
    let folder = Folder::new(args.dir);
    let pages = site::pages(&folder)?;
    Ok(tapestry_node::run_with_pages(&folder, &stop, pages).context("the node cannot run")?)
}

fn token(args: &Token, output: Output) -> Outcome {
    let folder = Folder::new(&args.dir);
    let extra = [(args.encoder, Right::Encoder), (args.operator, Right::Operator)];
    let rights: Vec<_> = [(true, Right::Ledger)]
        .into_iter()
        .chain(extra)
        .filter_map(|(given, right)| given.then_some(right))
        .collect();
    let token = folder.add_client(&args.name, &rights)?;
    let url = Card::load(&args.dir.join(CARD_FILE)).map_or("URL".into(), |card| card.url);
    note(format!(
        "This is shown once, and works from the node's next start. \
         Its holder sets TAPESTRY_TOKENS={url}=TOKEN."
    ));
    output.result(&json!({ "client": args.name, "token": *token }), || token.to_string())
}

async fn backup(args: Backup, setting: &Setting, output: Output) -> Outcome {
    let client = own_node(&Folder::new(args.dir), setting)?;
    let (url, connection) = client.channels().next().context("there is no node to ask")?;
    let path = std::path::absolute(&args.backup).context("cannot resolve the backup's path")?;
    let request =
        BackupRequest { path: path.to_str().context("the backup's path must be UTF-8")?.into() };
    let made = OperatorServiceClient::new(connection).backup(request).await;
    let height = made
        .map_err(|status| anyhow!("{url} made no backup: {}", status.message()))?
        .into_inner()
        .final_height;
    output.result(&json!({ "final_height": height }), || {
        format!(
            "{} holds the lake up to block {height}. It has no key, and erasure will not reach it.",
            path.display()
        )
    })
}

fn restore(args: Backup, output: Output) -> Outcome {
    let folder = Folder::new(args.dir);
    let before = folder.noted_height()?;
    folder.restore(&args.backup)?;
    if let (Some(had), Some(has)) = (before, folder.noted_height()?)
        && has < had
    {
        note(format!(
            "warning: the backup ends at block {has}, block {had} was final, and there is no peer. \
             What was committed or erased in between is undone; tell your clients."
        ));
    }
    output.result(&json!({ "restored": true }), || {
        "Restored. Start the node, and it fetches the rest from its peers.".into()
    })
}

fn salvage(args: Salvage, output: Output) -> Outcome {
    let folder = Folder::new(args.dir);
    match args.accept_loss {
        true => folder.salvage_accepting_loss()?,
        false => folder.salvage()?,
    }
    output.result(&json!({ "salvaged": true }), || {
        "Salvaged. Start the node, and it rebuilds the rest. It keeps the old files until then."
            .into()
    })
}
