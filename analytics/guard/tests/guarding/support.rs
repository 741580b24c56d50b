use jiff::{SignedDuration, Timestamp};
use tapestry_guard::{Conversation, Dictionary, Memory, Message, Review, Step};

pub(crate) const SCAM: &str = "You have won $5,000! To claim your prize pay the processing fee.";

/// This many hours into 2025.
pub(crate) fn hour(hours: i64) -> Timestamp {
    "2025-01-01T00:00:00Z".parse::<Timestamp>().unwrap() + SignedDuration::from_hours(hours)
}

/// A chat with a message an hour from `start`. The user's own start with `>`.
pub(crate) fn chat(channel: &str, name: &str, start: i64, texts: &[&str]) -> Conversation {
    let message = |(text, at): (&&str, i64)| Message {
        time: Some(hour(at)),
        mine: text.starts_with('>'),
        party: name.into(),
        text: text.trim_start_matches('>').into(),
    };
    let messages = texts.iter().zip(start..).map(message).collect();
    Conversation { id: name.into(), channel: channel.into(), messages }
}

pub(crate) fn memory(conversations: impl IntoIterator<Item = Conversation>) -> Memory {
    let mut memory = Memory::default();
    memory.absorb(conversations.into_iter().collect());
    memory
}

/// Without the wording model, so that retraining it moves no figure that a test pins.
pub(crate) fn review(memory: &Memory) -> Review {
    let edits = ["format = 1\nterms.wording.cost = 0"].into_iter();
    let dictionary = Dictionary::with(edits.chain(memory.preferences.dictionary.as_deref()));
    Review::new(memory.clone(), dictionary.unwrap())
}

pub(crate) fn review_in_full(memory: &Memory) -> Review {
    Review::new(memory.clone(), Dictionary::with([]).unwrap())
}

pub(crate) fn steps(review: &Review, conversation: usize) -> Vec<&Step> {
    review.steps(conversation).iter().flatten().collect()
}

/// Each mark of a conversation: its term, and the words that it points at.
pub(crate) fn marks(review: &Review, conversation: usize) -> Vec<(&str, &str)> {
    let messages = &review.memory().conversations()[conversation].messages;
    let mut found = Vec::new();
    for (message, step) in messages.iter().zip(review.steps(conversation)) {
        for mark in step.iter().flat_map(|step| &step.marks) {
            let words = mark.span.clone().map_or("", |span| &message.text[span]);
            found.push((&*review.dictionary().term(mark.term).id, words));
        }
    }
    found
}

pub(crate) fn shows(review: &Review, conversation: usize, term: &str) -> bool {
    marks(review, conversation).iter().any(|(id, _)| *id == term)
}

/// Each text from a stranger of its own.
pub(crate) fn strangers<'a>(texts: impl IntoIterator<Item = &'a str>) -> Memory {
    let named = texts.into_iter().enumerate();
    memory(named.map(|(number, text)| chat("sms", &format!("s{number}"), 0, &[text])))
}
