//! What the app remembers between jobs, in memory alone. Locking the wallet forgets it.

use std::sync::Arc;

use tapestry_client::Wallet;
use tapestry_client::ledger::Time;
use tapestry_guard::Review;
use tapestry_import::Export;
use tapestry_report::{Report, Timeline};

use super::host::Upload;

#[derive(Default)]
pub(super) struct Session {
    pub wallet: Option<Wallet>,
    /// An export that cannot be read until its owner answers a question.
    pub unread: Option<Upload>,
    /// The export at hand.
    pub export: Option<OpenExport>,
    /// The subject's own history, as it was last drawn.
    pub history: Option<Arc<Timeline>>,
    /// The grants verified, oldest first.
    pub answers: Vec<Arc<Answer>>,
    /// The conversations, as the guard last read them.
    pub guarded: Option<Guarded>,
}

#[derive(Clone)]
pub(super) struct OpenExport {
    /// Tells it from one that another tab opened later.
    pub id: String,
    pub name: String,
    pub contents: Arc<Export>,
}

#[derive(Clone)]
pub(super) struct Guarded {
    pub review: Arc<Review>,
    /// Whether it is of the memory on disk, which takes an unlocked wallet.
    pub is_remembered: bool,
}

pub(super) struct Answer {
    /// As in its tray.
    pub id: String,
    /// What the verifier calls the subject.
    pub name: String,
    /// What the verifier wrote on its request.
    pub note: String,
    pub report: Report,
    pub opened_before: Option<Time>,
}
