//! `tapestry ui`: the local web app.

use std::{
    env,
    process::{Command, Stdio},
};

use anyhow::Context;
use serde_json::json;
use tapestry_web::app::{Config, Server};
use tokio::signal::unix::{SignalKind, signal};

use crate::{
    failure::Outcome,
    output::{Output, note},
    setting::Setting,
};

const OPENER: &str = if cfg!(target_os = "macos") { "open" } else { "xdg-open" };

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Print the address, and do not open a browser
    #[arg(long)]
    no_open: bool,
    /// The port on 127.0.0.1 [default: any that is free]
    #[arg(long)]
    port: Option<u16>,
}

pub(crate) fn run(args: &Args, setting: &Setting, output: Output) -> Outcome {
    let runtime = tokio::runtime::Runtime::new().context("cannot start the runtime")?;
    let outcome = runtime.block_on(serve(args, setting, output));
    // A job could be minutes from its end, and all of them are safe to repeat.
    runtime.shutdown_background();
    outcome
}

async fn serve(args: &Args, setting: &Setting, output: Output) -> Outcome {
    let listen = |kind| signal(kind).context("cannot listen for signals");
    let mut signals = [
        listen(SignalKind::interrupt())?,
        listen(SignalKind::terminate())?,
        listen(SignalKind::hangup())?,
    ];
    let home = setting.home()?;
    let unlocks = home.has_wallet() && env::var_os("TAPESTRY_PASSPHRASE").is_some();
    let mut config = Config::new(home);
    config.wallet = unlocks.then(|| setting.wallet()).transpose()?;
    config.connector = setting.connector()?;
    config.client =
        setting.network_if_set()?.map(|file| config.connector.connect(&file)).transpose()?;
    config.port = args.port.unwrap_or(0);
    #[cfg(feature = "node")]
    config.auditor.replace(Box::new(super::audit::InApp));
    #[cfg(feature = "node")]
    config.trial.replace(Box::new(super::devnet::InApp::default()));
    let server = Server::bind(config).await.context("cannot start the app")?;
    let url = server.url();
    output.result(&json!({ "url": url }), || {
        format!("Tapestry is at {url}\nKeep that address to yourself. Ctrl-C stops the app.")
    })?;
    if !args.no_open {
        open_browser(&server.launch_url());
    }
    let [interrupt, terminate, hangup] = &mut signals;
    let signalled = async {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
            _ = hangup.recv() => {}
        }
    };
    Ok(server.run(signalled).await.context("the app failed")?)
}

fn open_browser(url: &str) {
    let mut opener = Command::new(OPENER);
    opener.arg(url).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
    // In a group of its own, or Ctrl-C would close a browser that it started.
    std::os::unix::process::CommandExt::process_group(&mut opener, 0);
    std::thread::spawn(move || {
        if !opener.status().is_ok_and(|status| status.success()) {
            note("No browser could be opened; paste the address into one.");
        }
    });
}
