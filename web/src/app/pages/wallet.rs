//! Making, restoring, unlocking and locking the wallet.

use maud::{Markup, html};
use tapestry_client::{Home, Wallet, passphrase_weakness};
use tapestry_report::words;

use super::{share, welcome};
use crate::app::form::Form;
use crate::app::host::HERE;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, opening};
use crate::app::problem::Outcome;
use crate::app::session::Session;

const PHRASE_OWED: &str = "app/phrase-owed";
const VERSION: u8 = 1;
const NEVER_BY_LINK: &str = "Never type your 24 words on a page that a link took you to. Open a new \
    tab, type the address of a Tapestry site that you trust, and paste the link there, under Share.";

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    let subject = job.wallet()?.subject();
    Ok(html! {
        (opening("Your wallet", ""))
        dl.facts {
            dt { "Your name on the ledger" } dd { code { (subject) } }
            dt { "Kept in" } dd { (words::passage(&job.app.home.path().to_string_lossy())) }
        }
        div.columns {
            section {
                h2 { "Recovery phrase" }
                form data-action="show-phrase" {
                    p.aside { "Whoever sees these words can act as you." }
                    (passphrase_field())
                    div.buttons { button.plain { "Show the phrase" } }
                }
            }
            section {
                h2 { "Lock" }
                p.aside { "Locking also closes your export and your conversations." }
                div.buttons { (button("lock", "", "Lock the wallet")) }
            }
        }
    })
}

/// Stands in for any page that needs the wallet.
pub(in crate::app) fn ask_for_wallet(job: &Job) -> Markup {
    let unlocked = job.session().wallet.clone();
    match unlocked {
        Some(wallet) => phrase(&wallet, "phrase-saved"),
        None => html! { (opening(title(job), "")) (way_in(job)) },
    }
}

/// Whether a new wallet's phrase has yet to be written down. Until then it is shown in place of
/// every page that needs the wallet, so that no reload can skip it.
pub(in crate::app) fn owes_phrase(home: &Home) -> bool {
    matches!(home.store().read(PHRASE_OWED), Ok(Some(_)))
}

pub(super) fn title(job: &Job) -> &'static str {
    if job.app.home.has_wallet() { "Unlock your wallet" } else { "You need a wallet" }
}

/// The form that unlocks the wallet, or makes one.
pub(super) fn way_in(job: &Job) -> Markup {
    html! {
        @if job.app.home.has_wallet() {
            form.narrow data-action="unlock" { (passphrase_field()) div.buttons { button { "Unlock" } } }
            details { summary { "I have forgotten my passphrase" } (way_to_restore(job)) }
        } @else {
            p.aside.before { "It holds the key that signs your history. It stays on " (HERE) ", under a passphrase." }
            form.narrow data-action="create-wallet" { (new_passphrase_fields()) div.buttons { button { "Make my wallet" } } }
            details { summary { "I have a wallet already" } (way_to_restore(job)) }
        }
    }
}

/// No address leads here, and nor does anything in a tab that a link opened. So whoever is asked
/// for the phrase after following a link knows that the page is false.
pub(super) fn ask_for_phrase(job: &Job) -> Outcome<Reply> {
    if job.came_by_link {
        return Err(NEVER_BY_LINK.into());
    }
    Ok(Reply::Page(html! {
        (opening("Restore your wallet", "Whoever has these words can act as you. Type them only into a Tapestry that you opened yourself."))
        form.narrow data-action="restore-wallet" {
            label { "Your 24 words" textarea name="phrase" rows="4" required spellcheck="false" autocomplete="off" autocapitalize="none" {} }
            (new_passphrase_fields())
            div.buttons { button { "Restore my wallet" } }
        }
    }))
}

pub(super) fn create(job: &Job, form: &Form) -> Outcome<Reply> {
    let (home, wallet) = (&job.app.home, Wallet::generate()?);
    home.create(&wallet, chosen_passphrase(form)?)?;
    home.store().write(PHRASE_OWED, &[VERSION])?;
    job.session().wallet = Some(wallet);
    Ok(Reply::Reload)
}

/// Whoever is on the way to answer a request is spared the lesson.
pub(super) fn phrase_saved(job: &Job) -> Outcome<Reply> {
    job.app.home.store().remove(PHRASE_OWED)?;
    Ok(share::back_to_request(job)
        .map_or_else(|| Reply::Page(welcome::first_lesson()), |_| Reply::Reload))
}

pub(super) fn restore(job: &Job, form: &Form) -> Outcome<Reply> {
    let (home, wallet) = (&job.app.home, Wallet::from_phrase(form.text("phrase"))?);
    match home.has_wallet() {
        true => home.relock(&wallet, chosen_passphrase(form)?)?,
        false => home.create(&wallet, chosen_passphrase(form)?)?,
    }
    home.store().remove(PHRASE_OWED)?;
    job.session().wallet = Some(wallet);
    Ok(Reply::Reload)
}

pub(super) fn unlock(job: &Job, form: &Form) -> Outcome<Reply> {
    let wallet = job.app.home.unlock(form.text("passphrase"))?;
    job.session().wallet = Some(wallet);
    Ok(Reply::Reload)
}

pub(super) fn lock(job: &Job) -> Reply {
    *job.session() = Session::default();
    Reply::Reload
}

/// It takes the passphrase even when unlocked, so that an open tab does not give the wallet away.
pub(super) fn show_phrase(job: &Job, form: &Form) -> Outcome<Reply> {
    Ok(Reply::Page(phrase(&job.app.home.unlock(form.text("passphrase"))?, "reload")))
}

fn way_to_restore(job: &Job) -> Markup {
    html! {
        @if job.came_by_link { p.aside { (NEVER_BY_LINK) } }
        @else { (button("begin-restoring", "", "Restore it from my 24 words")) }
    }
}

fn chosen_passphrase(form: &Form) -> Outcome<&str> {
    let passphrase = form.text("passphrase");
    if passphrase != form.text("again") {
        return Err("the two passphrases differ".into());
    }
    passphrase_weakness(passphrase).map_or(Ok(passphrase), |weakness| Err(weakness.into()))
}

fn phrase(wallet: &Wallet, next_action: &str) -> Markup {
    html! {
        (opening("Write down these 24 words", "On paper, in order. They alone bring back every record and key, on any device. Whoever has them can act as you, and nobody can reset them."))
        ol.phrase translate="no" { @for word in wallet.phrase().split(' ') { li { (word) } } }
        p.notice.before { "Tapestry never asks for them on a page that a link took you to." }
        form data-action=(next_action) { div.buttons { button { "I have written them down" } } }
    }
}

fn passphrase_field() -> Markup {
    html! { label { "Passphrase" input type="password" name="passphrase" required autocomplete="current-password"; } }
}

fn new_passphrase_fields() -> Markup {
    html! {
        label { "Choose a passphrase" input type="password" name="passphrase" required autocomplete="new-password"; small { "Three or four unrelated words are good." } }
        label { "Once more" input type="password" name="again" required autocomplete="new-password"; }
    }
}
