//! Standing links: publishing one for a page, and what its visitors see.

use maud::{Markup, html};
use tapestry_client::ledger::Scope;
use tapestry_client::{GrantPlan, Link, Page, Standing, calendar};
use tapestry_report::{Report, words};

use super::links;
use super::reveals::reveals;
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::parts::{self, button, day_fields, link_handover, opening, when};
use crate::app::problem::Outcome;

const FIELDS: [&str; 4] = ["page", "account", "since", "until"];

pub(super) async fn form(job: &Job) -> Outcome<Markup> {
    let (client, wallet) = job.ready()?;
    let names =
        Vec::from_iter(client.accounts(&wallet).await?.into_iter().filter_map(|it| it.name));
    Ok(html! {
        (opening("Publish a standing link", "Put it on a crowdfunding page or in a shop, and any visitor can check your history until you withdraw it."))
        form.narrow data-action="plan-standing" {
            label {
                "The page that it is for"
                input name="page" required inputmode="url" spellcheck="false" autocapitalize="none" placeholder="https://…";
                small { "Visitors are shown this address, so a copy of the link anywhere else gives itself away." }
            }
            @if !names.is_empty() {
                label {
                    "Show an account’s name"
                    select name="account" { option value="" { "None" } @for name in &names { option value=(name) { (name) } } }
                }
            }
            details { summary { "Only some days" } (day_fields(None, None)) }
            div.buttons { button { "See what it would reveal" } }
        }
    })
}

pub(super) async fn plan(job: &Job, form: &Form) -> Outcome<Reply> {
    let (page, plan) = planned(job, form).await?;
    Ok(Reply::Page(html! {
        (opening("Anybody with the link would learn this", &format!("It is for {page}")))
        (reveals(&plan))
        form.after data-action="publish" {
            @for name in FIELDS { input type="hidden" name=(name) value=(form.text(name)); }
            div.buttons { button { "Publish" } a.button.plain href="#share" { "Not now" } }
        }
    }))
}

pub(super) async fn publish(job: &Job, form: &Form) -> Outcome<Reply> {
    let (client, wallet) = job.ready()?;
    let (page, plan) = planned(job, form).await?;
    let link = client.publish(&job.app.home, &wallet, &page, plan).await?;
    Ok(Reply::Go(format!("published?link={}", links::fragment(&link))))
}

pub(super) async fn published(job: &Job, form: &Form) -> Outcome<Markup> {
    let link: Link = format!("#{}", form.text("link")).parse()?;
    Ok(html! {
        (opening("Put this link on your page", "It shows your history up to today. Publish a new one to show more."))
        (link_handover(&job.client()?.url_of(&link).await?))
        div.buttons {
            a.button.plain href={ "#link?link=" (links::fragment(&link)) } { "See what visitors see" }
            a.button.plain href="#grants" { "Withdraw it…" }
        }
    })
}

pub(super) async fn report(job: &Job, standing: &Standing, form: &Form) -> Outcome<Markup> {
    let client = job.client()?;
    job.watcher.doing("Fetching the records, and checking their proofs");
    let (page, disclosure) = client.verify_standing(standing, None).await?;
    let grant = standing.grant();
    // A browser tells of the last page's host at most, and that may only have passed the link on.
    let referrer = form.parse::<Page>("referrer").ok().filter(|it| it.host() != page.host());
    let is_own = job.app.home.subject().is_ok_and(|subject| subject == grant.subject());
    Ok(html! {
        div.published {
            p { "Published for " b { code { (page) } } }
            p {
                @if let Some(referrer) = referrer { b { "You came here from " (words::name(referrer.host())) ", which is not that page. " } }
                "On any other page this link is a copy, and says nothing of whoever shows it."
            }
            small { "Its subject chose what to show, on " (when(grant.answered())) ": " (parts::scope(&grant.permit().scope)) "." }
            @if job.came_by_link { small { "Their link chose this site. If you do not know the site, paste the link into one that you trust, under Verify." } }
            @if is_own { (button("withdraw", &grant.id().to_string(), "Withdraw my link")) }
        }
        (Report::new(client.network(), &disclosure).content())
    })
}

async fn planned(job: &Job, form: &Form) -> Outcome<(Page, GrantPlan)> {
    let (client, wallet) = job.ready()?;
    let (page, account) = (form.parse("page")?, form.optional("account")?);
    let scope = Scope { days: form.days(calendar::all_until(calendar::now()))?, ..Scope::ALL };
    job.watcher.doing("Finding what it would reveal");
    let plan = client.plan_standing(&wallet, &page, scope, account.as_ref()).await?;
    Ok((page, plan))
}
