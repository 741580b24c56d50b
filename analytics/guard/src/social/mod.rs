//! The ego network: who the user's contacts are, who knows whom, and how far to trust each at first.

mod directory;
mod initial;
mod patterns;
mod screening;
mod ties;

use jiff::Timestamp;

pub(crate) use self::directory::{Directory, name_key};
pub use self::{
    initial::InitialTrust,
    screening::{Card, Decision, Friend, Screening},
};
use crate::{Account, Memory, Message, dictionary::Sign, profile::taxonomy};

pub(crate) const DAY: i64 = 24 * 60 * 60;

/// One person, on every channel.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Contact {
    /// Never empty. The first gives them their name.
    pub accounts: Vec<Account>,
    /// The places of the conversations that they are in.
    pub conversations: Vec<usize>,
    /// How many messages the user sent to them alone.
    pub sent: usize,
    /// The places of the contacts that they know, among those that the user has written to.
    pub mutual: Vec<usize>,
    /// Where their trust starts.
    pub initial: InitialTrust,
    /// Their trust after their last message.
    pub trust: f32,
    /// Whether it ever fell below the threshold.
    pub warned: bool,
    /// Whether enough of what they wrote is in a language that the guard reads.
    pub checked: bool,
    /// Whether all their accounts are on the safe list.
    pub safe: bool,
    /// Which of `infiltration`, `surge` and `quick-move` they have shown.
    pub flags: Vec<&'static str>,
    /// What they wrote, oldest first.
    pub(crate) received: Vec<Received>,
    /// The patterns, each with the place in `received` at which it showed.
    pub(crate) patterns: Vec<(usize, Sign)>,
    /// The first message either way.
    pub(crate) met: Option<Timestamp>,
}

/// Where a contact's message is.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Received {
    pub(crate) conversation: usize,
    pub(crate) message: usize,
    /// The place in [`Contact::accounts`].
    pub(crate) account: usize,
    pub(crate) time: Option<Timestamp>,
}

/// The contacts, in the directory's order.
pub(crate) struct Network {
    pub(crate) directory: Directory,
    pub(crate) contacts: Vec<Contact>,
}

impl Contact {
    /// What to call them.
    pub fn name(&self) -> &str {
        self.accounts[0].name()
    }

    /// How many messages they wrote.
    pub fn received(&self) -> usize {
        self.received.len()
    }
}

impl Network {
    pub(crate) fn of(memory: &Memory) -> Self {
        let directory = Directory::of(memory);
        let contact = |accounts: &Vec<Account>| Contact {
            accounts: accounts.clone(),
            safe: accounts.iter().all(|account| memory.preferences.stance(account).safe),
            ..Contact::default()
        };
        let mut network =
            Self { contacts: directory.people.iter().map(contact).collect(), directory };
        network.gather(memory);
        let ties = ties::of(&network, memory);
        let usual_day = patterns::usual_day(&network.contacts);
        for (contact, ties) in network.contacts.iter_mut().zip(ties) {
            contact.mutual = ties.iter().map(|tie| tie.friend).collect();
            patterns::flag(contact, &ties, usual_day);
        }
        network.weigh(memory);
        network
    }

    fn gather(&mut self, memory: &Memory) {
        for (index, conversation) in memory.conversations.iter().enumerate() {
            let parties = conversation.parties().into_iter();
            let place = |party| Some((party, self.directory.place(&conversation.channel, party)?));
            let places = rustc_hash::FxHashMap::from_iter(parties.filter_map(place));
            let only = places.values().next().filter(|_| places.len() == 1);
            for (message, Message { time, mine, party, .. }) in
                conversation.messages.iter().enumerate()
            {
                let Some(&(person, account)) = (if *mine { only } else { places.get(&**party) })
                else {
                    continue;
                };
                let contact = &mut self.contacts[person];
                contact.met = contact.met.into_iter().chain(*time).min();
                if contact.conversations.last() != Some(&index) {
                    contact.conversations.push(index);
                }
                if *mine {
                    contact.sent += 1;
                } else {
                    contact.received.push(Received {
                        conversation: index,
                        message,
                        account,
                        time: *time,
                    });
                }
            }
        }
        for contact in &mut self.contacts {
            if contact.received.iter().all(|it| it.time.is_some()) {
                contact.received.sort_by_key(|it| it.time);
            }
        }
    }

    fn weigh(&mut self, memory: &Memory) {
        let preferences = &memory.preferences;
        let exchanged = |contact: &Contact| 2.0 * contact.sent.min(contact.received()) as f32;
        let usual =
            initial::usual(self.contacts.iter().map(exchanged).filter(|&count| count > 0.0));
        let friends = self.contacts.iter().filter(|contact| contact.sent > 0).count();
        for contact in &mut self.contacts {
            let cards = contact.accounts.iter().filter_map(|it| preferences.card(it.name()));
            let likeness =
                cards.map(|card| taxonomy::resemblance(&preferences.profile, &card.profile));
            let has_infiltrated = contact.flags.contains(&patterns::INFILTRATION);
            contact.initial = InitialTrust {
                amount: (exchanged(contact) / usual.max(1.0)).min(1.0),
                mutual: if has_infiltrated {
                    0.0
                } else {
                    initial::link_strength(contact, friends)
                },
                topics: initial::shared_topics(contact, memory),
                profile: likeness.fold(0.0, f32::max),
                own_say: contact.accounts.iter().find_map(|it| preferences.stance(it).trust),
            };
        }
    }
}
