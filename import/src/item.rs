//! The rule of every reader: nothing counts until it is known whose it is, and how public.
//!
//! A reader makes [`Item`]s. [`Found`](crate::found::Found) takes nothing else, and takes each only
//! with a [`Whose`] and a [`Visibility`]. Neither has a default, so a reader cannot leave one unsaid.

use std::collections::HashMap;

use jiff::Timestamp;

use crate::{
    Activity,
    activity::{Identity, tidy},
};

/// Who wrote an item. [`Owner::whose`](crate::owner::Owner::whose) tells, where there are authors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Whose {
    /// The user said so, or the export does, or this part of it holds nobody else's words.
    Owner,
    /// Probably the owner. The reason for doubt ends the sentence "they count as private, since".
    Unknown(&'static str),
    Other,
}

/// Who could read an item.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Visibility {
    /// The export says so, or the service publishes by default and the export tells of no exception.
    Public,
    /// Chosen readers.
    Private,
    /// With the reason, as in [`Whose::Unknown`].
    Unknown(&'static str),
    /// Nobody: a draft, or something in the trash.
    Unpublished,
}

impl Visibility {
    pub(crate) fn private_if(is_private: bool) -> Self {
        if is_private { Self::Private } else { Self::Public }
    }
}

/// Words and a time from a file, which are not yet evidence of anything.
#[derive(Clone)]
pub(crate) struct Item(Activity);

/// What an item turns out to be.
pub(crate) enum Verdict {
    /// With the reason, if it is private only for want of knowing better.
    Own(Activity, Option<&'static str>),
    Others,
    Unpublished,
}

impl Item {
    /// As [`Activity::new`].
    pub(crate) fn new(key: &[&str], time: Timestamp, kind: &str, text: &str) -> Self {
        Self(Activity::new(key, time, kind, text))
    }

    pub(crate) fn judge(self, whose: Whose, visibility: Visibility) -> Verdict {
        let doubt = match (whose, visibility) {
            (Whose::Other, _) => return Verdict::Others,
            (_, Visibility::Unpublished) => return Verdict::Unpublished,
            (Whose::Owner, Visibility::Public) => return Verdict::Own(self.0, None),
            (_, Visibility::Private) => None,
            (Whose::Unknown(why), _) | (_, Visibility::Unknown(why)) => Some(why),
        };
        Verdict::Own(Activity { private: true, ..self.0 }, doubt)
    }

    /// For a poller, which asked a service for one account's posts and was told each one's audience.
    #[cfg(feature = "http")]
    pub(crate) fn polled(self, visibility: Visibility) -> Activity {
        Activity { private: visibility != Visibility::Public, ..self.0 }
    }

    /// Remembers what the first release made of the same post, if that was another record.
    pub(crate) fn formerly(self, released: Option<Self>) -> Self {
        let Self(now) = &self;
        let differs = |Self(then): &Self| {
            (then.identity, then.time, &then.kind) != (now.identity, now.time, &now.kind)
        };
        let bare = |Self(then)| Box::new(Activity { text: String::new(), ..then });
        let formerly = released.filter(differs).map(bare);
        Self(Activity { formerly, ..self.0 })
    }

    /// Its identity stays.
    pub(crate) fn reword(&mut self, text: &str) {
        self.0.text = tidy(text);
    }

    pub(crate) fn identity(&self) -> Identity {
        self.0.identity
    }

    /// With the fraction of a second that an activity drops.
    pub(crate) fn time(&self) -> Timestamp {
        Timestamp::new(self.0.time.as_second(), self.0.nanosecond).unwrap_or(self.0.time)
    }

    pub(crate) fn text(&self) -> &str {
        &self.0.text
    }
}

/// For formats without ids. Equal items stay apart, by their count.
#[derive(Default)]
pub(crate) struct Repeats(HashMap<Identity, usize>);

impl Repeats {
    pub(crate) fn number(&mut self, mut item: Item) -> Item {
        let count = self.0.entry(item.identity()).or_default();
        item.0.identity = item.0.identity.after(*count);
        *count += 1;
        item
    }
}
