//! `tapestry verify`: facts about a history, and no verdict on a person.

use std::{
    num::NonZeroUsize,
    path::PathBuf,
    time::{Duration, Instant},
};

use anyhow::{Context, anyhow};
use serde_json::json;
use tapestry_client::{
    Answer, Client, Disclosure, Document, Error, Link, Linked, ModelId, Page, Rejection, Request,
    calendar::timestamp,
    check_receipts,
    ledger::{Network, Receipt},
    write_atomically,
};
use tapestry_report::{Report, lapse_html, rejection_html};

use super::{model, request};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    target::Target,
    values::{self, counted, when},
};

const POLL: Duration = Duration::from_secs(1);

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Your request's link, a standing link, or a file with a grant, a decline or a receipt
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
    /// Wait so long for your link to be answered
    #[arg(long, value_name = "SPAN", value_parser = values::span)]
    wait: Option<Duration>,
    /// Which of your link's answers, in the order that they came [default: the last]
    #[arg(long, value_name = "N")]
    answer: Option<NonZeroUsize>,
    /// Where you found a standing link; one that was published for another page is rejected
    #[arg(long, value_name = "URL")]
    page: Option<Page>,
    #[command(flatten)]
    detector: model::DetectorChoice,
}

/// What has passed its checks.
enum Opened {
    Answer(Answer),
    Standing(Page, Box<Disclosure>),
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let outcome = examine(&args, setting, output).await;
    let (reason, page, verdict) = match &outcome {
        Err(Failure::Rejected(why)) => (why.clone(), rejection_html(why), "rejected"),
        Err(Failure::Unaccepted(why)) => {
            (why.to_string(), lapse_html(&why.to_string()), why.verdict())
        }
        _ => return outcome,
    };
    // An earlier report must not stay behind and pass for this one.
    args.output.iter().try_for_each(|path| write_atomically(path, page.as_bytes()))?;
    output.json_only(&json!({ "rejected": reason, "verdict": verdict }))?;
    outcome
}

async fn examine(args: &Args, setting: &Setting, output: Output) -> Outcome {
    let network = setting.network_file()?.network;
    let expected = args.request.as_deref().map(request::load).transpose()?;
    let client = || -> Outcome<Client> {
        let client = setting.client()?;
        Ok(args.detector.load()?.into_iter().fold(client, Client::with_detector))
    };
    if let Some(link) = request::link_in(&args.grant)? {
        let client = client()?;
        return show(
            &network,
            follow(&client, &link, expected, args, setting).await?,
            args,
            output,
        );
    }
    match Document::load(&args.grant).inspect_err(|why| forget_report(args, why))? {
        Document::Receipts(receipts) => show_receipts(&network, &receipts, output),
        Document::Request(_) => Err(anyhow!(
            "{} is a request; verify takes the subject's answer",
            args.grant.display()
        ))?,
        answer => {
            let (client, home) = (client()?, setting.home()?);
            let answer = client.open_answer(&home, || setting.wallet(), &answer, expected.as_ref());
            show(&network, Opened::Answer(answer.await?), args, output)
        }
    }
}

/// An earlier report must not pass for that of a text which could not be read.
fn forget_report(args: &Args, why: &Error) {
    if let (Some(path), Error::Damaged) = (&args.output, why) {
        // The damage is what must be told.
        let _ = write_atomically(path, lapse_html(&why.to_string()).as_bytes());
    }
}

async fn follow(
    client: &Client,
    link: &Link,
    expected: Option<Request>,
    args: &Args,
    setting: &Setting,
) -> Outcome<Opened> {
    let request = match client.follow(link).await? {
        Linked::Request(request) if expected.as_ref().is_none_or(|it| *it == *request) => request,
        Linked::Standing(standing) if expected.is_none() => {
            let (page, disclosure) = client.verify_standing(&standing, args.page.as_ref()).await?;
            return Ok(Opened::Standing(page, disclosure.into()));
        }
        _ => Err(Rejection::Replayed)?,
    };
    let home = setting.home()?;
    if !home.made(&request) {
        Err(anyhow!(
            "this request was not made here, so its answers cannot be opened; `tapestry grant` answers it"
        ))?;
    }
    let verifier = home.verifier_of(&request, || setting.wallet())?;
    let deadline = Instant::now() + args.wait.unwrap_or_default().min(Request::USUAL_LIFETIME);
    let mut answers = client.collect_answers(&verifier, &request).await?;
    while answers.is_empty() && Instant::now() < deadline {
        tokio::time::sleep(POLL).await;
        answers = client.collect_answers(&verifier, &request).await?;
    }
    let number = args.answer.map_or(answers.len(), usize::from);
    let answer =
        number.checked_sub(1).and_then(|index| answers.get(index)).with_context(
            || match answers.len() {
                0 => "nobody has answered yet; try again later, or add --wait 10m".into(),
                count => format!("the link has had only {}", counted(count, "answer")),
            },
        )?;
    if answers.len() > 1 {
        note(format!("This is answer {number} of {}; --answer chooses another.", answers.len()));
    }
    Ok(Opened::Answer(
        client.open_answer(&home, || Outcome::Ok(verifier), answer, Some(&request)).await?,
    ))
}

fn show(network: &Network, opened: Opened, args: &Args, output: Output) -> Outcome {
    let encoder = args.model.as_deref().map(|path| model::encoder(Some(path))).transpose()?;
    let (disclosure, opened_before, page) = match opened {
        Opened::Standing(page, disclosure) => (disclosure, None, Some(page.to_string())),
        Opened::Answer(Answer::Granted { disclosure, opened_before, .. }) => {
            (disclosure, opened_before, None)
        }
        Opened::Answer(Answer::Declined { subject, answered, .. }) => {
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

    let report = Report::new(network, &disclosure);
    if let Some(path) = &args.output {
        write_atomically(path, report.html().as_bytes())?;
    }
    let mut result = report.json();
    result["opened_before"] = json!(opened_before.map(timestamp));
    result["page"] = json!(page);
    output.result(&result, || {
        let published = page.map(|page| {
            format!("Published for {page}\nOn any other page this link is a copy.\n\n")
        });
        let pictures = match &args.output {
            Some(path) => format!("The pictures are in {}", path.display()),
            None => "Add -o REPORT.html to see the pictures.".into(),
        };
        format!("{}{}\n\n{pictures}", published.unwrap_or_default(), report.text())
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
