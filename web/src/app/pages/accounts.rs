//! Proving an old account: its name, a token in its profile, and the members' word.

use maud::{Markup, html};
use tapestry_client::Address;
use tapestry_client::calendar::date;
use tapestry_report::{account_text, words};

use super::share;
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{button, opening};
use crate::app::problem::Outcome;

pub(super) async fn page(job: &Job) -> Outcome<Markup> {
    let (client, wallet) = job.ready()?;
    let accounts = client.accounts(&wallet).await?;
    Ok(html! {
        (opening("Prove an old account", "It takes about a minute, and no export. The network’s members look at the account for themselves, and sign how old it is."))
        form.narrow data-view="token" {
            label {
                "Your account"
                input name="address" required spellcheck="false" autocapitalize="none" placeholder="@name@server";
                small { "Mastodon as @name@server, or bluesky:HANDLE, or github:NAME. A link to the profile works too." }
            }
            div.buttons { button { "Continue" } }
        }
        @if !accounts.is_empty() {
            section {
                h2 { "Accounts you have proved" }
                p.aside { "While the token stays in the profile, " code { "tapestry watch" } " has each checked again every week." }
                ul.entries {
                    @for (account, name) in accounts.iter().filter_map(|it| Some((it, it.name.as_ref()?.to_string()))) {
                        li {
                            div {
                                p { (words::name(&name)) }
                                small { "Verifiers see " (words::passage(&account_text(account))) ". Last checked " (date(account.checked).strftime("%-d %b %Y")) "." }
                            }
                            (button("vouch", &name, "Check again"))
                        }
                    }
                }
            }
        }
    })
}

/// It has an address, since a phone may reload this page while its owner edits the profile.
pub(super) fn token(job: &Job, form: &Form) -> Outcome<Markup> {
    let ((client, wallet), address) = (job.ready()?, form.parse::<Address>("address")?);
    let token = wallet.account_token(client.network(), &address)?;
    Ok(html! {
        (opening("Put this in your profile", "Add it anywhere in the bio, and save. It reveals nothing, is of no use to anybody else, and can go once the members have looked."))
        form.narrow data-action="vouch" {
            input type="hidden" name="id" value=(address);
            label { span { "The token for " (words::name(&address.to_string())) } textarea readonly rows="2" { (token) } }
            p.aside { "The members learn which account is yours, and keep no note of its name. Whoever you answer later learns the name only if they ask and you agree." }
            div.buttons { button.plain type="button" data-copy { "Copy the token" } button { "It is in my profile" } }
        }
    })
}

pub(super) async fn vouch(job: &Job, form: &Form) -> Outcome<Reply> {
    let ((client, wallet), address) = (job.ready()?, form.parse::<Address>("id")?);
    job.watcher.doing("The members are looking at the account");
    let vouched = client.vouch(&wallet, &address).await?;
    let title = format!(
        "{} of {} vouched for it",
        vouched.signed,
        words::counted(vouched.members, "member")
    );
    Ok(Reply::Page(html! {
        (opening(&title, &format!("Whoever you answer can now see {}.", account_text(&vouched.account))))
        div.buttons {
            (share::back_to_request(job).unwrap_or_else(|| html! { a.button href="#share" { "Answer a request" } }))
            a.button.plain href="#history" { "See what they would see" }
        }
    }))
}
