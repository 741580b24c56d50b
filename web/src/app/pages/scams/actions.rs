//! What the guard's forms do.

use maud::html;
use tapestry_guard::REQUEST_NOTE;
use tapestry_import::{Error, Options};
use tapestry_report::words;

use super::conversation::marked;
use super::{current, update};
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::pages::{ask, export};
use crate::app::problem::Outcome;

pub(in crate::app::pages) fn read(job: &Job, mut form: Form) -> Outcome<Reply> {
    let options = Options { conversations: true, ..export::options(job, &form)? };
    let earlier = job.session().unread.take();
    let file = form.file.take().or(earlier).ok_or("choose the export's file")?;
    let read = tapestry_guard::read_from(&file.name, file.open()?, &options);
    let read = match read {
        Ok(read) => read,
        Err(Error::Unclear(question)) => {
            job.session().unread = Some(file);
            return Ok(Reply::Page(export::ask(&question, &form, "guard-read")));
        }
        Err(why) => Err(format!("cannot read {}: {why}", file.name))?,
    };
    read.warnings.iter().for_each(|warning| job.watcher.warn(warning));
    update(job, |memory| {
        memory.absorb(read.conversations);
        Ok(())
    })?;
    Ok(Reply::Go("guard".into()))
}

pub(in crate::app::pages) fn set_threshold(job: &Job, form: &Form) -> Outcome<Reply> {
    update(job, |memory| {
        memory.preferences.threshold = form.parse("threshold")?;
        Ok(())
    })?;
    Ok(Reply::Reload)
}

/// The user's say about the contact `who`: each field that is there changes one thing.
pub(in crate::app::pages) fn say(job: &Job, form: &Form) -> Outcome<Reply> {
    let trust = form.all("trust").next().map(|_| form.optional("trust")).transpose()?;
    update(job, |memory| {
        let accounts = memory.accounts_of(form.text("who"))?;
        memory.preferences.change(&accounts, |stance| {
            stance.trust = trust.unwrap_or(stance.trust);
            stance.safe = form.all("safe").next().map_or(stance.safe, |it| it == "yes");
            stance.ignored.extend(form.all("ignore").map(String::from));
            stance.ignored.retain(|term| term != form.text("heed"));
        });
        Ok(())
    })?;
    Ok(Reply::Reload)
}

pub(in crate::app::pages) fn check_draft(job: &Job, form: &Form) -> Outcome<Reply> {
    let (review, draft) = (current(job)?.review, form.text("draft"));
    let to = review.contact(form.text("who"))?;
    let advice = review.check_draft(to, draft);
    Ok(Reply::Part(html! {
        @if to.is_some_and(|to| to.safe) {
            p.notice { "They are on your safe list, so the draft was not checked." }
        } @else if advice.directives.is_empty() {
            p.notice { "Nothing risky was found." }
        } @else {
            p.said { (marked(draft, advice.directives.iter().map(|it| it.span.clone()))) }
            ul.reasons {
                @for directive in &advice.directives {
                    li { b { (format!("{:.2}", directive.risk)) } span { b { (words::name(&draft[directive.span.clone()])) } " " (words::passage(&directive.why)) } }
                }
            }
        }
        @for span in &advice.already_known { p.notice { "They already have " (words::name(&draft[span.clone()])) "." } }
    }))
}

/// The verifier's own request, with the usual answers filled in.
pub(in crate::app::pages) fn request(job: &Job) -> Outcome<Reply> {
    ask::request(job, &Form::new(vec![("note".into(), REQUEST_NOTE.into())], None))
}
