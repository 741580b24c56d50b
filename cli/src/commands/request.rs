//! `tapestry request`, and reading one back.

use std::{path::Path, time::Duration};

use anyhow::anyhow;
use serde_json::json;
use tapestry_client::{Address, Document, Link, Request, Wallet, calendar};

use super::grant::Narrowing;
use crate::{
    failure::Outcome,
    output::{Output, note},
    setting::Setting,
    target::Target,
    values::{self, when},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Leave it in the network's mailbox, and print a short link to it
    #[arg(long)]
    link: bool,
    /// Where to write the request
    #[arg(short, long, value_name = "FILE", required_unless_present = "link")]
    output: Option<Target>,
    #[command(flatten)]
    narrowing: Narrowing,
    /// Also ask them to show that this account is theirs: @name@server, bluesky:HANDLE or github:NAME
    #[arg(long, value_name = "ADDRESS")]
    account: Option<Address>,
    /// Tell the subject who is asking, and why
    #[arg(long, value_name = "TEXT", default_value = "", hide_default_value = true)]
    note: String,
    /// How long the request and its answer stay good
    #[arg(long, value_name = "SPAN", default_value = "7d", value_parser = values::span)]
    expires: Duration,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let scope = args.narrowing.of_everything()?;
    let (network, home) = (setting.network_file()?.network, setting.home()?);
    let verifier = if home.has_wallet() {
        setting.wallet()?
    } else if args.link {
        home.asker()?
    } else {
        note("A verifier needs a wallet too, so that only it can open the answer. Making one.");
        let wallet = Wallet::generate()?;
        setting.create(&wallet)?;
        wallet
    };
    let mut request = Request::new(&verifier, &network, scope, &args.note, args.expires)?;
    if let Some(account) = &args.account {
        request = request.naming(&verifier, &network, account)?;
    }
    let mut link = None;
    if args.link {
        let client = setting.client()?;
        link = Some(client.url_of(&client.post_request(&request).await?).await?);
    }
    hand_over(&request, args.output.as_deref(), link, output)
}

/// Saves a request if it has a `path`, and says what to do with it or its `link`.
pub(super) fn hand_over(
    request: &Request,
    path: Option<&Path>,
    link: Option<String>,
    output: Output,
) -> Outcome {
    path.iter().try_for_each(|path| Document::Request(request.clone().into()).save(path))?;
    let result = json!({ "verifier": request.verifier(), "expires": calendar::timestamp(request.expires()), "link": link });
    output.result(&result, || {
        let (what, answer) = match link {
            Some(link) => (link, "`tapestry verify LINK`"),
            None => (String::from_iter(path.map(|it| it.to_string_lossy())), "`tapestry verify`"),
        };
        format!(
            "Asking for {}.\nSend {what} to the subject. It is good until {}.\nOpen their answer with {answer}.",
            asked(request),
            when(request.expires())
        )
    })
}

/// The link that an argument is, unless it names a file.
pub(super) fn link_in(argument: &Path) -> Outcome<Option<Link>> {
    let text = argument.to_string_lossy();
    let is_link = !argument.exists() && (Link::is_in(&text) || text.contains("://"));
    Ok(is_link.then(|| text.parse()).transpose()?)
}

pub(super) fn load(path: &Path) -> Outcome<Request> {
    match Document::load_request(path)? {
        Document::Request(request) => Ok(*request),
        other => Err(anyhow!("{} is a {}, not a request", path.display(), other.kind()).into()),
    }
}

pub(super) fn asked(request: &Request) -> String {
    let account = request.account().map(|account| format!(", and proof of holding {account}"));
    values::scope(request.scope()) + &account.unwrap_or_default()
}
