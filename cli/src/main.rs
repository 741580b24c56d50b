//! The `tapestry` command: arguments and printing.

mod commands;
mod failure;
mod output;
mod setting;
mod target;
mod values;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::{commands::Command, output::Output, setting::Setting};

/// It serves RocksDB too. A busy node frees large buffers and soon needs them again, and this
/// allocator neither returns them to the kernel meanwhile nor strands them.
#[cfg(feature = "node")]
#[global_allocator]
static ALLOCATOR: tikv_jemallocator::Jemalloc = tikv_jemallocator::Jemalloc;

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
    let arguments = Cli::command().get_matches();
    let cli = Cli::from_arg_matches(&arguments).unwrap_or_else(|mistake| mistake.exit());
    let checked = target::check_all(&arguments, cli.setting.home().ok().as_ref());
    match checked.and_then(|()| cli.command.run(&cli.setting, Output::new(cli.json))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
