//! Every page that can be shown, and every action that its forms can take.

mod accounts;
mod answers;
mod ask;
mod erase;
mod export;
mod grants;
mod history;
mod links;
mod network;
mod reveals;
mod scams;
mod share;
mod standing;
mod waiting;
mod wallet;
mod welcome;

use tapestry_client::Link;

pub(super) use self::wallet::{ask_for_wallet, owes_phrase};
use super::form::Form;
use super::host;
use super::job::{Download, Job, Reply, Task};
use super::problem::Outcome;
use super::trays::Tray;

/// No view changes the ledger or gives anything away, so no address can make the app do that.
pub(super) async fn perform(job: &Job, task: &Task, form: Form) -> Outcome<Reply> {
    let page = match task.parts() {
        ("view", "" | "welcome") => welcome::page(job),
        ("view", "learn") => welcome::lesson(),
        ("view", "wallet") => wallet::page(job)?,
        ("view", "history") => history::page(job).await?,
        ("view", "stretch") => history::stretch(job, &form).await?,
        ("view", "accounts") => accounts::page(job).await?,
        ("view", "token") => accounts::token(job, &form)?,
        ("view", "export") => export::page(job)?,
        ("view", "erase") => erase::page(job)?,
        ("view", "share") => share::page(job)?,
        ("view", "request") => share::request(job, &form).await?,
        ("view", "answered") => share::answered(job, &form).await?,
        ("view", "grants") => grants::page(job).await?,
        ("view", "publish") => standing::form(job).await?,
        ("view", "published") => standing::published(job, &form).await?,
        ("view", "verify") => ask::page(job)?,
        ("view", "asked") => waiting::page(job, &form).await?,
        ("view", "report") => answers::report(job, &form).await?,
        ("view", "compare") => answers::side_by_side(job),
        ("view", "network") => network::page(job, &form).await?,
        ("view", "link") => return links::follow(job, form.text("link"), &form).await,
        ("view", name) if Link::is_in(&format!("#{name}")) => {
            return links::follow(job, name, &form).await;
        }
        ("do", _) => return act(job, task, form).await,
        _ => return host::perform(job, task, form).await,
    };
    Ok(Reply::Page(page))
}

async fn act(job: &Job, task: &Task, form: Form) -> Outcome<Reply> {
    match task.parts().1 {
        "create-wallet" => wallet::create(job, &form),
        "begin-restoring" => wallet::ask_for_phrase(job),
        "restore-wallet" => wallet::restore(job, &form),
        "phrase-saved" => wallet::phrase_saved(job),
        "unlock" => wallet::unlock(job, &form),
        "lock" => Ok(wallet::lock(job)),
        "show-phrase" => wallet::show_phrase(job, &form),
        "reload" => Ok(Reply::Reload),

        "vouch" => accounts::vouch(job, &form).await,

        "close-export" => Ok(export::close(job)),
        "plan-erasure" => erase::plan(job, &form).await,
        "erase" => erase::erase(job, &form).await,

        "open-request" => share::open(job, &form),
        "plan-grant" => share::plan(job, &form).await,
        "grant" => share::grant(job, &form).await,
        "decline" => share::decline(job, &form),
        "deliver" => share::deliver(job, &form).await,
        "dismiss" => share::dismiss(job, &form),
        "save-reply" => save(job, Tray::Replies, &form),
        "withdraw" => grants::withdraw(job, &form).await,
        "plan-standing" => standing::plan(job, &form).await,
        "publish" => standing::publish(job, &form).await,

        "request" => ask::request(job, &form),
        "collect" => waiting::collect(job, &form).await,
        "forget-request" => waiting::forget(job, &form),
        "save-request" => save(job, Tray::Asked, &form),
        "open-answer" => answers::open(job, &form).await,
        "close-answer" => Ok(answers::close(job, &form)),
        "save-report" => answers::save(job, &form).await,

        "survey" => Ok(Reply::Part(network::survey(&job.client()?).await)),
        "look-up" => Ok(Reply::Part(network::look_up(&job.client()?, &form).await?)),
        _ => host::perform(job, task, form).await,
    }
}

/// The tasks that read people's text. They need the importer, the encoder or the guard, which
/// outweigh all the rest, so a browser fetches them only when it comes here.
pub(super) async fn read(job: &Job, task: &Task, form: Form) -> Outcome<Reply> {
    match task.parts() {
        ("do", "read-export") => export::read(job, form),
        ("do", "commit") => export::commit(job, &form).await,

        ("view", "guard") => scams::page(job).map(Reply::Page),
        ("view", "conversation") => scams::conversation(job, &form).map(Reply::Page),
        ("do", "guard-read") => scams::read(job, form),
        ("do", "guard-threshold") => scams::set_threshold(job, &form),
        ("do", "guard-say") => scams::say(job, &form),
        ("do", "guard-draft") => scams::check_draft(job, &form),
        ("do", "guard-request") => scams::request(job),
        _ => Err("there is no such page".into()),
    }
}

fn save(job: &Job, tray: Tray, form: &Form) -> Outcome<Reply> {
    let document = job.tray(tray)?.chosen(form)?;
    let name = format!("tapestry-{}.txt", document.kind());
    Ok(Reply::Save(Download { name, text: format!("{document}\n") }))
}
