//! `tapestry completions` and `tapestry manual`.

use std::{
    fs,
    io::{self, Write},
    path::{Path, PathBuf},
};

use anyhow::Context;
use clap::{Command, CommandFactory};
use clap_complete::Shell;
use tapestry_files::Readers;

use crate::{Cli, failure::Outcome};

#[derive(clap::Args)]
pub(crate) struct Completions {
    /// The shell to complete for
    shell: Shell,
}

#[derive(clap::Args)]
pub(crate) struct Manual {
    /// Where to write a page for each command
    dir: PathBuf,
}

pub(crate) fn completions(args: &Completions) -> Outcome {
    // Through memory, because the generator panics on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "tapestry", &mut script);
    Ok(io::stdout().write_all(&script).context("cannot write to standard output")?)
}

pub(crate) fn manual(args: &Manual) -> Outcome {
    let mut command = Cli::command().disable_help_subcommand(true);
    command.build();
    let written = fs::create_dir_all(&args.dir).and_then(|()| write_pages(command, &args.dir));
    Ok(written.with_context(|| format!("cannot write to {}", args.dir.display()))?)
}

fn write_pages(mut command: Command, dir: &Path) -> io::Result<()> {
    for inner in command.get_subcommands().filter(|inner| !inner.is_hide_set()) {
        write_pages(inner.clone(), dir)?;
    }
    // The generator's own synopsis leaves out the options' values, so it gets that of `--help`.
    let usage = command.render_usage().to_string();
    let usage = usage.trim_start_matches("Usage:").trim().to_owned();
    let page = clap_mangen::Man::new(command.override_usage(usage));
    tapestry_files::write_with(&dir.join(page.get_filename()), Readers::Usual, |to| page.render(to))
}
