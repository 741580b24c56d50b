//! Requests and answers, kept in the home until they expire, so that no reload or closed tab loses
//! one. None holds a secret in the clear: an answer's keys are sealed to its verifier.

use tapestry_client::ledger::{Hash, Time};
use tapestry_client::{Document, Request, Store, calendar};

use super::form::Form;
use super::job::Job;
use super::problem::{Outcome, Problem};

#[derive(Clone, Copy)]
pub(super) enum Tray {
    /// The verifier's requests.
    Asked,
    /// The answers to them.
    Answers,
    /// The requests that the subject has opened.
    Received,
    /// Its answers to those.
    Replies,
}

/// One tray of the present network. A document's id is `EXPIRY-REQUEST-ITSELF`, so that it can be
/// listed and cleared away without being read.
pub(super) struct OpenTray<'a> {
    store: &'a dyn Store,
    folder: String,
}

impl Job {
    pub(super) fn tray(&self, tray: Tray) -> Outcome<OpenTray<'_>> {
        let name = match tray {
            Tray::Asked => "asked",
            Tray::Answers => "answers",
            Tray::Received => "received",
            Tray::Replies => "replies",
        };
        let folder = format!("app/{:.16}/{name}", self.client()?.network().id());
        Ok(OpenTray { store: self.app.home.store(), folder })
    }
}

impl OpenTray<'_> {
    /// Gives its id, and whether it is new here.
    pub(super) fn keep(&self, document: &Document) -> Outcome<(String, bool)> {
        let request = document.request().ok_or("only a request or an answer can be kept")?;
        let text = document.to_string();
        let id =
            format!("{}{:.16}", prefix(request), Hash::tagged("kept", request.network(), &text));
        let is_new = !self.ids()?.contains(&id);
        if is_new {
            self.store.write(&self.name(&id), text.as_bytes())?;
        }
        Ok((id, is_new))
    }

    /// The document that the field `id` names.
    pub(super) fn chosen(&self, form: &Form) -> Outcome<Document> {
        let gone = || Problem::Void {
            title: "It is no longer here",
            why: "it has expired, or was opened somewhere else; open its link or its file again"
                .into(),
        };
        // Only a listed name reaches the store.
        let id = self.ids()?.into_iter().find(|id| id == form.text("id")).ok_or_else(gone)?;
        self.read(&id).ok_or_else(gone)
    }

    /// The same, in a tray of requests.
    pub(super) fn chosen_request(&self, form: &Form) -> Outcome<Request> {
        Ok(self.chosen(form)?.request().ok_or("that is no request")?.clone())
    }

    /// Its requests with their ids, the newest first.
    pub(super) fn requests(&self) -> Outcome<Vec<(String, Request)>> {
        let read = |id: String| Some((id.clone(), self.read(&id)?.request()?.clone()));
        let mut requests = Vec::from_iter(self.ids()?.into_iter().filter_map(read));
        requests.sort_by_key(|(_, request)| std::cmp::Reverse(request.issued()));
        Ok(requests)
    }

    /// The ids of `request`, or of its answers.
    pub(super) fn about(&self, request: &Request) -> Outcome<Vec<String>> {
        let prefix = prefix(request);
        Ok(self.ids()?.into_iter().filter(|id| id.starts_with(&prefix)).collect())
    }

    pub(super) fn forget(&self, request: &Request) -> Outcome<()> {
        Ok(self.about(request)?.iter().try_for_each(|id| self.store.remove(&self.name(id)))?)
    }

    /// What has expired is removed on the way.
    fn ids(&self) -> Outcome<Vec<String>> {
        let mut live = Vec::new();
        for id in self.store.list(&self.folder)? {
            match id.split_once('-').and_then(|(expiry, _)| expiry.parse().ok()) {
                Some(expiry) if Time(expiry) > calendar::now() => live.push(id),
                Some(_) => self.store.remove(&self.name(&id))?,
                None => {}
            }
        }
        live.sort_unstable();
        Ok(live)
    }

    fn read(&self, id: &str) -> Option<Document> {
        String::from_utf8(self.store.read(&self.name(id)).ok()??).ok()?.parse().ok()
    }

    fn name(&self, id: &str) -> String {
        format!("{}/{id}", self.folder)
    }
}

fn prefix(request: &Request) -> String {
    format!("{}-{:.16}-", request.expires().0, Hash::tagged("kept", request.network(), request))
}
