//! `tapestry persona`: what is natural in a cohort, and how far a persona departs from it.

mod doubts;
mod words;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use anyhow::{Context, anyhow};
use clap::Subcommand;
use serde::Serialize;
use serde_json::json;
use tapestry_client::write_atomically;
use tapestry_import::text::Encoding;
use tapestry_persona::{
    Assessing, Learning, Mapping, Member, Penalty, Persona, Personae, Reading, Template,
};

use super::source::{self, Source};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note, one_line},
    target::Target,
    values,
};

/// The paper found even 30 too few.
const SMALL_COHORT: usize = 30;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Learn what is natural from a cohort of personae
    Template(Learn),
    /// Measure how natural personae are, and say why
    Score(Score),
    /// Gather loose profiles into personae by name, age, place and address
    Group(Group),
    /// Make a persona from platforms' exports
    Import(Import),
    /// Print the standard mapping of elements, topics, contexts and inferences, to edit
    Mapping,
}

#[derive(clap::Args)]
pub(crate) struct Learn {
    #[command(flatten)]
    input: Input,
    /// Where to write the template
    #[arg(short, long, value_name = "TEMPLATE")]
    output: Target,
    /// How many must agree on an item before it is expected, such as 0.8 or 80%
    #[arg(long, default_value = "0.5", value_parser = share)]
    share: f64,
    /// Make this many clusters, where 1 is none [default: chosen by silhouette]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(1..=8))]
    clusters: Option<u8>,
    /// Your own mapping, begun from `tapestry persona mapping`
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Score {
    #[command(flatten)]
    input: Input,
    /// A template from `tapestry persona template`
    #[arg(long, value_name = "FILE")]
    template: PathBuf,
    /// What decides the standing: simple, linear, power, logarithmic or exponential
    #[arg(long, default_value_t)]
    penalty: Penalty,
    /// Give standings even if the accounts, as a set, are unlike the cohort
    #[arg(long)]
    assume_alike: bool,
    /// Score only the persona with this id
    #[arg(long)]
    id: Option<String>,
    /// Write a report on the persona, as one HTML file
    #[arg(short, long, visible_alias = "report", value_name = "REPORT.html")]
    output: Option<Target>,
}

#[derive(clap::Args)]
pub(crate) struct Group {
    #[command(flatten)]
    input: Input,
    /// Where to write the personae, as JSON Lines
    #[arg(short, long, value_name = "FILE")]
    output: Target,
    /// Your own mapping, whose core elements decide
    #[arg(long, value_name = "FILE")]
    mapping: Option<PathBuf>,
}

#[derive(clap::Args)]
pub(crate) struct Import {
    /// One export for each profile: a file, folder, zip or tar.gz
    #[arg(required = true, value_name = "EXPORT")]
    exports: Vec<PathBuf>,
    /// Where to write the persona, as one line of JSON
    #[arg(short, long, value_name = "FILE")]
    output: Target,
    /// The persona's id [default: the name of that file]
    #[arg(long)]
    id: Option<String>,
    /// The site that the exports are from [default: the service of each]
    #[arg(long)]
    site: Option<String>,
    #[command(flatten)]
    reading: source::Reading,
}

#[derive(clap::Args)]
struct Input {
    /// Personae as JSON, JSON Lines or CSV, gzipped or not; each is {"id", "profiles": {SITE: {...}}}, or an account of Twitter, Mastodon or Bluesky
    file: PathBuf,
    /// The site of records that name none
    #[arg(long, help_heading = HEADING)]
    site: Option<String>,
    /// Read only the personae with this label, such as genuine
    #[arg(long, help_heading = HEADING)]
    label: Option<String>,
    /// The file's encoding, if it is guessed wrongly: windows-1251, shift_jis ...
    #[arg(long, value_name = "NAME", value_parser = values::encoding, help_heading = HEADING)]
    encoding: Option<&'static Encoding>,
}

/// A persona that `group` made, and where its profiles came from.
#[derive(Serialize)]
struct Grouped {
    id: String,
    members: Vec<Member>,
}

const HEADING: &str = "Reading the file";

pub(crate) fn run(command: Command, output: Output) -> Outcome {
    match command {
        Command::Template(args) => learn(&args, output),
        Command::Score(args) => score(&args, output),
        Command::Group(args) => group(&args, output),
        Command::Import(args) => import(args, output),
        Command::Mapping => {
            output.result(&Mapping::standard(), || Mapping::STANDARD.trim_end().into())
        }
    }
}

fn learn(args: &Learn, output: Output) -> Outcome {
    let mapping = mapping(args.mapping.as_deref())?;
    let cohort = args.input.read(&mapping, None)?;
    let (mut learning, mut labels) = (Learning::default(), BTreeSet::new());
    (learning.share, learning.clusters) = (args.share, args.clusters.map(usize::from));
    let members = cohort.iter().inspect(|persona| _ = labels.insert(persona.label.clone()));
    let template = Template::learn(members, mapping, learning)
        .with_context(|| unreadable(&args.input.file))?;
    if labels.len() > 1 {
        note(
            "warning: the cohort has several labels, and all are taken as natural; choose one with --label",
        );
    }
    if let size @ ..SMALL_COHORT = cohort.iter().len() {
        note(format!("warning: a cohort of {size} gives only a rough template"));
    }
    save(&args.output, &template.to_json())?;
    let summary = template.summary();
    output.result(&summary, || words::summary(&summary))
}

fn score(args: &Score, output: Output) -> Outcome {
    let template = Template::read(&args.template).with_context(|| unreadable(&args.template))?;
    let personae = args.input.read(template.mapping(), template.only_site())?;
    let chosen = || personae.iter().filter(|own| args.id.as_ref().is_none_or(|id| own.id == *id));
    let count = if args.id.is_some() { chosen().count() } else { personae.iter().len() };
    if let (Some(id), 0) = (&args.id, count) {
        Err(anyhow!("no persona in {} has the id {id:?}", args.input.file.display()))?;
    }
    if args.output.is_some() && count > 1 {
        return Err(Failure::Usage(format!(
            "a report is on one persona, not {count}; choose it with --id"
        )));
    }
    let (mut assessing, mut doubts) = (Assessing::default(), doubts::Doubts::default());
    (assessing.penalty, assessing.is_account) = (args.penalty, personae.are_accounts());
    let mut survey = template
        .survey(personae.iter(), assessing)
        .with_context(|| unreadable(&args.input.file))?;
    survey.withholds &= !args.assume_alike;
    assessing.is_among_strangers = survey.withholds;
    warn(&survey.warnings());
    for persona in chosen() {
        let assessment = template
            .assess_with(&persona, assessing)
            .with_context(|| unreadable(&args.input.file))?;
        doubts.add(&assessment);
        if let Some(path) = &args.output {
            save(path, &assessment.html(tapestry_report::STYLESHEET))?;
        }
        output.result(&assessment, || {
            if count > 1 { words::line(&assessment) } else { words::account(&assessment) }
        })?;
    }
    warn(&doubts.warnings());
    Ok(())
}

fn group(args: &Group, output: Output) -> Outcome {
    let mapping = mapping(args.mapping.as_deref())?;
    let loose = args.input.read(&mapping, None)?;
    let groups = tapestry_persona::group(loose.iter(), &mapping)
        .with_context(|| unreadable(&args.input.file))?;
    let (mut lines, mut personae) = (String::new(), Vec::new());
    for group in groups {
        lines += &line(&group.persona)?;
        personae.push(Grouped { id: group.persona.id, members: group.members });
    }
    save(&args.output, &lines)?;
    output.result(&BTreeMap::from([("personae", &personae)]), || words::groups(&personae))
}

fn import(args: Import, output: Output) -> Outcome {
    let stem = || args.output.file_stem().unwrap_or_default().to_string_lossy().into_owned();
    let mut persona = Persona { id: args.id.unwrap_or_else(stem), ..Persona::default() };
    for file in &args.exports {
        let export = Source { file: file.clone(), reading: args.reading.clone() }.read()?;
        persona
            .add_export(file, &export, args.site.as_deref())
            .with_context(|| unreadable(file))?;
    }
    save(&args.output, &line(&persona)?)?;
    let filled = persona
        .profiles
        .iter()
        .map(|(site, fields)| (site, Vec::from_iter(fields.keys().map(String::as_str))));
    let filled = BTreeMap::from_iter(filled);
    output.result(&json!({"id": persona.id, "elements": filled}), || {
        words::joined(filled.iter().map(|(site, names)| format!("{site}: {}", names.join(", "))))
    })
}

impl Input {
    fn read(&self, mapping: &Mapping, likely_site: Option<&str>) -> Outcome<Personae> {
        let mut reading = Reading::default();
        (reading.site, reading.label) = (self.site.clone(), self.label.clone());
        (reading.encoding, reading.likely_site) = (self.encoding, likely_site.map(String::from));
        let read = tapestry_persona::read(&self.file, mapping, &reading)
            .with_context(|| unreadable(&self.file))?;
        warn(read.warnings());
        Ok(read)
    }
}

fn mapping(path: Option<&Path>) -> Outcome<Mapping> {
    let Some(path) = path else { return Ok(Mapping::standard()) };
    Ok(Mapping::read(path).with_context(|| unreadable(path))?)
}

fn line(persona: &Persona) -> Outcome<String> {
    Ok(serde_json::to_string(persona).context("cannot write the persona as JSON")? + "\n")
}

fn save(path: &Path, content: &str) -> Outcome {
    Ok(write_atomically(path, content.as_bytes())?)
}

fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format!("warning: {}", one_line(warning))));
}

fn unreadable(path: &Path) -> String {
    format!("cannot use {}", path.display())
}

fn share(text: &str) -> Result<f64, &'static str> {
    let number = text.trim_end_matches('%').parse::<f64>().ok();
    let share = number
        .map(|number| if number > 1.0 || text.ends_with('%') { number / 100.0 } else { number });
    share.filter(|share| (0.5..=1.0).contains(share)).ok_or("expected 0.5 to 1, or 50% to 100%")
}
