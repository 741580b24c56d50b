//! One piece of work for the page, reported as events in JSON: progress, and then one reply.

use std::sync::Arc;

use maud::{Markup, html};
use parking_lot::MutexGuard;
use serde::Serialize;
use tapestry_client::{Client, Notice, Wallet};

use super::form::Form;
use super::problem::{Outcome, Problem, sentence};
use super::session::Session;
use super::{App, host, pages};

pub(super) struct Job {
    pub app: Arc<App>,
    pub watcher: Watcher,
    /// Whether somebody else's link opened this tab, and so chose the site.
    pub came_by_link: bool,
}

/// What the page wants.
pub(super) enum Task {
    /// The page at `#name`.
    View(String),
    /// What a form does.
    Act(String),
}

/// The page that waits for a job.
#[derive(Clone)]
pub(super) struct Watcher(Arc<dyn Fn(String) + Send + Sync>);

/// How a job ends.
pub(super) enum Reply {
    /// Show this instead of the page.
    Page(Markup),
    /// Show this in the place that the form names.
    Part(Markup),
    /// Go to this page.
    Go(String),
    /// Draw the present page again.
    Reload,
    /// Save this file.
    Save(Download),
    /// Have the module that holds every page run this job instead.
    #[cfg(target_arch = "wasm32")]
    Defer,
}

/// `Event` in assets/app/main.js.
#[derive(Serialize)]
#[serde(tag = "type", rename_all = "snake_case")]
enum Event {
    Progress {
        label: String,
        done: u64,
        total: u64,
    },
    Warning {
        message: String,
    },
    Error {
        message: String,
    },
    Page {
        html: String,
    },
    Part {
        html: String,
    },
    Go {
        page: String,
    },
    Reload,
    Save(Download),
    #[cfg(target_arch = "wasm32")]
    Defer,
}

#[derive(Serialize)]
pub(super) struct Download {
    pub name: String,
    pub text: String,
}

impl Task {
    pub(super) fn parts(&self) -> (&str, &str) {
        match self {
            Self::View(name) => ("view", name),
            Self::Act(name) => ("do", name),
        }
    }
}

impl Job {
    pub(super) async fn run(app: Arc<App>, task: Task, form: Form, watcher: Watcher) {
        let job = Self { app, watcher, came_by_link: form.has("came-by-link") };
        let outcome = pages::perform(&job, &task, form).await;
        job.watcher.tell(&job.conclude(&task, outcome));
    }

    pub(super) fn session(&self) -> MutexGuard<'_, Session> {
        self.app.session.lock()
    }

    /// A client whose warnings and progress reach the page.
    pub(super) fn client(&self) -> Outcome<Client> {
        let client = self.app.client.lock().clone().ok_or(Problem::NoNetwork)?;
        let watcher = self.watcher.clone();
        Ok(client.observed_by(move |notice| match notice {
            Notice::Warning(message) => watcher.warn(&message),
            Notice::Progress { total, accepted, settled } => {
                let label = if accepted < total {
                    "Encoding and sealing"
                } else {
                    "Waiting for the ledger"
                };
                watcher.progress(label, (accepted + settled) as u64, 2 * total as u64);
            }
            _ => {}
        }))
    }

    pub(super) fn wallet(&self) -> Outcome<Wallet> {
        let wallet = self.session().wallet.clone().ok_or(Problem::NoWallet)?;
        if pages::owes_phrase(&self.app.home) { Err(Problem::NoWallet) } else { Ok(wallet) }
    }

    /// What a subject needs, asked for in this order.
    pub(super) fn ready(&self) -> Outcome<(Client, Wallet)> {
        Ok((self.client()?, self.wallet()?))
    }

    fn conclude(&self, task: &Task, outcome: Outcome<Reply>) -> Event {
        let page = |content: Markup| Event::Page { html: content.into_string() };
        match outcome {
            Ok(Reply::Page(content)) => page(content),
            Ok(Reply::Part(content)) => Event::Part { html: content.into_string() },
            Ok(Reply::Go(page)) => Event::Go { page },
            Ok(Reply::Reload) => Event::Reload,
            Ok(Reply::Save(download)) => Event::Save(download),
            #[cfg(target_arch = "wasm32")]
            Ok(Reply::Defer) => Event::Defer,
            Err(Problem::NoNetwork) => page(host::ask_for_network(self)),
            Err(Problem::NoWallet) => page(pages::ask_for_wallet(self)),
            // With no form to stand beside, a problem is the page.
            Err(problem) if matches!(task, Task::View(_)) => page(html! {
                (problem.page())
                div.buttons {
                    form.inline data-action="reload" { button.plain { "Try again" } }
                    a.button.plain href="#welcome" { "Back to the start" }
                }
            }),
            Err(problem) => Event::Error { message: problem.sentence() },
        }
    }
}

impl Watcher {
    pub(super) fn new(tell: impl Fn(String) + Send + Sync + 'static) -> Self {
        Self(Arc::new(tell))
    }

    /// `total` is 0 where it is not known.
    pub(super) fn progress(&self, label: &str, done: u64, total: u64) {
        self.tell(&Event::Progress { label: label.into(), done, total });
    }

    pub(super) fn doing(&self, label: &str) {
        self.progress(label, 0, 0);
    }

    pub(super) fn warn(&self, message: &str) {
        self.tell(&Event::Warning { message: sentence(message) });
    }

    fn tell(&self, event: &Event) {
        (self.0)(serde_json::json!(event).to_string());
    }
}
