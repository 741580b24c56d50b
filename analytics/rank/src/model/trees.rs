//! A decision tree in which every question, and not only the last, adds a step to the score.
//!
//! The step belongs to the attribute that was asked about, which makes reasons exact. An account
//! that lacks the attribute takes no step, and is asked other questions instead.

use serde::{Deserialize, Serialize};

use super::Attribute;
use crate::attributes::Values;

/// The root comes first, and every split before its children.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tree(pub(super) Vec<Split>);

#[derive(Serialize, Deserialize)]
pub(super) struct Split {
    pub(super) attribute: Attribute,
    pub(super) threshold: f32,
    /// For a value up to the threshold, and for one above it.
    pub(super) steps: [f32; 2],
    /// The next split on each side, or 0 for none.
    pub(super) next: [u16; 2],
    /// The next split without a value. Version 1 has none.
    #[serde(default)]
    pub(super) otherwise: u16,
}

impl Tree {
    pub(super) fn walk(&self, values: &Values, step: impl FnMut(Attribute, f32)) {
        let is_above = |_, split: &Split| {
            let value = values[split.attribute.index()];
            (!value.is_nan()).then_some(value > split.threshold)
        };
        self.follow(is_above, step);
    }

    /// `is_above` answers a split, which it gets with its index, or has no value for it.
    #[inline]
    pub(super) fn follow(
        &self,
        is_above: impl Fn(usize, &Split) -> Option<bool>,
        mut step: impl FnMut(Attribute, f32),
    ) {
        let mut at = 0;
        while let Some(split) = self.0.get(at) {
            at = match is_above(at, split).map(usize::from) {
                Some(side) => {
                    step(split.attribute, split.steps[side]);
                    split.next[side].into()
                }
                None => split.otherwise.into(),
            };
            if at == 0 {
                return;
            }
        }
    }

    pub(super) fn attributes(&self) -> impl Iterator<Item = Attribute> {
        self.0.iter().map(|split| split.attribute)
    }

    /// Whether every walk ends, with a finite score.
    pub(super) fn is_sound(&self) -> bool {
        self.0.iter().enumerate().all(|(at, split)| {
            let leads_on = |&next: &u16| next == 0 || (at + 1..self.0.len()).contains(&next.into());
            split.next.iter().chain([&split.otherwise]).all(leads_on)
                && split.steps.iter().all(|step| step.is_finite())
        })
    }
}
