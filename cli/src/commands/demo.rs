//! `tapestry demo`.

use std::{fs, path::PathBuf};

use anyhow::Context;
use serde_json::json;
use tapestry_client::evidence;
use tapestry_devnet::demo::{self, Scene};
use tapestry_files::Readers;
use tapestry_report::Report;

use super::{
    devnet::{temporary, this_binary, unless_interrupted},
    source::{Reading, Source},
};
use crate::{
    failure::{Failure, Outcome},
    output::Output,
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Your own export, to go through the story beside the generated accounts
    file: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
    /// Use your private messages and posts too
    #[arg(long, requires = "file")]
    private: bool,
    /// Where to write the reports
    #[arg(short, long, value_name = "DIR", default_value = "tapestry-demo")]
    output: PathBuf,
}

pub(crate) async fn run(args: Args, output: Output) -> Outcome {
    let export =
        args.file.clone().map(|file| Source { file, reading: args.reading }.read()).transpose()?;
    let own = export.map(|export| evidence(&export, args.private));
    if own.as_ref().is_some_and(Vec::is_empty) {
        return Err(Failure::Usage(
            "the export holds no public post of yours; --private uses messages too".into(),
        ));
    }
    fs::create_dir_all(&args.output)
        .with_context(|| format!("cannot make {}", args.output.display()))?;

    let mut accounts = Vec::new();
    let mut tell = |scene: Scene<'_>| {
        match scene {
            Scene::Chapter(title) => output.narrate(format!("\n{title}")),
            Scene::Line(line) => output.narrate(format!("  {line}").trim_end().into()),
            Scene::Verified(name, network, disclosure) => {
                let path = args.output.join(name).with_extension("html");
                let report = Report::new(network, disclosure);
                tapestry_files::check_target(&path, args.file.as_deref())
                    .and_then(|()| {
                        tapestry_files::write(&path, Readers::Usual, report.html().as_bytes())
                    })
                    .with_context(|| format!("cannot write {}", path.display()))?;
                output.narrate(format!(
                    "  {name:13}{}\n  {:13}{}",
                    report.headline(),
                    "",
                    path.display()
                ));
                let mut account = report.json();
                (account["name"], account["report"]) = (json!(name), json!(path.to_string_lossy()));
                accounts.push(account);
            }
        }
        Ok(())
    };
    let (binary, dir) = (this_binary()?, temporary()?);
    unless_interrupted(async { Ok(demo::run(&binary, dir.path(), own, &mut tell).await?) }).await?;
    output.result(&json!({ "accounts": accounts }), || {
        format!("\nThe nodes are stopped and their data is gone. Open the reports in {} to see the pictures.", args.output.display())
    })
}
