//! `tapestry audit`.

use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow};
use indicatif::ProgressBar;
use serde_json::{Value, json};
use tapestry_client::{Client, calendar::timestamp};
use tapestry_node::{
    Folder,
    audit::{Audit, Error, Report, Survey},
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
    /// Audit the chain in an object store, and ask no node: its folder, a file with an `[archive]`
    /// section, or a node's folder
    #[arg(long, value_name = "PATH", conflicts_with_all = ["nodes", "dir"])]
    archive: Option<PathBuf>,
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
    let survey = match (args.dir, args.archive) {
        (_, Some(path)) => {
            let network = match Folder::new(&path).network() {
                Ok(its_own) if !setting.names_a_network() => its_own,
                _ => setting.network_file()?.network,
            };
            Survey::of_archive(&network, &path, scratch, progress)
        }
        (Some(dir), None) => {
            let folder = Folder::new(dir);
            let network = match setting.names_a_network() {
                true => setting.network_file()?.network,
                false => folder.network()?,
            };
            Survey::of_folder(&network, &folder, scratch, progress)
        }
        (None, None) => {
            let left_out = |url: &str, why: &Error| {
                note(format!("warning: {url} was not audited: {why}"));
                unreachable.push(url.to_owned());
            };
            let (client, progress) = (setting.client()?, |_: &str, height| progress(height));
            Survey::of_nodes(client.network(), client.channels(), scratch, &progress, left_out)
                .await
        }
    };
    bar.finish_and_clear();
    let survey = survey.map_err(anyhow::Error::from)?;

    let Survey { audits, faults, .. } = &survey;
    let longest = survey.longest().ok_or_else(|| {
        anyhow!("no node could be audited; check that they are running, or use --dir")
    })?;
    let sources = audits.iter().map(|(source, Audit { report, .. })| {
        json!({ "source": source, "blocks": report.blocks, "resumed_from": report.resumed_from, "fault": report.fault })
    });
    let mut result = findings_json(longest);
    result["ok"] = json!(faults.is_empty());
    result["first_wrong_block"] = json!(faults.iter().map(|fault| fault.height).min());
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
            faults.iter().map(|fault| fault.reason.as_str()).collect::<Vec<_>>().join("\n"),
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
            let left_out = |url: &str, why: &Error| {
                found.remarks.push(format!("{url} was not audited: {why}."))
            };
            let survey =
                Survey::of_nodes(client.network(), client.channels(), scratch, progress, left_out);
            let survey = survey.await.map_err(|why| why.to_string())?;
            let longest =
                survey.longest().ok_or("no node could be audited; check that they are running")?;
            found.faults.extend(survey.faults.iter().map(|fault| format!("{}.", fault.reason)));
            found.remarks.extend(survey.audits.iter().map(|(url, it)| summary(url, &it.report)));
            found.remarks.extend(findings(longest));
            Ok(found)
        })
    }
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
        if held.archived > 0 {
            line += &format!(". In its object store {} match their hashes", held.archived);
        }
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
