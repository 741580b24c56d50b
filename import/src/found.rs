//! Gathers what the formats find: counts it, drops second copies, and puts it in order.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    fmt::Display,
};

use jiff::Timestamp;

use crate::{
    Activity, Conversation, Direction, Export, Format, Message,
    activity::Identity,
    item::{Item, Repeats, Verdict, Visibility, Whose},
};

const SKIPS_EXPLAINED: usize = 5;
const UNREAD_NAMED: usize = 12;

/// Where a message stands.
pub(crate) struct Place<'a> {
    pub(crate) thread: &'a str,
    pub(crate) sender: &'a str,
    /// The person or group that the owner's messages go to.
    pub(crate) recipient: &'a str,
}

#[derive(Default)]
pub(crate) struct Found {
    pub(crate) formats: BTreeSet<Format>,
    keep_conversations: bool,
    file: String,
    repeats: Repeats,
    seen: HashSet<Identity>,
    reposts: HashSet<Identity>,
    /// With whether each is a plain file's row.
    own: Vec<(Activity, bool)>,
    /// By thread, each with its time to the nanosecond.
    messages: BTreeMap<String, Vec<(Timestamp, Message)>>,
    received: usize,
    skipped: usize,
    unpublished: usize,
    /// How many items are private for each reason of doubt.
    doubts: BTreeMap<&'static str, usize>,
    unread: Vec<String>,
    warnings: Vec<String>,
}

impl Found {
    pub(crate) fn new(keep_conversations: bool) -> Self {
        Self { keep_conversations, ..Self::default() }
    }

    /// Names the file that what follows comes from.
    pub(crate) fn enter(&mut self, file: &str) {
        self.file = file.to_owned();
        self.repeats = Repeats::default();
    }

    /// For formats without ids. Equal posts in one file stay apart, by their count, while a second
    /// file that repeats them adds nothing.
    pub(crate) fn numbered(&mut self, item: Item) -> Item {
        self.repeats.number(item)
    }

    pub(crate) fn add(&mut self, item: Item, whose: Whose, visibility: Visibility) {
        self.take(item.judge(whose, visibility), false);
    }

    /// Like [`Self::add`], but it keeps its place even without text.
    pub(crate) fn row(&mut self, item: Item, whose: Whose, visibility: Visibility) {
        self.take(item.judge(whose, visibility), true);
    }

    /// A message is always private.
    pub(crate) fn message(&mut self, item: Item, whose: Whose, place: Place<'_>) {
        if self.seen.contains(&item.identity()) {
            return;
        }
        let (direction, counterpart) = match whose {
            Whose::Other => (Direction::Received, place.sender),
            _ => (Direction::Sent, place.recipient),
        };
        if direction == Direction::Received {
            self.seen.insert(item.identity());
        }
        if self.keep_conversations && !item.text().is_empty() {
            let time = Timestamp::from_second(item.time().as_second()).unwrap_or(item.time());
            let (counterpart, text) = (counterpart.to_owned(), item.text().to_owned());
            let thread = self.messages.entry(place.thread.to_owned()).or_default();
            thread.push((item.time(), Message { time, direction, counterpart, text }));
        }
        self.add(item, whose, Visibility::Private);
    }

    fn take(&mut self, verdict: Verdict, is_row: bool) {
        match verdict {
            Verdict::Own(activity, doubt) if self.seen.insert(activity.identity) => {
                if let Some(why) = doubt.filter(|_| !activity.text.is_empty()) {
                    *self.doubts.entry(why).or_default() += 1;
                }
                self.own.push((activity, is_row));
            }
            Verdict::Own(..) => {}
            Verdict::Others => self.not_own(),
            Verdict::Unpublished => self.unpublished(),
        }
    }

    /// Counts an item by another author, without reading it.
    pub(crate) fn not_own(&mut self) {
        self.received += 1;
    }

    /// Counts a draft or a deleted item, without reading it.
    pub(crate) fn unpublished(&mut self) {
        self.unpublished += 1;
    }

    /// Notes that this file looks like the owner's writing, and was not read.
    pub(crate) fn unread(&mut self) {
        let within = self.file.split_once('/').map_or(&*self.file, |(_, inner)| inner);
        self.unread.push(within.replace(char::is_control, "\u{fffd}"));
    }

    /// The sentence that names such files, if there are any.
    pub(crate) fn unread_warning(&self) -> Option<String> {
        let named = self.unread[..self.unread.len().min(UNREAD_NAMED)].join(", ");
        let more = self.unread.len().checked_sub(UNREAD_NAMED).filter(|more| *more > 0);
        let more = more.map(|more| format!(", and {more} more")).unwrap_or_default();
        (!named.is_empty())
            .then(|| format!("not read, though they may hold your writing: {named}{more}"))
    }

    pub(crate) fn repost(&mut self, key: &[&str]) {
        self.reposts.insert(Identity::of(key));
    }

    pub(crate) fn skip(&mut self, what: impl Display) {
        self.skipped += 1;
        if self.skipped <= SKIPS_EXPLAINED {
            self.warnings.push(format!("{}: skipped {what}", self.file));
        }
    }

    pub(crate) fn warn(&mut self, warning: impl Display) {
        self.warnings.push(format!("{}: {warning}", self.file));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.own.is_empty() && self.reposts.is_empty() && self.received + self.unpublished == 0
    }

    pub(crate) fn finish(mut self) -> Export {
        self.own.sort_by_key(|(activity, _)| (activity.time, activity.nanosecond));
        if let Some(more @ 1..) = self.skipped.checked_sub(SKIPS_EXPLAINED) {
            self.warnings.push(format!("{more} more were skipped"));
        }
        for (why, count) in &self.doubts {
            let count =
                if *count == 1 { "1 item counts".into() } else { format!("{count} items count") };
            self.warnings.push(format!("{count} as private, since {why}"));
        }
        self.warnings.extend(self.unread_warning());
        let mut export = Export {
            format: self.format(),
            own: self.own.len(),
            reposts: self.reposts.len(),
            received: self.received,
            skipped: self.skipped,
            unpublished: self.unpublished,
            unread: self.unread,
            span: self.own.first().zip(self.own.last()).map(|(a, z)| (a.0.time, z.0.time)),
            activities: Vec::new(),
            conversations: self.messages.into_iter().map(conversation).collect(),
            warnings: self.warnings,
            blank_rows: Vec::new(),
        };
        for (activity, is_row) in self.own {
            if !activity.text.is_empty() {
                export.activities.push(activity);
            } else if is_row {
                let index = export.activities.len() + export.blank_rows.len();
                export.blank_rows.push((index, activity));
            }
        }
        export
    }

    fn format(&self) -> Format {
        match Vec::from_iter(self.formats.iter().copied())[..] {
            [only] => only,
            // Both of Meta's exports hold their chats in Messenger's layout.
            [meta @ (Format::Facebook | Format::Instagram), Format::Messenger] => meta,
            // Threads comes inside Instagram's.
            [Format::Instagram, Format::Threads]
            | [Format::Instagram, Format::Messenger, Format::Threads] => Format::Instagram,
            _ => Format::Mixed,
        }
    }
}

fn conversation((thread, mut messages): (String, Vec<(Timestamp, Message)>)) -> Conversation {
    messages.sort_by_key(|(time, _)| *time);
    Conversation { thread, messages: messages.into_iter().map(|(_, message)| message).collect() }
}
