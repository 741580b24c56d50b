//! `tapestry commit` and `tapestry status`.

use std::path::PathBuf;

use jiff::civil::Date;
use serde_json::json;
use tapestry_client::{
    Document, EntryState, Selection, calendar,
    ledger::{Days, Hash},
    would_be_late,
};

use super::{model, source::Source};
use crate::{
    failure::Outcome,
    output::{Output, note},
    setting::Setting,
    target::Target,
    values::{self, counted, when},
};

#[derive(clap::Args)]
pub(crate) struct Commit {
    #[command(flatten)]
    source: Source,
    /// Commit your private messages and posts too
    #[arg(long)]
    private: bool,
    /// Leave out what was written before this UTC day
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    since: Option<Date>,
    /// Leave out what was written after this UTC day
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    until: Option<Date>,
    /// Use this encoder, from `tapestry model train`. Keep to one: records are compared only with
    /// others of the same
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    /// Save proof of the commits, which `tapestry verify` checks with no node running
    #[arg(long, value_name = "FILE")]
    receipt: Option<Target>,
}

#[derive(clap::Args)]
pub(crate) struct Status {
    /// The id that `commit` gave
    id: Hash,
    /// Save its receipt, if it is final
    #[arg(long, value_name = "FILE")]
    receipt: Option<Target>,
}

pub(crate) async fn commit(args: Commit, setting: &Setting, output: Output) -> Outcome {
    let days = values::days(args.since, args.until, Days::ALL)?;
    let client = setting.client()?.with_encoder(model::encoder(args.model.as_deref())?);
    let export = args.source.read()?;
    let selection = Selection::default().with_private(args.private).within(days);
    let chosen = selection.choose(&export.activities);
    let private = chosen.private_left_out;
    if private > 0 {
        note(format!("Left out {}; --private commits them too.", counted(private, "private item")));
    }

    let done = client.commit_chosen(&setting.wallet()?, &chosen).await?;
    match (&args.receipt, done.receipts()) {
        (Some(path), Some(receipts)) => receipts.save(path)?,
        (Some(_), None) => note("Nothing was new, so there is no receipt."),
        (None, _) => {}
    }
    let result = json!({
        "committed": done.committed,
        "already_present": done.already_present,
        "erased_earlier": done.erased,
        "private_left_out": private,
        "skipped": export.skipped,
        "commits": done.commits.iter().map(|commit| commit.id).collect::<Vec<_>>(),
    });
    if done.erased > 0 {
        note(format!("warning: you erased {} of these earlier, and they stay erased", done.erased));
    }
    output.result(&result, || {
        let mut lines = vec![format!("Committed {}; {} already present.", counted(done.committed, "record"), done.already_present)];
        lines.extend(done.commits.iter().map(|commit| format!("Final: {}", commit.id)));
        let any_old = chosen.activities.iter().any(|activity| would_be_late(activity.time));
        if done.already_present == 0 && done.committed > 0 && any_old {
            lines.push("The ledger witnessed them now. That proves that they exist today, not when they were written.\nTo prove an old account, see `tapestry account add`.".into());
        }
        lines.join("\n")
    })
}

pub(crate) async fn status(args: Status, setting: &Setting, output: Output) -> Outcome {
    let mut result = json!({ "id": args.id, "height": null, "witnessed": null, "added": null });
    let (state, words) = match setting.client()?.entry_state(args.id).await? {
        EntryState::Accepted => ("ACCEPTED", "on this node's disk, and waiting for a block".into()),
        EntryState::Included { height, .. } => {
            result["height"] = json!(height);
            ("INCLUDED", format!("in block {height}, which is not final yet"))
        }
        EntryState::Final { height, witnessed, settled, .. } => {
            result["height"] = json!(height);
            result["witnessed"] = json!(calendar::timestamp(witnessed));
            result["added"] = json!(settled.added);
            if let Some(path) = &args.receipt {
                Document::Receipts(vec![settled.receipt]).save(path)?;
            }
            ("FINAL", format!("in block {height}, witnessed {}", when(witnessed)))
        }
        _ => ("UNKNOWN", "this node has not heard of it".into()),
    };
    if args.receipt.is_some() && state != "FINAL" {
        note("It is not final, so there is no receipt yet.");
    }
    result["state"] = json!(state);
    output.result(&result, || format!("{state}: {words}"))
}
