//! What to warn of once a whole file is scored.

use std::collections::BTreeMap;

use tapestry_persona::{Assessment, OneSided, Side};

const FIELDS_NAMED: usize = 20;

#[derive(Default)]
pub(super) struct Doubts {
    personae: usize,
    unsure: usize,
    one_sided: BTreeMap<OneSided, usize>,
}

impl Doubts {
    pub(super) fn add(&mut self, assessment: &Assessment<'_>) {
        self.personae += 1;
        self.unsure += usize::from(assessment.unsure);
        for field in &assessment.one_sided {
            *self.one_sided.entry(field.clone()).or_default() += 1;
        }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let Self { personae, unsure, one_sided } = self;
        let line =
            |(field, count)| format!("{field}: not held against anybody ({count} of {personae})");
        let mut warnings = Vec::from_iter(one_sided.iter().take(FIELDS_NAMED).map(line));
        if one_sided.len() > FIELDS_NAMED {
            let more = one_sided.len() - FIELDS_NAMED;
            warnings.push(format!("only one side has {more} more fields"));
        }
        if one_sided.keys().any(|own| own.only_in == Side::Persona && own.field.is_none()) {
            warnings.push(
                "to compare accounts with those of another site, name that one with --site".into(),
            );
        }
        if *unsure > 0 {
            warnings.push(format!("the template is unsure of {unsure} of {personae} personae"));
        }
        warnings
    }
}
