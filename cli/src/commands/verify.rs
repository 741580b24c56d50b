//! `tapestry verify`: facts about a history, and no verdict on a person.

use std::path::PathBuf;

use anyhow::anyhow;
use serde_json::json;
use tapestry_client::{
    Answer, Disclosure, Document, ModelId, Request,
    calendar::timestamp,
    check_receipts,
    ledger::{Network, Receipt},
    write_atomically,
};
use tapestry_report::{Report, rejection_html};

use super::{challenge::load_request, model};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    target::Target,
    values::{counted, when},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The subject's grant or decline, or a receipt
    grant: PathBuf,
    /// Write the report, with its pictures, as one HTML file
    #[arg(short, long, value_name = "REPORT.html")]
    output: Option<Target>,
    /// Refuse, as a replay, an answer to any request but this one
    #[arg(long, value_name = "FILE")]
    request: Option<PathBuf>,
    /// The encoder that you expect the subject to have used; records made by any other are counted
    #[arg(long, value_name = "FILE")]
    model: Option<PathBuf>,
    #[command(flatten)]
    detector: model::DetectorChoice,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let outcome = examine(&args, setting, output).await;
    if let Err(Failure::Rejected(reason)) = &outcome {
        // An earlier report must not stay behind and pass for this one.
        if let Some(path) = &args.output {
            write_atomically(path, rejection_html(reason).as_bytes())?;
        }
        output.json_only(&json!({ "rejected": reason }))?;
    }
    outcome
}

async fn examine(args: &Args, setting: &Setting, output: Output) -> Outcome {
    let network = setting.network_file()?.network;
    let expected = args.request.as_deref().map(load_request).transpose()?;
    match Document::load(&args.grant)? {
        Document::Receipts(receipts) => show_receipts(&network, &receipts, output),
        Document::Request(_) => Err(anyhow!(
            "{} is a request; verify takes the subject's answer",
            args.grant.display()
        ))?,
        answer => open(&answer, expected.as_ref(), args, setting, output).await,
    }
}

async fn open(
    answer: &Document,
    expected: Option<&Request>,
    args: &Args,
    setting: &Setting,
    output: Output,
) -> Outcome {
    let encoder = args.model.as_deref().map(|path| model::encoder(Some(path))).transpose()?;
    let mut client = setting.client()?;
    if let Some(detector) = args.detector.load()? {
        client = client.with_detector(detector);
    }
    let answer =
        client.open_answer(&setting.home()?, || setting.wallet(), answer, expected).await?;
    let (disclosure, opened_before) = match answer {
        Answer::Granted { disclosure, opened_before, .. } => (disclosure, opened_before),
        Answer::Declined { subject, answered, .. } => {
            let nothing = json!({ "subject": subject, "declined": true, "disclosed": 0, "erased": 0, "witnessed_late": 0 });
            output.json_only(&nothing)?;
            let at = when(answered);
            Err(anyhow!("{subject} declined your request at {at}, so there is nothing to verify"))?
        }
    };
    if let Some(first) = opened_before {
        note(format!(
            "warning: you first opened this grant at {}, so it is no fresh proof of who sent it",
            when(first)
        ));
    }
    if let Some(why) = &disclosure.detector_failure {
        note(format!("warning: the writing was not compared, because the detector failed: {why}"));
    }
    if let Some(encoder) = encoder {
        warn_of_other_models(&disclosure, encoder.id());
    }

    let report = Report::new(client.network(), &disclosure);
    if let Some(path) = &args.output {
        write_atomically(path, report.html().as_bytes())?;
    }
    let mut result = report.json();
    result["opened_before"] = json!(opened_before.map(timestamp));
    output.result(&result, || match &args.output {
        Some(path) => format!("{}\n\nThe pictures are in {}", report.text(), path.display()),
        None => format!("{}\n\nAdd -o REPORT.html to see the pictures.", report.text()),
    })
}

fn warn_of_other_models(disclosure: &Disclosure, expected: ModelId) {
    let others = disclosure.evidence.iter().filter(|evidence| evidence.model != expected).count();
    if others > 0 {
        note(format!(
            "warning: another model than {expected} encoded {}",
            counted(others, "record")
        ));
    }
}

fn show_receipts(network: &Network, receipts: &[Receipt], output: Output) -> Outcome {
    let (mut listed, mut lines) = (Vec::new(), Vec::new());
    for (receipt, block) in receipts.iter().zip(check_receipts(network, receipts)?) {
        let (id, subject, records) = (
            receipt.entry.id(network),
            receipt.entry.signer,
            receipt.entry.body.fingerprints().len(),
        );
        listed.push(json!({ "id": id, "subject": subject, "records": records, "height": block.height, "witnessed": timestamp(block.time) }));
        lines.push(format!(
            "{id:.12}: {} by {subject}, final in block {}, witnessed {}",
            counted(records, "record"),
            block.height,
            when(block.time)
        ));
    }
    output.result(&json!({ "receipts": listed }), || lines.join("\n"))
}
