//! One module a command, or a few that belong together.

mod account;
#[cfg(feature = "node")]
mod audit;
mod check;
mod commit;
#[cfg(feature = "node")]
mod consortium;
#[cfg(feature = "node")]
mod demo;
#[cfg(feature = "node")]
mod devnet;
mod erase;
mod grant;
mod grants;
mod guard;
mod manual;
#[cfg(feature = "node")]
mod member;
mod model;
#[cfg(feature = "node")]
mod node;
#[cfg(feature = "node")]
mod node_status;
mod persona;
mod preview;
mod rank;
mod request;
#[cfg(feature = "node")]
mod resume_voting;
mod site;
mod source;
mod ui;
mod verify;
mod wallet;
mod watch;

use anyhow::Context;
use clap::Subcommand;

use crate::{failure::Outcome, output::Output, setting::Setting};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Tell the whole story on a local network, with sample data or your own export
    #[cfg(feature = "node")]
    Demo(demo::Args),
    /// Open the app in your browser: prove your history, or check somebody else's
    Ui(ui::Args),

    /// Make a wallet, or restore one
    Init(wallet::Init),
    /// Show the wallet's name, or its recovery phrase
    Wallet(wallet::Show),
    /// Prove that you hold an old account on Mastodon, Bluesky or GitHub
    #[command(subcommand)]
    Account(account::Command),
    /// Show what an export holds; needs no wallet or network
    Preview(preview::Args),
    /// Encode, seal and commit an export, and wait until it is final
    Commit(commit::Commit),
    /// Follow your accounts, feeds, repositories and browser, and commit what is new
    Watch(watch::Args),
    /// Say how far a commit has come
    Status(commit::Status),
    /// Show what a request asks for, and answer it
    Grant(grant::Grant),
    /// Answer a request with a signed no
    Decline(grant::Decline),
    /// Publish a standing link, which anybody may check until you withdraw it
    Publish(grant::Publish),
    /// List the grants that you have given, or withdraw one
    Grants(grants::Args),
    /// Have the lakes forget some days, or everything
    Erase(erase::Erase),
    /// Declare the wallet's key stolen
    Revoke(erase::Revoke),

    /// Ask somebody to prove their history
    Request(request::Args),
    /// Check a grant against the ledger, open it, and draw it
    Verify(verify::Args),

    /// Look for hijacking in an export; needs no wallet or network
    Check(check::Args),
    /// Warn of scams in your conversations; needs no wallet or network
    Guard(guard::Args),
    /// Train or describe an encoder model
    Model(model::Args),
    /// Score the trust and influence of many accounts, with reasons
    #[command(subcommand)]
    Rank(rank::Command),
    /// Measure how natural a persona is beside a cohort
    #[command(subcommand)]
    Persona(persona::Command),

    /// Replay the chain from its genesis, and name the first block that is wrong
    #[cfg(feature = "node")]
    Audit(audit::Args),
    /// Set up, run or question a member's node
    #[cfg(feature = "node")]
    #[command(subcommand)]
    Node(node::Command),
    /// Write the app as a static site, for any web server
    Site(site::Args),
    /// Found a network from its members' cards
    #[cfg(feature = "node")]
    Genesis(consortium::Found),
    /// Vote to add, remove or replace a member, or for newer rules
    #[cfg(feature = "node")]
    Member(member::Vote),
    /// Run real nodes on this machine, to try, load or break
    #[cfg(feature = "node")]
    #[command(subcommand)]
    Devnet(devnet::Command),

    /// Print a shell's completion script
    Completions(manual::Completions),
    /// Write the manual pages
    Manual(manual::Manual),
}

impl Command {
    pub(crate) fn run(self, setting: &Setting, output: Output) -> Outcome {
        match self {
            Self::Ui(args) => ui::run(&args, setting, output),
            Self::Init(args) => wallet::init(args, setting, output),
            Self::Wallet(args) => wallet::show(args, setting, output),
            Self::Account(command) => block_on(account::run(command, setting, output)),
            Self::Preview(args) => preview::run(args, output),
            Self::Commit(args) => block_on(commit::commit(args, setting, output)),
            Self::Watch(args) => block_on(watch::run(args, setting, output)),
            Self::Status(args) => block_on(commit::status(args, setting, output)),
            Self::Grant(args) => block_on(grant::grant(args, setting, output)),
            Self::Decline(args) => block_on(grant::decline(args, setting, output)),
            Self::Publish(args) => block_on(grant::publish(args, setting, output)),
            Self::Grants(args) => block_on(grants::run(args, setting, output)),
            Self::Erase(args) => block_on(erase::erase(args, setting, output)),
            Self::Revoke(args) => block_on(erase::revoke(args, setting, output)),
            Self::Request(args) => block_on(request::run(args, setting, output)),
            Self::Site(args) => site::write(&args, setting, output),
            Self::Verify(args) => block_on(verify::run(args, setting, output)),
            Self::Check(args) => check::run(args, output),
            Self::Rank(command) => rank::run(command, output),
            Self::Persona(command) => persona::run(command, output),
            Self::Guard(args) => guard::run(args, setting, output),
            Self::Completions(args) => manual::completions(&args),
            Self::Manual(args) => manual::manual(&args),
            Self::Model(args) => model::run(args, output),
            #[cfg(feature = "node")]
            Self::Demo(args) => block_on(demo::run(args, output)),
            #[cfg(feature = "node")]
            Self::Audit(args) => block_on(audit::run(args, setting, output)),
            #[cfg(feature = "node")]
            Self::Node(command) => node::run(command, setting, output),
            #[cfg(feature = "node")]
            Self::Genesis(args) => consortium::found(args, output),
            #[cfg(feature = "node")]
            Self::Member(args) => block_on(member::vote(args, setting, output)),
            #[cfg(feature = "node")]
            Self::Devnet(command) => block_on(devnet::run(command, output)),
        }
    }
}

fn block_on(command: impl Future<Output = Outcome>) -> Outcome {
    tokio::runtime::Runtime::new().context("cannot start the runtime")?.block_on(command)
}
