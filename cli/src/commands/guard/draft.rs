//! `tapestry guard draft` and `request`: what to send them, and what not to.

use std::{
    io::{self, IsTerminal},
    path::PathBuf,
};

use anyhow::Context;
use serde_json::json;
use tapestry_client::{self as client, calendar, ledger::Scope};
use tapestry_guard::{Advice, Directive, REQUEST_NOTE};

use super::{quoted, read_conversations, recall, review, rounded, vault_if_possible};
use crate::{
    commands::{request::hand_over, source::Reading},
    failure::Outcome,
    output::{Output, note},
    setting::Setting,
    target::Target,
};

#[derive(clap::Args)]
pub(super) struct Draft {
    /// The reply [default: standard input, which keeps it out of your shell's history]
    text: Option<String>,
    /// Who it is for: a name, or CHANNEL:NAME
    #[arg(long, value_name = "NAME")]
    to: String,
    /// Take these conversations into account too, without remembering them
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(clap::Args)]
pub(super) struct Request {
    /// Where to write the request
    #[arg(short, long, value_name = "FILE")]
    output: Target,
}

pub(super) fn check(args: Draft, setting: &Setting, output: Output) -> Outcome {
    let mut memory = recall(vault_if_possible(setting, output)?.as_ref())?;
    if let Some(file) = &args.export {
        memory.absorb(read_conversations(file, &args.reading)?);
    }
    let review = review(memory)?;
    let to = review.contact(&args.to)?;
    if to.is_none() {
        note(format!(
            "warning: nobody is called {}, so they count as a stranger",
            quoted(&args.to)
        ));
    }
    let text = args.text.map_or_else(typed, Ok)?;
    let advice = review.check_draft(to, &text);
    let shown = |Directive { term, span, risk, why, .. }: &Directive| {
        let term = &review.dictionary().term(*term).id;
        json!({ "term": term, "bytes": [span.start, span.end], "risk": rounded(*risk), "why": why })
    };
    let result = json!({
        "trust": rounded(advice.trust),
        "directives": Vec::from_iter(advice.directives.iter().map(shown)),
        "already_known": Vec::from_iter(advice.already_known.iter().map(|it| [it.start, it.end])),
    });
    output.result(&result, || match to {
        Some(to) if to.safe => "They are on your safe list, so the draft was not checked.".into(),
        _ => words(&advice, &text),
    })
}

pub(super) fn request(args: &Request, setting: &Setting, output: Output) -> Outcome {
    let network = setting.network_file()?.network;
    let scope = Scope { days: calendar::all_until(calendar::now()), ..Scope::ALL };
    let lifetime = client::Request::USUAL_LIFETIME;
    let request =
        client::Request::new(&setting.wallet()?, &network, scope, REQUEST_NOTE, lifetime)?;
    hand_over(&request, Some(&args.output), None, output)
}

fn typed() -> Outcome<String> {
    if io::stdin().is_terminal() {
        note("Type or paste the draft, and then Ctrl-D.");
    }
    Ok(io::read_to_string(io::stdin()).context("cannot read the draft")?)
}

fn words(advice: &Advice, text: &str) -> String {
    let (mut marked, mut at) = (String::new(), 0);
    for Directive { span, .. } in &advice.directives {
        marked.extend([&text[at..span.start], "[[", &text[span.clone()], "]]"]);
        at = span.end;
    }
    let mut lines = match at {
        0 => vec!["Nothing risky was found.".into()],
        _ => vec![format!("{}\n", (marked + &text[at..]).trim())],
    };
    lines.extend(advice.directives.iter().map(|Directive { span, risk, why, .. }| {
        format!("Risk {risk:.2}  {}\n{:11}{why}", quoted(&text[span.clone()]), "")
    }));
    lines.extend(
        advice
            .already_known
            .iter()
            .map(|it| format!("They already have {}.", quoted(&text[it.clone()]))),
    );
    lines.join("\n")
}
