//! Warns a person about a scam before they answer it, after Gupta, Dasgupta and Bagchi's PROFORMA.
//!
//! A [`Memory`] takes in [`Conversation`]s, and a [`Vault`] keeps it encrypted. A [`Review`] reads
//! it with a [`Dictionary`], and then gives each sender's trust over time, the ego network, and
//! advice on a draft or a friend request. [`Training`] teaches it a language. Nothing here opens a socket or reads a clock.

mod clues;
mod conversation;
mod dictionary;
mod draft;
mod error;
mod judge;
mod layout;
mod memory;
mod preferences;
mod profile;
mod reading;
mod review;
mod social;
mod text;
mod trust;
#[cfg(feature = "files")]
mod vault;
mod wording;

pub(crate) use crate::dictionary::Role;
pub use crate::{
    conversation::{Account, Conversation, Message},
    dictionary::{Dictionary, Term, TermId},
    draft::{Advice, Directive},
    error::{Error, Result},
    layout::Layout,
    memory::{Memory, Placed},
    preferences::{Preferences, Share, Stance},
    profile::{Conflict, Fact, Profile, Relation},
    reading::{Reading, read_from},
    review::Review,
    social::{Card, Contact, Decision, Friend, InitialTrust, Screening},
    trust::{Mark, Step},
    wording::{Label, Model, Tally, Trained, Training},
};
#[cfg(feature = "files")]
pub use crate::{reading::read, vault::Vault};
// For measuring against the paper, and no part of the stable interface.
#[doc(hidden)]
pub use crate::{review::Method, wording::Wording};

/// The note on a ready-made request for a disclosure. It accuses nobody.
pub const REQUEST_NOTE: &str = "Before we go on, please show me that your account has a history. \
    Tapestry proves it without showing a word that you wrote.";
