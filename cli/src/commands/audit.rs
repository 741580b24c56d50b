//! `tapestry audit`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use indicatif::ProgressBar;
use serde_json::{Value, json};
use tapestry_client::{Client, calendar::timestamp};
use tapestry_node::{
    Folder,
    audit::{Audit, Error, Report},
};
use tapestry_web::app::{Auditing, Auditor, Findings};

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    values::{counted, when},
};

const GAPS_SHOWN: usize = 5;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Audit a node's folder, its stored records too, and not what nodes serve
    #[arg(long, value_name = "DIR", conflicts_with = "nodes")]
    dir: Option<PathBuf>,
    /// Keep the audit's state here, and go on from where the last one that did so ended
    #[arg(long, value_name = "DIR")]
    resume: Option<PathBuf>,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let temporary = tempfile::tempdir().context("cannot make a folder for the audit's state")?;
    let scratch = args.resume.as_deref().unwrap_or(temporary.path());
    let bar = ProgressBar::new_spinner();
    let progress = |height| bar.set_message(format!("Replaying block {height}"));
    let mut unreachable = Vec::new();
    let audits = match args.dir {
        Some(dir) => of_folder(&dir, setting, scratch, progress).map(|audit| vec![audit]),
        None => {
            let silent = |url: &str, why: String| {
                note(format!("warning: {why}"));
                unreachable.push(url.to_owned());
            };
            let audits =
                of_nodes(&setting.client()?, scratch, &|_, height| progress(height), silent).await;
            audits.map_err(|error| anyhow::Error::from(error).into())
        }
    };
    bar.finish_and_clear();
    let audits = audits?;

    let faults = faults(&audits).map_err(anyhow::Error::from)?;
    let longest = longest(&audits).ok_or_else(|| {
        anyhow!("no node could be audited; check that they are running, or use --dir")
    })?;
    let sources = audits.iter().map(|(source, Audit { report, .. })| {
        json!({ "source": source, "blocks": report.blocks, "resumed_from": report.resumed_from, "fault": report.fault })
    });
    let mut result = findings_json(longest);
    result["ok"] = json!(faults.is_empty());
    result["first_wrong_block"] = json!(faults.iter().map(|(height, _)| height).min());
    result["sources"] = sources.collect();
    result["unreachable"] = json!(unreachable);
    output.result(&result, || {
        let mut lines: Vec<_> =
            audits.iter().map(|(source, audit)| summary(source, &audit.report)).collect();
        if audits.len() > 1 && faults.is_empty() {
            lines.push(format!("All {} have the same chain.", audits.len()));
        }
        lines.extend(findings(longest));
        lines.join("\n")
    })?;
    match faults.is_empty() {
        true => Ok(()),
        false => Err(Failure::Rejected(
            faults.into_iter().map(|(_, fault)| fault).collect::<Vec<_>>().join("\n"),
        )),
    }
}

/// The same audit, for the app's page.
pub(super) struct InApp;

impl Auditor for InApp {
    fn audit<'a>(
        &'a self,
        client: &'a Client,
        scratch: &'a Path,
        progress: &'a dyn Fn(&str, u64),
    ) -> Auditing<'a> {
        Box::pin(async move {
            let mut found = Findings::default();
            let silent = |_: &str, why: String| found.remarks.push(why + ".");
            let audits =
                of_nodes(client, scratch, progress, silent).await.map_err(|why| why.to_string())?;
            let longest =
                longest(&audits).ok_or("no node could be audited; check that they are running")?;
            let faults = faults(&audits).map_err(|why| why.to_string())?;
            found.faults.extend(faults.into_iter().map(|(_, fault)| fault + "."));
            found.remarks.extend(audits.iter().map(|(url, audit)| summary(url, &audit.report)));
            found.remarks.extend(findings(longest));
            Ok(found)
        })
    }
}

fn of_folder(
    dir: &Path,
    setting: &Setting,
    scratch: &Path,
    progress: impl Fn(u64),
) -> Outcome<(String, Audit)> {
    let folder = Folder::new(dir);
    let network = match setting.names_a_network() {
        true => setting.network_file()?.network,
        false => folder.network()?,
    };
    let source = dir.display().to_string();
    let audit = Audit::of_folder(&network, &folder, &state_of(&source, scratch), progress);
    Ok((source, audit.map_err(anyhow::Error::from)?))
}

/// `silent` is told each node that does not answer, and why it was left out.
async fn of_nodes(
    client: &Client,
    scratch: &Path,
    progress: &dyn Fn(&str, u64),
    mut silent: impl FnMut(&str, String),
) -> Result<Vec<(String, Audit)>, Error> {
    let mut audits = Vec::new();
    let mut outdated = None;
    for (url, channel) in client.channels() {
        let state = state_of(url, scratch);
        match Audit::of_node(client.network(), channel, &state, |height| progress(url, height))
            .await
        {
            Err(why @ Error::Node(_)) => silent(url, format!("{url} was not audited: {why}")),
            Err(why @ Error::Outdated { .. }) => {
                silent(url, format!("{url} was not audited: {why}"));
                outdated = Some(why);
            }
            audit => audits.push((url.to_string(), audit?)),
        }
    }
    // An audit that could not finish is no success, but it must not hide what the others found.
    match outdated {
        Some(why) if faults(&audits)?.is_empty() => Err(why),
        _ => Ok(audits),
    }
}

/// Each wrong block and each disagreement between two sources, with its height.
fn faults(audits: &[(String, Audit)]) -> Result<Vec<(u64, String)>, Error> {
    let mut faults = Vec::new();
    for (index, (source, audit)) in audits.iter().enumerate() {
        if let Some(it) = &audit.report.fault {
            faults.push((
                it.height,
                format!("{source}: block {} is wrong: {}", it.height, it.reason),
            ));
        }
        for (other_source, other) in &audits[..index] {
            if let Some(at) = audit.diverges_from(other)? {
                let both = format!("{other_source} and {source}");
                faults.push((at, format!("{both} have different final blocks from block {at} on")));
            }
        }
    }
    Ok(faults)
}

fn longest(audits: &[(String, Audit)]) -> Option<&Report> {
    audits.iter().map(|(_, audit)| &audit.report).max_by_key(|report| report.blocks)
}

fn state_of(source: &str, scratch: &Path) -> PathBuf {
    scratch.join(source.replace(|c: char| !c.is_ascii_alphanumeric(), "-"))
}

fn summary(source: &str, report: &Report) -> String {
    let mut line = format!(
        "{source}: {} and {} are sound",
        counted(report.blocks, "block"),
        counted(report.records, "record")
    );
    if report.resumed_from > 0 {
        line += &format!(", {} of them by an earlier audit", counted(report.resumed_from, "block"));
    }
    if let Some(held) = &report.holdings {
        let (sound, wrong, missing, awaited) =
            (held.sound, held.wrong, held.missing, held.awaiting_repair);
        line += &format!(
            ".\nStored records: {sound} match their hashes, {wrong} do not, {missing} are missing, {awaited} are being fetched"
        );
    }
    line + "."
}

fn findings_json(report: &Report) -> Value {
    let gaps = report.gaps.iter().map(|gap| json!({ "height": gap.height, "from": timestamp(gap.from), "until": timestamp(gap.until) }));
    json!({
        "blocks": report.blocks,
        "records": report.records,
        "rules": report.rules,
        "members": report.members,
        "membership_changes": report.changes,
        "equivocators": report.equivocators,
        "gaps": gaps.collect::<Vec<_>>(),
        "stored": report.holdings,
    })
}

fn findings(report: &Report) -> Vec<String> {
    let mut lines = Vec::new();
    lines.extend(report.changes.iter().map(|change| {
        format!("From block {} the members are {}.", change.height, change.members.join(", "))
    }));
    for liar in &report.equivocators {
        lines.push(format!(
            "{} ({}) signed two conflicting votes.",
            liar.name.as_deref().unwrap_or("A former member"),
            liar.key
        ));
    }
    let mut gaps: Vec<_> = report.gaps.iter().collect();
    gaps.sort_by_key(|gap| std::cmp::Reverse(gap.until.since(gap.from)));
    for gap in gaps.iter().take(GAPS_SHOWN) {
        lines.push(format!(
            "The clock has a gap before block {}: {} to {}.",
            gap.height,
            when(gap.from),
            when(gap.until)
        ));
    }
    if gaps.len() > GAPS_SHOWN {
        let shorter = counted(gaps.len() - GAPS_SHOWN, "shorter gap");
        lines.push(format!("`tapestry audit --json` lists {shorter} too."));
    }
    lines
}
