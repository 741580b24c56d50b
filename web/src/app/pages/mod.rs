//! Every page that can be shown, and every action that its forms can take.

mod accounts;
mod answers;
mod ask;
mod erase;
mod export;
mod grants;
mod history;
mod network;
mod scams;
mod share;
mod wallet;
mod welcome;

use maud::Markup;

pub(super) use self::{network::ask_for_network, wallet::ask_for_wallet};
use super::form::Form;
use super::job::{Job, Reply};
use super::problem::Outcome;

/// The page at `#name`. Showing one changes nothing on disk or on the ledger.
pub(super) async fn view(job: &Job, name: &str, form: &Form) -> Outcome<Markup> {
    match name {
        "" | "welcome" => Ok(welcome::page()),
        "learn" => Ok(welcome::lesson()),
        "wallet" => wallet::page(job),
        "history" => history::page(job).await,
        "stretch" => history::stretch(job, form).await,
        "accounts" => accounts::page(job).await,
        "export" => export::page(job),
        "erase" => erase::page(job),
        "share" => share::page(job),
        "verify" => ask::page(job),
        "report" => answers::report(job, form),
        "compare" => answers::side_by_side(job),
        "guard" => scams::page(job),
        "conversation" => scams::conversation(job, form),
        "network" => network::page(job, form).await,
        _ => Err("there is no such page".into()),
    }
}

pub(super) async fn act(job: &Job, name: &str, form: Form) -> Outcome<Reply> {
    match name {
        "join-network" => network::join(job, &form),
        "create-wallet" => wallet::create(job, &form),
        "restore-wallet" => wallet::restore(job, &form),
        "unlock" => wallet::unlock(job, &form),
        "lock" => Ok(wallet::lock(job)),
        "show-phrase" => wallet::show_phrase(job, &form),
        "first-lesson" => Ok(Reply::Page(welcome::first_lesson())),
        "reload" => Ok(Reply::Reload),

        "account-token" => accounts::token(job, &form),
        "vouch" => accounts::vouch(job, &form).await,

        "read-export" => export::read(job, form),
        "close-export" => Ok(export::close(job)),
        "commit" => export::commit(job, &form).await,
        "plan-erasure" => erase::plan(job, &form).await,
        "erase" => erase::erase(job, &form).await,

        "open-request" => share::open(job, &form).await,
        "plan-grant" => share::plan(job, &form).await,
        "grant" => share::grant(job, &form).await,
        "decline" => share::decline(job, &form),
        "withdraw" => grants::withdraw(job, &form).await,

        "request" => ask::request(job, &form),
        "open-answer" => answers::open(job, &form).await,
        "close-answer" => answers::close(job, &form),
        "save-report" => answers::save(job, &form),
        "save" => save(job, &form),

        "guard-read" => scams::read(job, form),
        "guard-threshold" => scams::set_threshold(job, &form),
        "guard-say" => scams::say(job, &form),
        "guard-draft" => scams::check_draft(job, &form),
        "guard-request" => scams::request(job),

        "survey" => Ok(Reply::Part(network::survey(&job.client()?).await)),
        "look-up" => Ok(Reply::Part(network::look_up(&job.client()?, &form).await?)),
        "audit" => network::audit(job).await,
        _ => Err("there is no such action".into()),
    }
}

fn save(job: &Job, form: &Form) -> Outcome<Reply> {
    let session = job.session();
    let found = session.outbox.iter().find(|(id, _)| id == form.text("id"));
    let (_, download) =
        found.ok_or("it was forgotten when the wallet was locked; make it again")?;
    Ok(Reply::Save(download.clone()))
}
