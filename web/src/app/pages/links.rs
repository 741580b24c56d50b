//! Where a link leads: to a request of one's own or somebody else's, or to a standing disclosure.

use tapestry_client::{Document, Link, Linked};

use super::{share, standing};
use crate::app::form::Form;
use crate::app::job::{Job, Reply};
use crate::app::problem::Outcome;
use crate::app::trays::Tray;

/// Shows what the link with this `fragment` stands for.
pub(super) async fn follow(job: &Job, fragment: &str, form: &Form) -> Outcome<Reply> {
    let link = format!("#{fragment}").parse()?;
    job.watcher.doing("Opening the link");
    match job.client()?.follow(&link).await? {
        Linked::Request(request) if job.app.home.made(&request) => {
            let (id, _) = job.tray(Tray::Asked)?.keep(&Document::Request(request))?;
            Ok(Reply::Go(format!("asked?id={id}")))
        }
        Linked::Request(request) => share::receive(job, *request),
        Linked::Standing(standing) => standing::report(job, &standing, form).await.map(Reply::Page),
        _ => Err("the link was made by a newer Tapestry; upgrade".into()),
    }
}

/// Goes on from a link that was pasted. A link in the address bar would count as having opened
/// the tab, though its reader chose this site.
pub(super) fn pasted(link: &Link) -> Reply {
    Reply::Go(format!("link?link={}", fragment(link)))
}

pub(super) fn fragment(link: &Link) -> String {
    link.to_string().split_off(1)
}
