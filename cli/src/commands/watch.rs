//! `tapestry watch`, and the list of what it follows.

mod add;

use std::{
    fs,
    net::{Ipv4Addr, TcpListener},
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_capture::{
    Browser, DEFAULT_PORT, Error, Event, Folder, Followed, INVITATION_MINUTES, Watcher,
};
use tapestry_client::Wallet;
use tapestry_import::watch::Authorities;
use zeroize::Zeroizing;

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    values::{self, counted},
};

const NOTHING: &str =
    "Nothing is followed yet; see `tapestry watch add` and `tapestry watch pair`.";

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(subcommand)]
    change: Option<Change>,
    /// Read every source once, commit what is new, and exit
    #[arg(long)]
    once: bool,
    /// How often to poll [default: 5m for servers, 10s on this computer]
    #[arg(long, value_name = "SPAN", value_parser = values::span, conflicts_with = "once")]
    every: Option<Duration>,
    /// Read the wallet's passphrase from this file
    #[arg(long, value_name = "FILE")]
    passphrase_file: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Change {
    /// Follow an account, feed, repository or drop folder of your own
    Add(add::Add),
    /// Show what is followed, and how much is waiting for the network
    List,
    /// Stop following a source; what it has committed stays
    Remove {
        /// Its number in `tapestry watch list`
        number: usize,
    },
    /// Make a code that pairs the browser extension
    Pair {
        /// Commit the browser's private posts too
        #[arg(long)]
        private: bool,
        /// The port of 127.0.0.1 to listen on, or 0 for a free one [default: the one in use, or 7439]
        #[arg(long)]
        port: Option<u16>,
    },
    /// Forget every paired browser, and stop listening
    Unpair,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let folder = Folder::of(&setting.home()?);
    match args.change {
        None => watch(args, folder, setting, output).await,
        Some(Change::Add(new)) => add::run(new, &folder, &authorities(setting)?, output),
        Some(Change::List) => list(&folder, output),
        Some(Change::Remove { number }) => remove(number, &folder, output),
        Some(Change::Pair { private, port }) => pair(private, port, &folder, output),
        Some(Change::Unpair) => {
            let gone =
                folder.change(|settings| std::mem::take(&mut settings.browsers))?.paired().len();
            output.result(&json!({ "unpaired": gone }), || {
                format!("Unpaired {}.", counted(gone, "browser"))
            })
        }
    }
}

async fn watch(args: Args, folder: Folder, setting: &Setting, output: Output) -> Outcome {
    let (client, wallet) = (setting.client()?, wallet(args.passphrase_file.as_deref(), setting)?);
    if folder.settings()?.is_empty() {
        note(NOTHING);
    }
    let once = args.once;
    let watcher = Watcher::new(folder, wallet, client, move |event| match event {
        Event::Committed { .. } if once => {}
        _ if once || matches!(event, Event::Warning { .. }) => note(words(&event)),
        _ => drop(output.result(&event, || words(&event))),
    })?;
    let watcher = watcher.trusting(authorities(setting)?);
    if !once {
        match watcher.run(args.every).await {}
    }

    let pass = watcher.once().await?;
    let (committed, already_present) = (pass.committed, pass.already_present);
    let result = json!({
        "committed": committed,
        "already_present": already_present,
        "queued": pass.queued,
        "unread": pass.unread,
    });
    output.result(&result, || words(&Event::Committed { committed, already_present }))?;
    pass.unread.iter().for_each(|why| note(format!("warning: {why}")));
    if let Some(error) = pass.undrained {
        note(format!("Kept {} in the queue, for the next run.", counted(pass.queued, "record")));
        return Err(error.into());
    }
    match pass.unread.len() {
        0 => Ok(()),
        unread => Err(anyhow!("could not read all of {}", counted(unread, "source")).into()),
    }
}

fn words(event: &Event) -> String {
    match event {
        Event::Following { source } => format!("Following {source}."),
        Event::Listening { port } => format!("Listening for the extension on 127.0.0.1:{port}."),
        Event::Paired { origin } => format!("Paired with {origin}."),
        Event::Queued { source, records } => {
            format!("Sealed {} from {source}.", counted(*records, "record"))
        }
        Event::LeftOut { source, items } => {
            format!("Left out {} from {source}.", counted(*items, "private item"))
        }
        Event::Committed { committed, already_present } => {
            format!(
                "Committed {}; {already_present} already present.",
                counted(*committed, "record")
            )
        }
        Event::Vouched { account } => format!("The members checked {account} again."),
        Event::Warning { message } => format!("warning: {message}"),
        other => format!("{other:?}"),
    }
}

fn wallet(passphrase_file: Option<&Path>, setting: &Setting) -> Outcome<Wallet> {
    let Some(path) = passphrase_file else { return setting.wallet() };
    let saved = fs::read_to_string(path).with_context(|| format!("cannot read {}", path.display()));
    let saved = Zeroizing::new(saved?);
    Ok(setting
        .home()?
        .unlock(saved.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']))?)
}

fn authorities(setting: &Setting) -> Outcome<Authorities> {
    let Some(path) = &setting.ca else { return Ok(Authorities::default()) };
    Ok(Authorities::adding(path).with_context(|| format!("cannot read {}", path.display()))?)
}

fn list(folder: &Folder, output: Output) -> Outcome {
    let (settings, queued) = (folder.settings()?, folder.queued()?);
    let (sources, browsers) = (settings.sources.iter().zip(1..), settings.browsers.paired());
    let source = |(it, number): (&Followed, usize)| json!({ "number": number, "source": it.source.to_string(), "private": it.private });
    let browser =
        |it: &Browser| json!({ "origin": it.origin, "since": it.since, "private": it.private });
    let result = json!({
        "sources": Vec::from_iter(sources.clone().map(source)),
        "browsers": Vec::from_iter(browsers.iter().map(browser)),
        "queued": queued,
    });
    output.result(&result, || {
        let reach = |private| if private { ", private items too" } else { "" };
        let mut lines = Vec::from_iter(
            sources.map(|(it, number)| format!("{number:3}  {}{}", it.source, reach(it.private))),
        );
        lines.extend(
            browsers
                .iter()
                .map(|it| format!("     a browser, paired {:.0}{}", it.since, reach(it.private))),
        );
        if lines.is_empty() {
            lines.push(NOTHING.into());
        }
        lines.push(format!("Waiting for the network: {}.", counted(queued, "record")));
        lines.join("\n")
    })
}

fn remove(number: usize, folder: &Folder, output: Output) -> Outcome {
    let removed = folder.change(|settings| {
        (1..=settings.sources.len()).contains(&number).then(|| settings.sources.remove(number - 1))
    })?;
    let missing =
        || Failure::Usage(format!("there is no source {number}; see `tapestry watch list`"));
    let name = removed.ok_or_else(missing)?.source.to_string();
    output.result(&json!({ "removed": name }), || format!("Removed {name}."))
}

fn pair(private: bool, port: Option<u16>, folder: &Folder, output: Output) -> Outcome {
    let port = match port.or(folder.settings()?.browsers.port()).unwrap_or(DEFAULT_PORT) {
        0 => TcpListener::bind((Ipv4Addr::LOCALHOST, 0))
            .and_then(|free| free.local_addr())
            .context("no port is free")?
            .port(),
        port => port,
    };
    let code = folder.change(|settings| settings.browsers.invite(port, private))??;
    output.result(&json!({ "code": code, "port": port }), || {
        format!("With `tapestry watch` running, enter this in the extension within {INVITATION_MINUTES} minutes:\n\n    {code}\n")
    })
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Client(error) => error.into(),
            error => Self::Failed(error.into()),
        }
    }
}
