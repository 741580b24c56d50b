//! `tapestry guard`: scam warnings for conversations, and what the guard is told.

mod draft;
mod people;
mod profile;
mod scan;
mod settings;
mod train;

use std::{
    env,
    io::{self, IsTerminal},
    path::Path,
};

use anyhow::{Context, anyhow};
use tapestry_guard::{Conversation, Dictionary, Error, Memory, Review, Vault};
use tapestry_import::{Options, text};

use super::source::{Reading, Source};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
};

#[derive(clap::Args)]
#[command(subcommand_negates_reqs = true)]
pub(crate) struct Args {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    scan: scan::Args,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Check a reply before you send it
    Draft(draft::Draft),
    /// Write a ready-made request for somebody's history
    Request(draft::Request),
    /// List your contacts on every channel, with their trust
    Contacts,
    /// Have your say about a contact: trust, safe list, terms to ignore
    Contact(people::Say),
    /// Screen a friend request
    Screen(people::Screen),
    /// Show or change the facts about you that claims are checked against
    Profile(profile::Args),
    /// Show or change the thresholds, your edits to the dictionary, and your models
    Settings(settings::Settings),
    /// Learn a language from labelled conversations
    Train(train::Args),
    /// Print the built-in dictionary
    Dictionary,
    /// Forget a contact, or everything
    Forget(settings::Forget),
}

pub(crate) fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    match args.command {
        None => scan::run(args.scan, setting, output),
        Some(_) if args.scan.is_given() => {
            Err(Failure::Usage("give a file or a command, and a command's flags after it".into()))
        }
        Some(Command::Draft(args)) => draft::check(args, setting, output),
        Some(Command::Request(args)) => draft::request(&args, setting, output),
        Some(Command::Contacts) => people::list(setting, output),
        Some(Command::Contact(args)) => people::say(&args, setting, output),
        Some(Command::Screen(args)) => people::screen(args, setting, output),
        Some(Command::Profile(args)) => profile::run(args, setting, output),
        Some(Command::Settings(args)) => settings::change(&args, setting, output),
        Some(Command::Train(args)) => train::run(&args, output),
        Some(Command::Dictionary) => settings::dictionary(output),
        Some(Command::Forget(args)) => settings::forget(&args, setting, output),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        match error {
            Error::Mistake(mistake) => Self::Usage(mistake),
            error => Self::Failed(error.into()),
        }
    }
}

/// The memory, which is locked with the wallet's secret.
fn vault(setting: &Setting) -> Outcome<Vault> {
    let home = setting.home()?;
    if !home.has_wallet() {
        return Err(anyhow!(
            "the guard's memory is locked with a wallet; make one with `tapestry init`"
        )
        .into());
    }
    Ok(Vault::open(home.path(), setting.wallet()?.phrase().as_bytes())?)
}

/// The memory if it can be had, for a command that is of use without it. A script is never prompted.
fn vault_if_possible(setting: &Setting, output: Output) -> Outcome<Option<Vault>> {
    let can_ask = io::stdin().is_terminal() && io::stdout().is_terminal() && !output.is_json();
    let cure = if !setting.home().is_ok_and(|home| home.has_wallet()) {
        "there is no wallet to lock it with; `tapestry init` makes one"
    } else if env::var_os("TAPESTRY_PASSPHRASE").is_none() && !can_ask {
        "the wallet is locked; set TAPESTRY_PASSPHRASE"
    } else {
        return vault(setting).map(Some);
    };
    note(format!("Nothing is remembered, since {cure}."));
    Ok(None)
}

fn recall(vault: Option<&Vault>) -> Outcome<Memory> {
    Ok(vault.map(Vault::load).transpose()?.unwrap_or_default())
}

/// Makes a change, which is saved only if it succeeds.
fn update<T>(
    setting: &Setting,
    change: impl FnOnce(&mut Memory) -> Outcome<T>,
) -> Outcome<(Memory, T)> {
    let mut vault = vault(setting)?;
    let mut memory = vault.load()?;
    let result = change(&mut memory)?;
    vault.save(&mut memory)?;
    Ok((memory, result))
}

fn dictionary_of(memory: &Memory, more: Option<&str>) -> Outcome<Dictionary> {
    Ok(Dictionary::with(memory.preferences.dictionary.as_deref().into_iter().chain(more))?)
}

fn review(memory: Memory) -> Outcome<Review> {
    let dictionary = dictionary_of(&memory, None)?;
    Ok(Review::new(memory, dictionary))
}

fn read_conversations(file: &Path, reading: &Reading) -> Outcome<Vec<Conversation>> {
    let options = Options { conversations: true, ..reading.options() };
    let source = Source { file: file.into(), reading: reading.clone() };
    let read = source.read_with(options, tapestry_guard::read)?;
    read.warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
    Ok(read.conversations)
}

fn read_text(file: &Path) -> Outcome<String> {
    let text = text::read(file, None).with_context(|| format!("cannot read {}", file.display()))?;
    if let Some(warning) = text.warning {
        note(format!("warning: {}: {warning}", file.display()));
    }
    Ok(text.content)
}

/// A score as JSON gives it, without the noise of its last bits.
fn rounded(score: f32) -> f64 {
    (f64::from(score) * 1000.0).round() / 1000.0 + 0.0
}

/// Somebody's words, on one short line.
fn quoted(text: &str) -> String {
    const MOST_CHARS: usize = 70;
    let line = Vec::from_iter(text.split_whitespace().take(MOST_CHARS)).join(" ");
    match line.char_indices().nth(MOST_CHARS) {
        Some((end, _)) => format!("“{}…”", &line[..end]),
        None => format!("“{line}”"),
    }
}
