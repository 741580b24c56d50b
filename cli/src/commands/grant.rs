//! `tapestry grant`, `decline` and `publish`.

use std::{collections::BTreeSet, path::PathBuf};

use anyhow::anyhow;
use jiff::civil::Date;
use serde_json::json;
use tapestry_client::{
    Address, Client, Document, GrantPlan, Linked, Page, Request, calendar, kinds_named,
    ledger::{Kind, Scope},
};
use tapestry_report::account_text;

use super::request::{self, asked};
use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::{Setting, confirm},
    target::Target,
    values::{self, counted, when},
};

#[derive(clap::Args)]
pub(crate) struct Grant {
    #[command(flatten)]
    reply: Reply,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    /// Pack the records and proofs in, so that the verifier needs no node
    #[arg(long)]
    offline: bool,
    /// Keep back the name of the account that is asked for
    #[arg(long)]
    no_name: bool,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(clap::Args)]
pub(crate) struct Decline {
    #[command(flatten)]
    reply: Reply,
}

/// What is answered, and where the answer goes.
#[derive(clap::Args)]
struct Reply {
    /// The verifier's request: its link, or its file
    request: PathBuf,
    /// Where to write the answer. A link needs none: its answer goes to the mailbox
    #[arg(short, long, value_name = "FILE")]
    output: Option<Target>,
}

#[derive(clap::Args)]
pub(crate) struct Publish {
    /// The address of the page that the link is for. Visitors are shown it, so a copy elsewhere shows
    page: Page,
    /// Show that this vouched account is yours, by name
    #[arg(long, value_name = "ADDRESS")]
    account: Option<Address>,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    narrowing: Narrowing,
}

/// Which days and kinds, of those that could be.
#[derive(clap::Args)]
pub(super) struct Narrowing {
    /// Only from this UTC day on
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    since: Option<Date>,
    /// Only up to this UTC day
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    until: Option<Date>,
    /// Only this kind, such as post or reply; repeat it, or use commas, for several
    #[arg(long = "kind", value_name = "KIND", value_parser = kinds_named)]
    kinds: Vec<BTreeSet<Kind>>,
}

impl Narrowing {
    pub(super) fn of_everything(&self) -> Outcome<Scope> {
        self.of(&Scope { days: calendar::all_until(calendar::now()), ..Scope::ALL })
    }

    fn of(&self, whole: &Scope) -> Outcome<Scope> {
        let named = BTreeSet::from_iter(self.kinds.iter().flatten().cloned());
        // A plural names two kinds, and a request may have asked for only one of them.
        let asked = &named & &whole.kinds;
        let kinds = match (named.is_empty(), asked.is_empty()) {
            (true, _) => whole.kinds.clone(),
            (false, false) if self.kinds.iter().all(|it| !it.is_disjoint(&asked)) => asked,
            (false, _) => named,
        };
        Ok(Scope { days: values::days(self.since, self.until, whole.days)?, kinds })
    }
}

pub(crate) async fn grant(args: Grant, setting: &Setting, output: Output) -> Outcome {
    let (request, route) = args.reply.open(setting).await?;
    let client = setting.client()?;
    let scope = args.narrowing.of(request.scope())?;
    let wallet = setting.wallet()?;
    let plan = client.plan_grant(&wallet, &request, scope, args.offline).await?;
    let plan = if args.no_name { plan.without_name() } else { plan };
    let (records, accounts) = (plan.records().len(), plan.accounts().len());
    note(preview(&who_asks(&request), &plan));
    confirm("Grant it?", args.yes)?;

    let grant = client.give(&setting.home()?, &wallet, plan).await?;
    let sent = args.reply.send(route, &Document::Grant(grant.clone().into())).await?;
    let result = json!({ "id": grant.id(), "records": records, "accounts": accounts, "expires": calendar::timestamp(request.expires()) });
    output.result(&result, || format!("{sent} Nobody else can use it."))
}

pub(crate) async fn decline(args: Decline, setting: &Setting, output: Output) -> Outcome {
    let (request, route) = args.reply.open(setting).await?;
    let (network, wallet) = (setting.network_file()?.network, setting.wallet()?);
    let decline = Document::Decline(request.decline(&wallet, &network)?.into());
    let sent = args.reply.send(route, &decline).await?;
    let result = json!({ "subject": wallet.subject(), "declined": true });
    output.result(&result, || format!("{sent} It shows your key, and nothing else."))
}

pub(crate) async fn publish(args: Publish, setting: &Setting, output: Output) -> Outcome {
    let (client, scope) = (setting.client()?, args.narrowing.of_everything()?);
    let wallet = setting.wallet()?;
    let plan = client.plan_standing(&wallet, &args.page, scope, args.account.as_ref()).await?;
    let (records, accounts) = (plan.records().len(), plan.accounts().len());
    note(preview(&[format!("Anybody sees {}", asked(plan.request()))], &plan));
    confirm("Publish it?", args.yes)?;

    let link = client.publish(&setting.home()?, &wallet, &args.page, plan).await?;
    let link = client.url_of(&link).await?;
    output.result(&json!({ "link": link, "page": args.page.to_string(), "records": records, "accounts": accounts }), || {
        format!("{link}\nPut that on {}\n`tapestry grants` lists it, and can withdraw it.", args.page)
    })
}

impl Reply {
    /// The request, and the client whose mailboxes take its answer, if it came as a link.
    async fn open(&self, setting: &Setting) -> Outcome<(Request, Option<Client>)> {
        let Some(link) = request::link_in(&self.request)? else {
            if self.output.is_none() {
                return Err(Failure::Usage(
                    "a request in a file needs -o FILE for its answer".into(),
                ));
            }
            return Ok((request::load(&self.request)?, None));
        };
        let client = setting.client()?;
        match client.follow(&link).await? {
            Linked::Request(request) => Ok((*request, Some(client))),
            _ => {
                Err(anyhow!("this link asks for nothing; `tapestry verify` shows what it holds")
                    .into())
            }
        }
    }

    /// Says what became of it.
    async fn send(&self, route: Option<Client>, answer: &Document) -> Outcome<String> {
        self.output.iter().try_for_each(|path| answer.save(path))?;
        let Some(client) = route else {
            return Ok(String::from_iter(
                self.output.iter().map(|it| format!("Send {} to the verifier.", it.display())),
            ));
        };
        client.post_answer(answer).await?;
        Ok("The answer is in the verifier's mailbox.".into())
    }
}

fn who_asks(request: &Request) -> Vec<String> {
    let mut lines = vec![format!("Who asks     {}", request.verifier())];
    if !request.note().is_empty() {
        lines.push(format!("They say     {:?} (nothing proves this)", request.note()));
    }
    lines.push(format!("They ask for {}", asked(request)));
    lines
}

fn preview(opening: &[String], plan: &GrantPlan) -> String {
    let (request, scope) = (plan.request(), plan.scope());
    let days: BTreeSet<_> = plan.records().iter().map(|found| found.metadata.day).collect();
    let (records, days) = (counted(plan.records().len(), "record"), counted(days.len(), "day"));
    let mut lines = Vec::from(opening);
    if scope != request.scope() {
        lines.push(format!(
            "You grant    {} (they will see that you narrowed it)",
            values::scope(scope)
        ));
    }
    lines.push(format!("They get     the times and vectors of {records} on {days}, and no text"));
    for account in plan.accounts() {
        lines.push(format!("And          that you hold {}", account_text(account)));
    }
    lines.extend(match (request.account(), plan.name()) {
        (_, Some(name)) => Some(format!("And          that it is {name}; --no-name keeps that back")),
        (Some(asked), None) => Some(format!(
            "And          that you did not show {asked}; if it is yours, run `tapestry account add` first"
        )),
        (None, None) => None,
    });
    if plan.accounts().len() > usize::from(plan.name().is_some()) {
        lines.push(
            "Note         on a small host, those months can single an account out with no name"
                .into(),
        );
    }
    if plan.glimpsed() > 0 {
        lines.push(format!(
            "And          the day and kind of {}, to see that none is hidden",
            counted(plan.glimpsed(), "other record")
        ));
    }
    lines.push(match plan.is_offline() {
        true => "For good     a grant with its records packed in cannot be taken back".into(),
        false if request.is_lasting() => {
            "Until        you withdraw it; what they fetch by then, they keep".into()
        }
        false => {
            format!("Until        {}; what they fetch by then, they keep", when(request.expires()))
        }
    });
    lines.join("\n")
}
