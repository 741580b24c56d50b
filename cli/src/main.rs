//! The `tapestry` command: arguments and printing.

mod allocator;
mod commands;
mod failure;
mod output;
mod setting;
mod values;

use std::process::ExitCode;

use clap::Parser;

use crate::{commands::Command, output::Output, setting::Setting};

/// Prove that an identity has a long, consistent history, without showing a word of it.
#[derive(Parser)]
#[command(name = "tapestry", version)]
struct Cli {
    /// Print JSON, and nothing else, on standard output
    #[arg(long, global = true)]
    json: bool,
    #[command(flatten)]
    setting: Setting,
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    allocator::tune();
    let cli = Cli::parse();
    match cli.command.run(&cli.setting, Output::new(cli.json)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
