//! `tapestry grants`.

use clap::builder::NonEmptyStringValueParser;
use serde_json::json;
use tapestry_client::{
    Given, Wallet, calendar,
    ledger::{Kind, Scope},
};

use crate::{
    failure::{Failure, Outcome},
    output::{Output, note},
    setting::Setting,
    values::{self, counted},
};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Have the lakes stop serving the grant whose id starts so
    #[arg(long, value_name = "ID", value_parser = NonEmptyStringValueParser::new())]
    withdraw: Option<String>,
}

pub(crate) async fn run(args: Args, setting: &Setting, output: Output) -> Outcome {
    let home = setting.home()?;
    let wallet = recover(setting).await;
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
        client.take_back(&home, &wallet.map_or_else(|| setting.wallet(), Ok)?, given).await?;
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
    let state = |given: &Given| given.state().to_string();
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
            "No grant has been given.".into()
        } else {
            given.iter().map(line).collect::<Vec<_>>().join("\n")
        }
    })
}

/// Fetches the grants that were given elsewhere, as before a restore. The list works without them,
/// so with no network or passphrase there is only a warning. Gives the wallet if it was opened.
async fn recover(setting: &Setting) -> Option<Wallet> {
    setting.network_if_set().ok().flatten()?;
    let home = setting.home().ok().filter(|home| home.has_wallet())?;
    let mut opened = None;
    let recovered = async {
        let client = setting.client()?;
        Outcome::Ok(client.recover_given(&home, opened.insert(setting.wallet()?)).await?)
    };
    if let Err(why) = recovered.await {
        note(format!("warning: grants that you gave elsewhere may be missing: {why}"));
    }
    opened
}
