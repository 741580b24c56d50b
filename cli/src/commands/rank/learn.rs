//! `tapestry rank train` and `evaluate`.

use serde_json::json;
use tapestry_rank::{Classifier, Evaluation, Model, Splits};

use super::{Input, share};
use crate::{failure::Outcome, output::Output, target::Target};

#[derive(clap::Args)]
pub(crate) struct Train {
    /// The model file to write
    #[arg(long, short, value_name = "MODEL")]
    output: Target,
    /// Boosted trees on every attribute, or the paper's bayes, logistic or svm on its own
    #[arg(long, value_name = "NAME", default_value_t = Classifier::Trees)]
    classifier: Classifier,
    /// Decides every random choice
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    input: Input,
}

#[derive(clap::Args)]
pub(crate) struct Evaluate {
    /// Only this one of bayes, logistic, svm and trees; repeat it for several
    #[arg(long, value_name = "NAME", default_values_t = Classifier::ALL.to_vec(), hide_default_value = true)]
    classifier: Vec<Classifier>,
    /// How many random splits to average over
    #[arg(long, value_name = "N", default_value_t = Splits::default().count, value_parser = clap::value_parser!(u32).range(1..=1000))]
    splits: u32,
    /// The share of the accounts that each split tests on
    #[arg(long, value_name = "SHARE", default_value_t = Splits::default().test_share, value_parser = share)]
    test_share: f64,
    /// Decides every random choice
    #[arg(long, default_value_t = 1)]
    seed: u64,
    #[command(flatten)]
    input: Input,
}

pub(super) fn train(args: &Train, output: Output) -> Outcome {
    let model = Model::train(args.input.accounts()?, args.classifier, args.seed)?;
    model.save(&args.output)?;
    let (classifier, (genuine, bots), attributes) =
        (args.classifier, model.examples(), model.attributes());
    let facts = json!({ "classifier": classifier, "genuine": genuine, "bots": bots, "attributes": attributes });
    output.result(&facts, || {
        let (file, count) = (args.output.display(), attributes.len());
        format!("Wrote {file}: {classifier} on {count} attributes, from {genuine} genuine accounts and {bots} bots.")
    })
}

pub(super) fn evaluate(args: &Evaluate, output: Output) -> Outcome {
    let mut splits = Splits::default();
    (splits.count, splits.test_share, splits.seed) = (args.splits, args.test_share, args.seed);
    let table = tapestry_rank::evaluate(args.input.accounts()?, &args.classifier, splits)?;
    let line = |Evaluation {
                    classifier, accuracy, precision, recall, f1, f1_deviation, ..
                }: &Evaluation| {
        format!(
            "\n{classifier:10}  {accuracy:8.3}  {precision:9.3}  {recall:6.3}  {f1:.3} ± {f1_deviation:.3}"
        )
    };
    output.result(&json!({ "splits": args.splits, "classifiers": table }), || {
        format!(
            "classifier  accuracy  precision  recall  bot F1{}",
            String::from_iter(table.iter().map(line))
        )
    })
}
