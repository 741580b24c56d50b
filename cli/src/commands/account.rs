//! `tapestry account`: proving an old account at another host.

use serde_json::{Value, json};
use tapestry_client::{Address, calendar};
use tapestry_report::{account_json, account_text};

use crate::{
    failure::Outcome,
    output::{Output, note},
    setting::Setting,
    values::counted,
};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    /// Give the token to put in the account's profile
    Add(Named),
    /// Have the members look at the account, and commit what they sign
    Vouch(Named),
    /// List the accounts that members have vouched for
    List,
}

#[derive(clap::Args)]
pub(crate) struct Named {
    /// @name@server on Mastodon, bluesky:HANDLE or github:NAME
    address: Address,
}

pub(crate) async fn run(command: Command, setting: &Setting, output: Output) -> Outcome {
    match command {
        Command::Add(Named { address }) => add(&address, setting, output),
        Command::Vouch(Named { address }) => vouch(&address, setting, output).await,
        Command::List => list(setting, output).await,
    }
}

fn add(address: &Address, setting: &Setting, output: Output) -> Outcome {
    let network = setting.network_file()?.network;
    let token = setting.wallet()?.account_token(&network, address)?;
    output.result(&json!({ "token": token, "account": address.to_string() }), || {
        format!(
            "Put this anywhere in the account's bio, and save:\n\n    {token}\n\n\
             It reveals nothing, and is of no use to anybody else. Then run:\n\n    tapestry account vouch {address}\n\n\
             The members will learn that the account is yours, and keep no note of its name."
        )
    })
}

async fn vouch(address: &Address, setting: &Setting, output: Output) -> Outcome {
    let (client, wallet) = (setting.client()?, setting.wallet()?);
    note("The members are looking at the account. That can take a minute.");
    let vouched = client.vouch(&wallet, address).await?;
    let result = json!({ "members": vouched.signed, "account": account_json(&vouched.account) });
    output.result(&result, || {
        format!(
            "{} of {} vouched for it. Whoever you answer can now see {}.\n\
             You can remove the token. While it stays, `tapestry watch` has the account checked every week.",
            vouched.signed,
            counted(vouched.members, "member"),
            account_text(&vouched.account)
        )
    })
}

async fn list(setting: &Setting, output: Output) -> Outcome {
    let accounts = setting.client()?.accounts(&setting.wallet()?).await?;
    output.result(
        &json!({ "accounts": Value::from_iter(accounts.iter().map(account_json)) }),
        || {
            let lines = Vec::from_iter(accounts.iter().filter_map(|account| {
                let (name, checked) = (account.name.as_ref()?, calendar::date(account.checked));
                Some(format!("{name}: {}; last checked {checked}", account_text(account)))
            }));
            match lines.is_empty() {
                true => "No account is proved yet; see `tapestry account add`.".into(),
                false => lines.join("\n"),
            }
        },
    )
}
