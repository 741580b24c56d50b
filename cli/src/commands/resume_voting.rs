//! `tapestry node resume-voting`.

use std::path::PathBuf;

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_client::rpc::{ResumeVotingRequest, recovery_service_client::RecoveryServiceClient};
use tapestry_node::Folder;

use super::consortium::own_node;
use crate::{failure::Outcome, output::Output, setting::Setting};

#[derive(clap::Args)]
#[command(args_override_self = true)]
#[command(after_help = "The risk: the node may contradict a vote that it cast before it lost its \
    lake. It can then be accused, and counts as one of the faulty members that \
    the network tolerates. Make sure that its key runs nowhere else.")]
pub(crate) struct Args {
    /// The running node's folder
    #[arg(long)]
    dir: PathBuf,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let client = own_node(&Folder::new(args.dir), setting)?;
    let (url, connection) = client.channels().next().context("there is no node to ask")?;
    let resumed =
        RecoveryServiceClient::new(connection).resume_voting(ResumeVotingRequest {}).await;
    resumed.map_err(|status| anyhow!("nothing was changed at {url}: {}", status.message()))?;
    output.result(&json!({ "resumed": true }), || {
        "The node votes again, on the word of the members that it can hear.\n\
         Once blocks are final, vote the absent member out: `tapestry member remove NAME`."
            .into()
    })
}
