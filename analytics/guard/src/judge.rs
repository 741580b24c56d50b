//! Following one contact's trust from message to message.

use jiff::Timestamp;

use crate::{
    Contact, Dictionary, InitialTrust, Mark, Memory, Role, Stance, Step, Wording,
    clues::{Clue, Findings, Source},
    dictionary::{Sign, Trail},
    social::DAY,
    trust::{self, Debts},
    wording::{Score, Window},
};

/// How long an account is a newcomer. Romance scams take months.
const PROBATION: i64 = 90 * DAY;
/// After this many messages with a link, a number or a sum, one more is the sender's habit. The
/// model errs on about one honest link in a hundred, so it would accuse anybody who sends many.
const HABITUAL_HOOKS: usize = 5;
/// How far above a warning the model must score to take away the trust of a familiar sender, and
/// of anybody whose message gives nowhere to go. Every message is a chance for it to err.
const MARGIN_IF_FAMILIAR: f32 = 0.15;
const MARGIN_WITHOUT_HOOK: f32 = 0.3;
/// Eagerness is this many messages about the user's money, at this many times the others' rate.
const EAGER_MESSAGES: usize = 3;
const EAGER_TIMES_USUAL: f32 = 3.0;
/// A smaller cost is not worth the user's attention, unless it has words to point at.
const SMALLEST_SHOWN: f32 = 0.005;

pub(crate) struct Judge<'a> {
    pub(crate) memory: &'a Memory,
    pub(crate) dictionary: &'a Dictionary,
    pub(crate) wording: &'a Wording,
    pub(crate) person: usize,
    pub(crate) contact: &'a Contact,
}

/// How many messages an account has sent, and since when.
#[derive(Clone, Default)]
struct Tenure {
    messages: usize,
    since: Option<Timestamp>,
    /// How many of them gave a link, a number or a sum.
    hooks: usize,
}

/// What is taken for a request where the dictionary names none.
#[derive(Clone, Copy)]
struct Guess {
    from_story: bool,
    from_wording: bool,
}

impl Judge<'_> {
    /// Costs follow a person from channel to channel, but each account earns its own trust. So
    /// moving escapes nothing, and copying a friend's name gains little.
    pub(crate) fn curve(&self, mut findings: Vec<Findings>, usual_probing: f32) -> Vec<Step> {
        self.add_signs(&mut findings, usual_probing);
        let (contact, preferences) = (self.contact, &self.memory.preferences);
        let mut tenures = vec![Tenure::default(); contact.accounts.len()];
        let (mut debts, mut trail) = (Debts::new(self.dictionary), Trail::new(self.dictionary));
        let steps = findings.into_iter().zip(&contact.received).map(
            |(Findings { mut clues, wording, score, has_hook }, at)| {
                let stance = preferences.stance(&contact.accounts[at.account]);
                let text = &self.memory.conversations[at.conversation].messages[at.message].text;
                let schemes =
                    trail.follow(text, clues.iter().filter(|it| !self.is_ignored(it, stance)));
                clues.retain(|clue| !self.is_cue(clue));
                clues.extend(schemes);

                let tenure = &mut tenures[at.account];
                let guess = tenure.guess(score, has_hook, at.time);
                tenure.hooks += usize::from(has_hook);
                let mut heeded = clues.iter().filter(|it| !self.is_ignored(it, stance));
                let is_pitch = heeded.any(|clue| self.is_pitch(clue, guess));

                debts.fade();
                let mut marks = self.charge(clues, stance, &mut debts);
                let parts = InitialTrust { own_say: stance.trust, ..contact.initial };
                let threshold = preferences.threshold.get();
                let mut trust = tenure.earn(parts, at.time) - debts.total();
                let as_newcomer = parts.of_newcomer() - debts.total();
                let forfeit = Clue::graded(self.dictionary.sign(Sign::LongCon), 1.0);
                if is_pitch
                    && (as_newcomer..trust).contains(&threshold)
                    && self.dictionary.term(forfeit.term).cost > 0.0
                    && !self.is_ignored(&forfeit, stance)
                {
                    marks.push(Mark::new(forfeit, trust - as_newcomer, false));
                    *tenure = Tenure { messages: 1, since: at.time, hooks: 0 };
                    trust = as_newcomer;
                }
                let (warning, legibility) = (trust < threshold && !stance.safe, wording.legibility);
                Step { contact: self.person, trust: trust.max(0.0), warning, marks, legibility }
            },
        );
        steps.collect()
    }

    pub(crate) fn papers_curve(&self, findings: Vec<Findings>) -> Vec<Step> {
        let (initial, mut owed) = (self.contact.initial.of_newcomer(), 0.0);
        let step = |(Findings { mut clues, wording, .. }, count): (Findings, usize)| {
            clues.retain(|clue| matches!(clue.source, Source::Phrase(_)) && !self.is_cue(clue));
            let marks = Vec::from_iter(clues.into_iter().map(|clue| {
                let cost = self.dictionary.term(clue.term).cost;
                Mark::new(clue, cost, false)
            }));
            owed = owed * trust::alpha(initial) + marks.iter().map(|mark| mark.cost).sum::<f32>();
            let trust = trust::earned(initial, count) - owed;
            let (warning, legibility) = (trust < initial, wording.legibility);
            Step { contact: self.person, trust: trust.max(0.0), warning, marks, legibility }
        };
        findings.into_iter().zip(1..).map(step).collect()
    }

    /// What shows only across messages: patterns of contact, eagerness, and wording.
    fn add_signs(&self, findings: &mut [Findings], usual_probing: f32) {
        let sign = |sign, strength| Clue::graded(self.dictionary.sign(sign), strength);
        for &(place, pattern) in &self.contact.patterns {
            if let Some(found) = findings.get_mut(place) {
                found.clues.push(sign(pattern, 1.0));
            }
        }
        let (mut probes, mut window) = (0, Window::default());
        for (found, count) in findings.iter_mut().zip(1_usize..) {
            if found.shows(self.dictionary.sign(Sign::YourMoney)) {
                probes += 1;
                if probes >= EAGER_MESSAGES
                    && probes as f32 / count as f32 > EAGER_TIMES_USUAL * usual_probing
                {
                    found.clues.push(sign(Sign::Eagerness, 1.0));
                }
            }
            found.score = window.score(self.wording, &found.wording);
            let likeness = found.score.likeness();
            let detail = found.wording.detail.take();
            found
                .clues
                .extend((likeness > 0.0).then(|| Clue { detail, ..sign(Sign::Wording, likeness) }));
        }
    }

    fn charge(&self, clues: Vec<Clue>, stance: &Stance, debts: &mut Debts<'_>) -> Vec<Mark> {
        let mark = |clue: Clue, debts: &mut Debts<'_>| {
            let ignored = self.is_ignored(&clue, stance);
            let cost = if ignored { 0.0 } else { debts.charge(&clue) };
            let is_shown = clue.span.is_some() || cost >= SMALLEST_SHOWN || ignored;
            is_shown.then(|| Mark::new(clue, cost, ignored))
        };
        let mut marks = Vec::from_iter(clues.into_iter().filter_map(|clue| mark(clue, debts)));
        if !marks.is_empty() {
            marks.extend(mark(debts.pairing(), debts));
        }
        marks
    }

    /// Whether a clue shows that the sender wants something.
    fn is_pitch(&self, clue: &Clue, guess: Guess) -> bool {
        let term = self.dictionary.term(clue.term);
        let is_named = term.role == Role::Ask || matches!(clue.source, Source::Scheme(_));
        let is_guessed = (guess.from_story && term.role == Role::Story)
            || (guess.from_wording && clue.term == self.dictionary.sign(Sign::Wording));
        term.cost > 0.0 && (is_named || is_guessed)
    }

    fn is_ignored(&self, clue: &Clue, stance: &Stance) -> bool {
        stance.ignored.contains(&self.dictionary.term(clue.term).id)
    }

    fn is_cue(&self, clue: &Clue) -> bool {
        self.dictionary.term(clue.term).role == Role::Cue
    }
}

impl Tenure {
    /// Counts one more message, and gives the trust before any cost.
    fn earn(&mut self, parts: InitialTrust, now: Option<Timestamp>) -> f32 {
        (self.messages, self.since) = (self.messages + 1, self.since.or(now));
        let initial =
            if self.is_established(now) { parts.established() } else { parts.of_newcomer() };
        trust::earned(initial, self.messages)
    }

    /// A guess is made readily only of a newcomer's first links, numbers and sums.
    fn guess(&self, score: Score, has_hook: bool, now: Option<Timestamp>) -> Guess {
        let only_wording = |from_wording| Guess { from_story: false, from_wording };
        if !has_hook {
            only_wording(score.whole >= MARGIN_WITHOUT_HOOK)
        } else if self.hooks >= HABITUAL_HOOKS {
            only_wording(score.by_words >= MARGIN_IF_FAMILIAR)
        } else if self.is_established(now) {
            only_wording(score.whole >= MARGIN_IF_FAMILIAR)
        } else {
            Guess { from_story: true, from_wording: score.whole >= 0.0 }
        }
    }

    fn is_established(&self, now: Option<Timestamp>) -> bool {
        self.since
            .zip(now)
            .is_some_and(|(since, now)| now.as_second() - since.as_second() >= PROBATION)
    }
}
