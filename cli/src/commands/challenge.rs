//! `tapestry request`, `grant`, `decline` and `grants`.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::anyhow;
use clap::builder::NonEmptyStringValueParser;
use jiff::{Timestamp, civil::Date};
use serde_json::json;
use tapestry_client::{
    Address, Document, Given, GrantPlan, GrantState, Wallet, calendar,
    ledger::{Days, Kind, Scope},
};
use tapestry_report::account_text;

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::{Setting, confirm},
    target::Target,
    values::{self, counted, when},
};

#[derive(clap::Args)]
pub(crate) struct Request {
    /// The first UTC day to ask for
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    since: Date,
    /// The last UTC day to ask for [default: today]
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    until: Option<Date>,
    /// Ask only for this kind, such as post or reply; repeat it for several
    #[arg(long = "kind", value_name = "KIND", value_parser = values::kind)]
    kinds: Vec<Kind>,
    /// Also ask them to show that this account is theirs: @name@server, bluesky:HANDLE or github:NAME
    #[arg(long, value_name = "ADDRESS")]
    account: Option<Address>,
    /// Tell the subject who is asking, and why
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    note: String,
    /// How long the request and its answer stay good
    #[arg(long, value_name = "SPAN", default_value = "7d", value_parser = values::span)]
    expires: Duration,
    /// Where to write the request
    #[arg(short, long, value_name = "FILE")]
    output: Target,
}

#[derive(clap::Args)]
pub(crate) struct Grant {
    /// The verifier's request
    request: PathBuf,
    /// Where to write the grant
    #[arg(short, long, value_name = "FILE")]
    output: Target,
    /// Do not ask first
    #[arg(long)]
    yes: bool,
    /// Pack the records and proofs in, so that the verifier needs no node
    #[arg(long)]
    offline: bool,
    /// Keep back the name of the account that is asked for
    #[arg(long)]
    no_name: bool,
    /// Grant only from this day on
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    since: Option<Date>,
    /// Grant only up to this day
    #[arg(long, value_name = "DATE", value_parser = values::date)]
    until: Option<Date>,
    /// Grant only this kind; repeat it for several
    #[arg(long = "kind", value_name = "KIND", value_parser = values::kind)]
    kinds: Vec<Kind>,
}

#[derive(clap::Args)]
pub(crate) struct Decline {
    /// The verifier's request
    request: PathBuf,
    /// Where to write the answer
    #[arg(short, long, value_name = "FILE")]
    output: Target,
}

#[derive(clap::Args)]
pub(crate) struct Grants {
    /// Have the lakes stop serving the grant whose id starts so
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    withdraw: Option<String>,
}

pub(crate) fn request(args: Request, setting: &Setting, output: Output) -> Outcome {
    let today = Days { until: calendar::day_of(Timestamp::now()), ..Days::ALL };
    let scope = Scope {
        days: values::days(Some(args.since), args.until, today)?,
        kinds: args.kinds.into_iter().collect(),
    };
    let network = setting.network_file()?.network;
    let wallet = if setting.home()?.has_wallet() {
        setting.wallet()?
    } else {
        note("A verifier needs a wallet too, so that only it can open the answer. Making one.");
        let wallet = Wallet::generate()?;
        setting.create(&wallet)?;
        wallet
    };
    let mut request =
        tapestry_client::Request::new(&wallet, &network, scope, &args.note, args.expires)?;
    if let Some(account) = &args.account {
        request = request.naming(&wallet, &network, account)?;
    }
    hand_over(request, &args.output, output)
}

/// Saves a request, and says what to do with it.
pub(super) fn hand_over(request: tapestry_client::Request, path: &Path, output: Output) -> Outcome {
    Document::Request(request.clone().into()).save(path)?;
    let result = json!({ "verifier": request.verifier(), "expires": calendar::timestamp(request.expires()) });
    output.result(&result, || {
        let (scope, file) = (asked(&request), path.display());
        format!(
            "Asking for {scope}.\nSend {file} to the subject. It is good until {}.\n\
             Open their answer with `tapestry verify`.",
            when(request.expires())
        )
    })
}

pub(crate) async fn grant(args: Grant, setting: &Setting, output: Output) -> Outcome {
    let (request, client) = (load_request(&args.request)?, setting.client()?);
    let asked = request.scope();
    let kinds =
        if args.kinds.is_empty() { asked.kinds.clone() } else { args.kinds.into_iter().collect() };
    let scope = Scope { days: values::days(args.since, args.until, asked.days)?, kinds };
    let wallet = setting.wallet()?;
    let plan = client.plan_grant(&wallet, &request, scope, args.offline).await?;
    let plan = if args.no_name { plan.without_name() } else { plan };
    let (records, accounts) = (plan.records().len(), plan.accounts().len());
    note(preview(&request, &plan));
    confirm("Grant it?", args.yes)?;

    let grant = setting.home()?.give(&wallet, plan)?;
    Document::Grant(grant.clone().into()).save(&args.output)?;
    let result = json!({ "id": grant.id(), "records": records, "accounts": accounts, "expires": calendar::timestamp(request.expires()) });
    output.result(&result, || {
        format!("Send {} to the verifier. Nobody else can use it.", args.output.display())
    })
}

pub(crate) fn decline(args: Decline, setting: &Setting, output: Output) -> Outcome {
    let (request, network) = (load_request(&args.request)?, setting.network_file()?.network);
    let wallet = setting.wallet()?;
    Document::Decline(request.decline(&wallet, &network)?.into()).save(&args.output)?;
    let result = json!({ "subject": wallet.subject(), "declined": true });
    output.result(&result, || {
        format!(
            "Send {} to the verifier. It shows your key, and nothing else.",
            args.output.display()
        )
    })
}

pub(crate) async fn grants(args: Grants, setting: &Setting, output: Output) -> Outcome {
    let home = setting.home()?;
    if let Some(start) = args.withdraw {
        let client = setting.client()?;
        let mut matching = client.given(&home)?;
        matching.retain(|given| given.id.to_string().starts_with(&start));
        let [given] = <[Given; 1]>::try_from(matching).map_err(|found| {
            Failure::Usage(format!(
                "{} on this network start with {start:?}; `tapestry grants` lists them",
                counted(found.len(), "grant")
            ))
        })?;
        let was_offline = given.offline;
        client.take_back(&home, &setting.wallet()?, given).await?;
        note(match was_offline {
            true => {
                "Withdrawn. But this grant carried its records, so its verifier can still open it."
            }
            false => {
                "Withdrawn. The lakes no longer serve it; what the verifier has already seen, it keeps."
            }
        });
    }

    let given = home.given()?;
    let state = |given: &Given| match given.state() {
        GrantState::Withdrawn => "withdrawn",
        GrantState::Expired => "expired",
        GrantState::Live => "live",
    };
    let listed = given.iter().map(|given| {
        let Scope { days, kinds } = &given.permit.scope;
        json!({
            "id": given.id,
            "state": state(given),
            "verifier": given.permit.reader,
            "note": given.note,
            "since": calendar::date(days.since),
            "until": calendar::date(days.until),
            "kinds": kinds.iter().map(Kind::as_str).collect::<Vec<_>>(),
            "expires": calendar::timestamp(given.permit.expires),
        })
    });
    output.result(&json!({ "grants": listed.collect::<Vec<_>>() }), || {
        let line = |it: &Given| {
            format!(
                "{:.12}  {:9}  {}  to {} {:?}",
                it.id,
                state(it),
                values::scope(&it.permit.scope),
                it.permit.reader,
                it.note
            )
        };
        if given.is_empty() {
            "No grant has been given from here.".into()
        } else {
            given.iter().map(line).collect::<Vec<_>>().join("\n")
        }
    })
}

pub(crate) fn load_request(path: &Path) -> Outcome<tapestry_client::Request> {
    match Document::load(path)? {
        Document::Request(request) => Ok(*request),
        other => Err(anyhow!("{} is a {}, not a request", path.display(), other.kind()).into()),
    }
}

fn asked(request: &tapestry_client::Request) -> String {
    let account = request.account().map(|account| format!(", and proof of holding {account}"));
    values::scope(request.scope()) + &account.unwrap_or_default()
}

fn preview(request: &tapestry_client::Request, plan: &GrantPlan) -> String {
    let scope = plan.scope();
    let days: BTreeSet<_> = plan.records().iter().map(|found| found.metadata.day).collect();
    let (records, days) = (counted(plan.records().len(), "record"), counted(days.len(), "day"));
    let mut lines = vec![format!("Who asks     {}", request.verifier())];
    if !request.note().is_empty() {
        lines.push(format!("They say     {:?} (nothing proves this)", request.note()));
    }
    lines.push(format!("They ask for {}", asked(request)));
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
        false => {
            format!("Until        {}; what they fetch by then, they keep", when(request.expires()))
        }
    });
    lines.join("\n")
}
