//! Reading a whole memory: every message once, and then each contact's in order of time.

use rayon::prelude::*;

use crate::{
    Card, Contact, Dictionary, Memory, Placed, Result, Screening, Step, Wording,
    clues::{Examiner, Findings},
    dictionary::Sign,
    judge::Judge,
    social::Network,
};

/// A thread must first learn the words, which fewer messages would not repay.
const FEWEST_FOR_A_THREAD: usize = 2_000;

/// How costs are counted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// With every sign, and the user's threshold.
    Full,
    /// As the paper has it, for comparison: every phrase costs in full each time, nothing else
    /// does, and the threshold is the initial trust.
    Paper,
}

/// A memory, and all that follows from it.
pub struct Review {
    pub(crate) memory: Memory,
    pub(crate) dictionary: Dictionary,
    pub(crate) network: Network,
    wording: Wording,
    steps: Vec<Vec<Option<Step>>>,
}

impl Review {
    /// Reviews with the built-in models and the user's own, in time linear in the messages.
    pub fn new(memory: Memory, dictionary: Dictionary) -> Self {
        Self::by(Method::Full, &Wording::built_in(), memory, dictionary)
    }

    /// Reviews by another method or model.
    #[doc(hidden)]
    pub fn by(method: Method, wording: &Wording, memory: Memory, dictionary: Dictionary) -> Self {
        let wording = wording.with(memory.preferences.models());
        let mut network = Network::of(&memory);
        let findings = examine(&network, &memory, &dictionary, &wording);
        let your_money = dictionary.sign(Sign::YourMoney);
        let probes =
            |findings: &[Findings]| findings.iter().filter(|it| it.shows(your_money)).count();
        let (all_probes, all_messages) = (probes(&findings), findings.len());
        let mut steps =
            Vec::from_iter(memory.conversations.iter().map(|it| vec![None; it.messages.len()]));
        let mut findings = findings.into_iter();
        for (person, contact) in network.contacts.iter_mut().enumerate() {
            let own = Vec::from_iter(findings.by_ref().take(contact.received()));
            let usual =
                (all_probes - probes(&own)) as f32 / (all_messages - own.len()).max(1) as f32;
            let judge = Judge {
                memory: &memory,
                dictionary: &dictionary,
                wording: &wording,
                person,
                contact,
            };
            let curve = match method {
                Method::Full => judge.curve(own, usual),
                Method::Paper => judge.papers_curve(own),
            };
            contact.trust = curve.last().map_or(contact.initial.of_newcomer(), |step| step.trust);
            contact.warned = curve.iter().any(|step| step.warning);
            contact.checked = Step::are_checked(&curve);
            for (at, step) in contact.received.iter().zip(curve) {
                steps[at.conversation][at.message] = Some(step);
            }
        }
        Self { memory, dictionary, network, wording, steps }
    }

    /// What was reviewed.
    pub fn memory(&self) -> &Memory {
        &self.memory
    }

    /// What it was read with.
    pub fn dictionary(&self) -> &Dictionary {
        &self.dictionary
    }

    /// The ego network.
    pub fn contacts(&self) -> &[Contact] {
        &self.network.contacts
    }

    /// The contact that a name, or `channel:name`, means. It is an error if several fit.
    pub fn contact(&self, name: &str) -> Result<Option<&Contact>> {
        Ok(self.network.directory.find(name)?.map(|person| &self.network.contacts[person]))
    }

    /// For each message of one of the memory's conversations, its step. The user's own have none.
    pub fn steps(&self, conversation: usize) -> &[Option<Step>] {
        &self.steps[conversation]
    }

    /// The index, in its own file, of a conversation's first message with a warning.
    pub fn warned_at(&self, placed: &Placed) -> Option<usize> {
        let steps = self.steps(placed.conversation);
        placed.messages.iter().position(|&at| steps[at].as_ref().is_some_and(|step| step.warning))
    }

    /// Whether enough of a conversation, as its own file has it, is in a language that the guard
    /// reads. If not, a warning still stands, but the lack of one says nothing.
    pub fn is_checked(&self, placed: &Placed) -> bool {
        let steps = self.steps(placed.conversation);
        Step::are_checked(placed.messages.iter().filter_map(|&at| steps[at].as_ref()))
    }

    /// The languages that it reads, as their models name them.
    pub fn languages(&self) -> impl Iterator<Item = &str> {
        self.wording.languages()
    }

    /// Screens a friend request.
    pub fn screen(&self, card: &Card) -> Screening {
        card.screen(&self.memory.preferences.profile, &self.network)
    }
}

/// The findings of every received message, contact by contact.
fn examine(
    network: &Network,
    memory: &Memory,
    dictionary: &Dictionary,
    wording: &Wording,
) -> Vec<Findings> {
    let places = network.contacts.iter().flat_map(|contact| &contact.received);
    let messages = Vec::from_iter(
        places.map(|at| &memory.conversations[at.conversation].messages[at.message]),
    );
    let share = messages.len().div_ceil(rayon::current_num_threads()).max(FEWEST_FOR_A_THREAD);
    let examined = messages.par_chunks(share).flat_map_iter(|messages| {
        let mut examiner = Examiner::new(dictionary, wording, &memory.preferences.profile);
        messages.iter().map(move |message| examiner.examine(message))
    });
    examined.collect()
}
