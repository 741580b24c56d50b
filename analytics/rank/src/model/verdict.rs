//! Whether a model's opinion of an account is good enough to act on.
//!
//! With all the evidence that its examples had, the likelier label stands. The more an account
//! lacks, the longer the odds must be. Otherwise the model is unsure, and accuses nobody.

use super::{Effects, Model, Reason, Rules};
use crate::{
    Label,
    attributes::{ATTRIBUTES, Values},
};

/// ln 20. If the odds are true, evidence of twenty to one against a genuine account turns up for
/// at most one in twenty of them, whatever the evidence is (Markov's inequality).
const FULL_BAR: f64 = 3.0;
/// With this share of the usual evidence or less, the full bar applies.
const HALF: f64 = 0.5;
/// With less than this, no odds are long enough.
const LEAST_COVERAGE: f64 = 0.2;
/// The furthest from the prior that an unsure account's log-odds go.
const UNSURE_REACH: f64 = 0.25;

pub(crate) struct Verdict {
    /// `None` if the model cannot tell.
    pub(crate) label: Option<Label>,
    /// Of being genuine.
    pub(crate) log_odds: f64,
    effects: Effects,
}

impl Model {
    /// `is_unlike` says that the accounts around this one are unlike the examples. People are then
    /// unlike the people that it saw, and no odds that it gives can be believed.
    pub(crate) fn judge(&self, values: &Values, posts: u32, is_unlike: bool) -> Verdict {
        let is_strange = is_unlike || self.experience.is_far_out(values);
        let mut effects = self.believed(&self.rules, values, posts);
        let coverage = self.experience.coverage(values, posts);
        let label = self.label(&effects, coverage).filter(|_| !is_strange);
        if self.experience.is_guessed {
            // A model of version 1 keeps the figures that it always gave.
            effects = self.rules.effects(values);
        } else if label.is_none() {
            if let Some(fallback) = self.fallback.as_ref().filter(|_| is_strange) {
                effects = self.believed(fallback, values, posts);
            }
            // This keeps unsure accounts in their order, for whoever will look at the worst first.
            let shrink = UNSURE_REACH / (FULL_BAR + effects.iter().sum::<f64>().abs());
            effects = effects.map(|effect| shrink * effect);
        }
        Verdict { label, log_odds: self.rules.log_odds(&effects), effects }
    }

    /// The effects, with those of posts shrunk if the posts are few.
    fn believed(&self, rules: &Rules, values: &Values, posts: u32) -> Effects {
        let (mut effects, belief) = (rules.effects(values), self.experience.belief(posts));
        let of_posts = effects.iter_mut().zip(ATTRIBUTES).filter(|(_, own)| own.is_of_posts());
        of_posts.for_each(|(effect, _)| *effect *= belief);
        effects
    }

    fn label(&self, effects: &Effects, coverage: f64) -> Option<Label> {
        let lack = ((1.0 - coverage) / (1.0 - HALF)).min(1.0);
        let prior = (self.genuine as f64 / self.bots as f64).ln();
        let odds = self.rules.log_odds(effects);
        // A line's bias stands for an average example, which an account with gaps need not be.
        let from_prior = odds + lack * (prior - f64::from(self.rules.bias));
        // The evidence must clear the bar by itself, so a label that is common gets no head start.
        if coverage < LEAST_COVERAGE {
            None
        } else if odds < 0.0 {
            (from_prior < lack * (prior - FULL_BAR).min(0.0)).then_some(Label::Bot)
        } else {
            (from_prior >= lack * (prior + FULL_BAR).max(0.0)).then_some(Label::Genuine)
        }
    }
}

impl Verdict {
    /// Every one, the strongest first.
    pub(crate) fn reasons(&self, values: &Values) -> Vec<Reason> {
        let reason = |index: usize| Reason {
            attribute: ATTRIBUTES[index].name,
            value: values[index],
            effect: self.effects[index] as f32,
        };
        let telling = (0..ATTRIBUTES.len()).filter(|&index| self.effects[index] != 0.0);
        let mut reasons = Vec::from_iter(telling.map(reason));
        reasons.sort_by(|a, b| b.effect.abs().total_cmp(&a.effect.abs()));
        reasons
    }
}
