//! The guard: scam warnings for the user's conversations. It needs no network, and a wallet only
//! to remember.

mod actions;
mod conversation;
mod pictures;

use std::sync::Arc;

use maud::{Markup, html};
use tapestry_guard::{Contact, Dictionary, Memory, Review};

pub(super) use self::actions::{check_draft, read, request, say, set_threshold};
pub(super) use self::conversation::page as conversation;
use tapestry_report::words;

use crate::app::host::{HAS_VAULT, HERE, vault};
use crate::app::job::Job;
use crate::app::parts::{drop_zone, opening};
use crate::app::problem::{Outcome, Problem};
use crate::app::session::Guarded;

const MOST_LISTED: usize = 200;

pub(super) fn page(job: &Job) -> Outcome<Markup> {
    let Guarded { review, is_remembered } = current(job)?;
    let preferences = &review.memory().preferences;
    let mut listed = Vec::from_iter(
        (0..review.memory().conversations().len()).filter_map(|it| Listed::new(&review, it)),
    );
    listed.sort_by(|a, b| b.is_warned.cmp(&a.is_warned).then(a.lowest.total_cmp(&b.lowest)));
    let unchecked = listed.iter().filter(|it| !it.is_checked).count();
    let title = match listed.iter().filter(|it| it.is_warned).count() {
        _ if listed.is_empty() => "Is it a scam?".into(),
        0 if unchecked > 0 => format!("{} not checked", words::counted(unchecked, "conversation")),
        0 => format!("No warning in {}", words::counted(listed.len(), "conversation")),
        warned => {
            format!(
                "{} in {}",
                words::counted(warned, "warning"),
                words::counted(listed.len(), "conversation")
            )
        }
    };
    Ok(html! {
        (opening(&title, &format!("The guard reads your conversations on {HERE}, and sends nothing anywhere. It can be wrong either way, so it shows its reasons.")))
        @if !HAS_VAULT {
            p.notice { "Nothing is remembered: what you drop here goes when you close or reload this page." }
        } @else if !is_remembered {
            p.notice { "Nothing is remembered: what you drop here goes when the app stops, or a wallet is opened. " a href="#wallet" { "Open a wallet" } " first, and each export adds to an encrypted memory." }
        }
        @if !preferences.profile.conflicts().is_empty() {
            p.notice { "Your profile contradicts itself. " code { "tapestry guard profile" } " shows how." }
        }
        form data-action="guard-read" {
            (drop_zone("Choose an export of your chats", "or drop it here: WhatsApp, Telegram, Messenger, Instagram, X, texts or mail"))
        }
        @if !listed.is_empty() {
            section {
                h2 { "Conversations" }
                table.threads {
                    thead { tr { th { "With" } th { "Channel" } th { "Messages" } th { "Lowest trust" } th { "Signs" } } }
                    tbody { @for row in listed.iter().take(MOST_LISTED) { (row.markup(&review)) } }
                }
                @if listed.len() > MOST_LISTED { small { "The " (MOST_LISTED) " with the lowest trust are listed." } }
                details {
                    summary { "Warn more, or less" }
                    form.narrow data-action="guard-threshold" {
                        label { "Warn when trust falls below" input type="number" name="threshold" min="0" max="1" step="any" required value=(preferences.threshold.get()); small { "A stranger starts at 0.5." } }
                        div.buttons { button { "Set the threshold" } }
                    }
                }
            }
            section { h2 { "Your network" } (pictures::ego_network(&review)) }
        }
    })
}

struct Listed<'a> {
    index: usize,
    /// The sender who fared worst.
    sender: &'a Contact,
    lowest: f32,
    is_warned: bool,
    is_checked: bool,
}

impl<'a> Listed<'a> {
    /// `None` if nobody but the user wrote in it.
    fn new(review: &'a Review, index: usize) -> Option<Self> {
        let steps = review.steps(index).iter().flatten();
        let worst =
            steps.min_by(|a, b| b.warning.cmp(&a.warning).then(a.trust.total_cmp(&b.trust)))?;
        Some(Self {
            index,
            sender: &review.contacts()[worst.contact],
            lowest: worst.trust,
            is_warned: worst.warning,
            is_checked: tapestry_guard::Step::are_checked(review.steps(index).iter().flatten()),
        })
    }

    fn markup(&self, review: &Review) -> Markup {
        let conversation = &review.memory().conversations()[self.index];
        let mut senders = review.steps(self.index).iter().flatten().map(|step| step.contact);
        let is_group = senders.next().is_some_and(|first| senders.any(|other| other != first));
        html! {
            tr {
                th { a href={ "#conversation?id=" (self.index) } { (words::name(self.sender.name())) } @if is_group { small { "In the group " (words::name(&conversation.id)) } } }
                td { (words::name(&conversation.channel)) }
                td { (words::number(conversation.messages.len() as u64)) }
                td { (format!("{:.2}", self.lowest)) }
                td {
                    @if self.is_warned { b.badge { "Warning" } " " } @else if !self.is_checked { "not checked " }
                    @if self.sender.safe { "safe list " }
                    (self.sender.flags.join(", "))
                }
            }
        }
    }
}

impl From<tapestry_guard::Error> for Problem {
    fn from(error: tapestry_guard::Error) -> Self {
        Self::Failed(error.to_string())
    }
}

/// The last review, unless a wallet has been opened since.
fn current(job: &Job) -> Outcome<Guarded> {
    let has_wallet = can_remember(job);
    let last = job.session().guarded.clone().filter(|last| last.is_remembered == has_wallet);
    match last {
        Some(last) => Ok(last),
        None => {
            let memory = vault(job)?.map(|vault| vault.load()).transpose()?;
            review(job, memory.unwrap_or_default(), has_wallet)
        }
    }
}

/// Starts from the vault rather than the last review, since the command line may have changed it.
fn update(job: &Job, change: impl FnOnce(&mut Memory) -> Outcome<()>) -> Outcome<Guarded> {
    let Some(mut vault) = vault(job)? else {
        let mut memory = current(job)?.review.memory().clone();
        change(&mut memory)?;
        return review(job, memory, false);
    };
    let mut memory = vault.load()?;
    change(&mut memory)?;
    vault.save(&mut memory)?;
    review(job, memory, true)
}

fn can_remember(job: &Job) -> bool {
    HAS_VAULT && job.wallet().is_ok()
}

fn review(job: &Job, memory: Memory, is_remembered: bool) -> Outcome<Guarded> {
    job.watcher.doing("Reading the conversations");
    let dictionary = Dictionary::with(memory.preferences.dictionary.as_deref())?;
    let guarded = Guarded { review: Arc::new(Review::new(memory, dictionary)), is_remembered };
    // The wallet may have been locked meanwhile, and then this must not be kept.
    if can_remember(job) == is_remembered {
        job.session().guarded = Some(guarded.clone());
    }
    Ok(guarded)
}
