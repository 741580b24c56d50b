//! Initial trust: the paper's I.

use rustc_hash::FxHashSet;

use super::Contact;
use crate::{Memory, Share, wording};

/// The trust of somebody of whom nothing is known.
const STRANGER: f32 = 0.5;
/// More mutual contacts than this say no more.
const MANY_MUTUAL: usize = 10;
/// Shorter words are mostly grammar.
const SHORTEST_TOPIC: usize = 5;

/// The parts of a contact's initial trust, each from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct InitialTrust {
    /// How much was written both ways, against the user's other contacts.
    pub amount: f32,
    /// How many contacts they share with the user.
    pub mutual: f32,
    /// How far they and the user write of the same things.
    pub topics: f32,
    /// How like the user's their profile is.
    pub profile: f32,
    /// What the user said, which replaces the rest.
    pub own_say: Option<Share>,
}

impl InitialTrust {
    /// For an account that has been known for 90 days.
    pub fn established(&self) -> f32 {
        self.own_say.map_or(self.of_newcomer() + 0.2 * self.amount + 0.1 * self.topics, Share::get)
    }

    /// Without the amount and the topics, which a patient scammer could supply.
    pub fn of_newcomer(&self) -> f32 {
        self.own_say.map_or(STRANGER + 0.1 * self.mutual + 0.1 * self.profile, Share::get)
    }
}

/// The mean plus the mean deviation from it: the divisor in the paper's equation 2.
pub(super) fn usual(counts: impl Iterator<Item = f32> + Clone) -> f32 {
    let number = counts.clone().count().max(1) as f64;
    let mean = counts.clone().map(f64::from).sum::<f64>() / number;
    (mean + counts.map(|count| (mean - f64::from(count)).abs()).sum::<f64>() / number) as f32
}

/// `friends` is how many people the user has written to.
pub(super) fn link_strength(contact: &Contact, friends: usize) -> f32 {
    let others = friends - usize::from(contact.sent > 0);
    (contact.mutual.len() as f32 / others.clamp(1, MANY_MUTUAL) as f32).min(1.0)
}

/// The cosine between the words that each side uses when the two write alone.
pub(super) fn shared_topics(contact: &Contact, memory: &Memory) -> f32 {
    if contact.sent == 0 {
        return 0.0;
    }
    let mut sides = [FxHashSet::default(), FxHashSet::default()];
    for conversation in contact.conversations.iter().map(|&index| &memory.conversations[index]) {
        let mut senders = conversation.messages.iter().filter(|it| !it.mine).map(|it| &it.party);
        if senders.next().is_some_and(|first| senders.any(|other| other != first)) {
            continue;
        }
        for message in &conversation.messages {
            let words = message.text.split(|c: char| !c.is_alphabetic());
            let topics = words.filter(|word| word.len() >= SHORTEST_TOPIC);
            sides[usize::from(message.mine)]
                .extend(topics.map(|it| wording::hash(&it.to_lowercase())));
        }
    }
    let [theirs, mine] = &sides;
    theirs.intersection(mine).count() as f32
        / (theirs.len() as f32 * mine.len() as f32).sqrt().max(1.0)
}
