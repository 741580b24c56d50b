//! `tapestry guard settings`, `dictionary` and `forget`.

use std::path::PathBuf;

use serde_json::json;
use tapestry_guard::{Dictionary, Model, Share, Vault};

use super::{dictionary_of, read_text, rounded, train::read_models, update};
use crate::{
    failure::{Failure, Outcome},
    output::Output,
    setting::{Setting, confirm},
    values::counted,
};

#[derive(clap::Args)]
pub(super) struct Settings {
    /// Warn when a sender's trust falls below this; higher warns more [at first: 0.2]
    #[arg(long, value_name = "TRUST")]
    threshold: Option<Share>,
    /// Mark a draft's words from this risk up; lower marks more [at first: 0.15]
    #[arg(long, value_name = "RISK")]
    draft_threshold: Option<Share>,
    /// Keep these edits over the built-in dictionary, in place of any before
    #[arg(long, value_name = "FILE")]
    dictionary: Option<PathBuf>,
    /// Drop your edits to the dictionary
    #[arg(long, conflicts_with = "dictionary")]
    built_in_dictionary: bool,
    /// Keep this model from `guard train`, in place of any of its language
    #[arg(long, value_name = "MODEL")]
    model: Vec<PathBuf>,
    /// Drop your model of this language
    #[arg(long, value_name = "LANGUAGE")]
    drop_model: Vec<String>,
}

#[derive(clap::Args)]
pub(super) struct Forget {
    /// A name, or CHANNEL:NAME
    #[arg(required_unless_present = "all", conflicts_with = "all")]
    name: Option<String>,
    /// Every conversation, your profile and your settings
    #[arg(long)]
    all: bool,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
}

pub(super) fn change(args: &Settings, setting: &Setting, output: Output) -> Outcome {
    let edits = args.dictionary.as_deref().map(read_text).transpose()?;
    let models = read_models(&args.model)?;
    let (memory, dictionary) = update(setting, |memory| {
        let preferences = &mut memory.preferences;
        preferences.threshold = args.threshold.unwrap_or(preferences.threshold);
        preferences.draft_threshold = args.draft_threshold.unwrap_or(preferences.draft_threshold);
        if edits.is_some() || args.built_in_dictionary {
            preferences.dictionary = edits;
        }
        for language in &args.drop_model {
            preferences.remove_model(language).ok_or_else(|| {
                Failure::Usage(format!(
                    "you have no model of {language:?}; `tapestry guard settings` lists yours"
                ))
            })?;
        }
        models.into_iter().for_each(|model| preferences.add_model(model));
        dictionary_of(memory, None)
    })?;
    let preferences = &memory.preferences;
    let [threshold, draft] =
        [preferences.threshold, preferences.draft_threshold].map(|it| rounded(it.get()));
    let languages = Vec::from_iter(preferences.models().map(Model::language));
    let result = json!({ "threshold": threshold, "draft_threshold": draft, "dictionary": preferences.dictionary, "models": languages });
    output.result(&result, || {
        let terms = counted(dictionary.terms().count(), "term");
        let whose = if preferences.dictionary.is_some() { "with your edits" } else { "as built in" };
        let models = if languages.is_empty() { "none".into() } else { languages.join(", ") };
        format!("Threshold        {threshold}\nDraft threshold  {draft}\nDictionary       {terms}, {whose}\nYour models      {models}")
    })
}

pub(super) fn dictionary(output: Output) -> Outcome {
    output
        .result(&json!({ "toml": Dictionary::BUILT_IN }), || Dictionary::BUILT_IN.trim_end().into())
}

pub(super) fn forget(args: &Forget, setting: &Setting, output: Output) -> Outcome {
    let Some(name) = &args.name else {
        confirm("Forget every conversation, your profile and your settings?", args.yes)?;
        Vault::destroy(setting.home()?.path())?;
        return output
            .result(&json!({ "forgotten": "all" }), || "The guard remembers nothing now.".into());
    };
    confirm("Forget their messages, and what you have said about them?", args.yes)?;
    let (_, messages) = update(setting, |memory| Ok(memory.forget(&memory.accounts_of(name)?)))?;
    let result = json!({ "forgotten": "contact", "messages": messages });
    output.result(&result, || format!("Forgot {}.", counted(messages, "message")))
}
