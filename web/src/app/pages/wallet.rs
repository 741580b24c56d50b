//! Making, restoring, unlocking and locking the wallet.

use maud::{Markup, html};
use tapestry_client::{Home, Wallet};
use tapestry_report::words;

use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, opening};
use crate::app::problem::Outcome;
use crate::app::session::Session;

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
                p.aside { "Locking also closes your export and the answers that you have opened." }
                div.buttons { (button("lock", "", "Lock the wallet")) }
            }
        }
    })
}

/// Stands in for any page that needs the wallet.
pub(in crate::app) fn ask_for_wallet(home: &Home) -> Markup {
    if home.has_wallet() {
        return html! {
            (opening("Unlock your wallet", ""))
            form.narrow data-action="unlock" { (passphrase_field()) div.buttons { button { "Unlock" } } }
            details {
                summary { "I have forgotten my passphrase" }
                p.aside {
                    "Move the file " code { (words::passage(&home.path().join("wallet").to_string_lossy())) }
                    " somewhere else and load this page again. You can then restore from your 24 words."
                }
            }
        };
    }
    html! {
        (opening("You need a wallet", "It holds the key that signs your history, and that opens the answers to your requests. It stays on this computer, under a passphrase."))
        div.columns {
            section {
                h2 { "Make a new one" }
                form data-action="create-wallet" { (new_passphrase_fields()) div.buttons { button { "Make my wallet" } } }
            }
            section {
                h2 { "Or restore yours" }
                form data-action="restore-wallet" {
                    label { "Your 24 words" textarea name="phrase" rows="3" required spellcheck="false" autocomplete="off" autocapitalize="none" {} }
                    (new_passphrase_fields())
                    div.buttons { button.plain { "Restore my wallet" } }
                }
            }
        }
    }
}

pub(super) fn create(job: &Job, form: &Form) -> Outcome<Reply> {
    let wallet = Wallet::generate()?;
    keep(job, &wallet, form)?;
    Ok(phrase(&wallet, "first-lesson"))
}

pub(super) fn restore(job: &Job, form: &Form) -> Outcome<Reply> {
    keep(job, &Wallet::from_phrase(form.text("phrase"))?, form)?;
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
    Ok(phrase(&job.app.home.unlock(form.text("passphrase"))?, "reload"))
}

fn keep(job: &Job, wallet: &Wallet, form: &Form) -> Outcome<()> {
    if form.text("passphrase") != form.text("again") {
        return Err("the two passphrases differ".into());
    }
    job.app.home.create(wallet, form.text("passphrase"))?;
    job.session().wallet = Some(wallet.clone());
    Ok(())
}

fn phrase(wallet: &Wallet, next_action: &str) -> Reply {
    Reply::Page(html! {
        (opening("Write down these 24 words", "On paper, in order. They alone bring back every record and key, on any computer. Whoever has them can act as you, and nobody can reset them."))
        ol.phrase translate="no" { @for word in wallet.phrase().split(' ') { li { (word) } } }
        form data-action=(next_action) { div.buttons { button { "I have written them down" } } }
    })
}

fn passphrase_field() -> Markup {
    html! { label { "Passphrase" input type="password" name="passphrase" required autocomplete="current-password"; } }
}

fn new_passphrase_fields() -> Markup {
    html! {
        label { "Choose a passphrase" input type="password" name="passphrase" required autocomplete="new-password"; }
        label { "Once more" input type="password" name="again" required autocomplete="new-password"; }
    }
}
