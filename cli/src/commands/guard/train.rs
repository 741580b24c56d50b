//! `tapestry guard train`.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::Context;
use serde_json::json;
use tapestry_files::Readers;
use tapestry_guard::{Model, Share, Tally, Trained, Training};
use tapestry_import::text::Encoding;

use crate::{
    failure::Outcome,
    output::{Output, note},
    target::Target,
    values::{self, counted},
};

#[derive(clap::Args)]
pub(super) struct Args {
    /// JSON Lines of {"label": "scam" or "ordinary", "messages": [{"from", "text"}]}, or a table with `label` and `text`, in one language
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Write the model here
    #[arg(short, long, value_name = "MODEL")]
    output: Target,
    /// What to call the language; en, id or ru replaces the built-in one [default: the model's file name]
    #[arg(long, value_name = "NAME")]
    language: Option<String>,
    /// The share of ordinary conversations that the model may warn of [default: 0.01]
    #[arg(long, value_name = "SHARE")]
    false_alarms: Option<Share>,
    /// The files' encoding, if it is guessed wrongly: windows-1251, shift_jis ...
    #[arg(long, value_name = "NAME", value_parser = values::encoding)]
    encoding: Option<&'static Encoding>,
}

pub(super) fn run(args: &Args, output: Output) -> Outcome {
    let stem = args.output.file_stem().unwrap_or_default().to_string_lossy().replace('.', "-");
    let mut training = Training::new(args.language.as_ref().unwrap_or(&stem))?;
    if let Some(share) = args.false_alarms {
        training.set_false_alarms(share);
    }
    for path in &args.files {
        let cannot = || format!("cannot read {}", path.display());
        let file = File::open(path).with_context(cannot)?;
        if let Some(warning) = training.read_from(file, args.encoding).with_context(cannot)? {
            note(format!("warning: {}: {warning}", path.display()));
        }
    }
    let Trained { model, scams, ordinary, .. } = training.run()?;
    let path = args.output.display();
    tapestry_files::write(&args.output, Readers::Usual, &model.to_bytes())
        .with_context(|| format!("cannot write {path}"))?;
    let result = json!({ "language": model.language(), "scams": scams, "ordinary": ordinary });
    output.result(&result, || {
        format!(
            "Learned “{}” from {} and {}.
On those held out in turn, it warned of {} of the scams and {} of the others.
Expect less on texts from elsewhere.
Use it once: tapestry guard FILE --model {path}
Keep it:     tapestry guard settings --model {path}",
            model.language(),
            counted(scams.conversations, "scam"),
            counted(ordinary.conversations, "ordinary conversation"),
            percent(scams),
            percent(ordinary),
        )
    })
}

pub(super) fn read_models(paths: &[PathBuf]) -> Outcome<Vec<Model>> {
    let read = |path: &Path| -> anyhow::Result<Model> {
        let mut bytes = Vec::new();
        File::open(path)?.take(Model::MAX_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(Model::from_bytes(&bytes)?)
    };
    let models =
        paths.iter().map(|it| read(it).with_context(|| format!("cannot read {}", it.display())));
    Ok(models.collect::<anyhow::Result<_>>()?)
}

fn percent(tally: Tally) -> String {
    format!("{:.1}%", 100.0 * tally.warned as f64 / tally.conversations as f64)
}
