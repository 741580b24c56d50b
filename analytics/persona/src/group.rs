//! Bottom-up: gathers loose profiles into personae by their core elements.

use std::{cmp::Reverse, collections::BTreeSet};

use serde::Serialize;

use crate::{
    Error, Mapping, Persona,
    findings::Findings,
    likeness::Words,
    mapping::Core,
    names::{ByName, Name, Names},
    packed::Packed,
};

/// The weight of evidence at which two profiles are one persona's.
const ENOUGH: i64 = 3;
/// A profile is compared with this many others in each sorted order, not with all.
const NEIGHBOURS: usize = 8;
/// Nobody has more, and a join compares all that are joined.
const MAX_PROFILES: usize = 200;

/// Profiles that seem to be one persona's.
#[derive(Debug)]
#[non_exhaustive]
pub struct Group {
    /// Its id is `persona-` and a number.
    pub persona: Persona,
    /// Where its profiles came from.
    pub members: Vec<Member>,
}

/// One profile of a [`Group`].
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Member {
    /// The id that it came with.
    pub id: String,
    /// Its site, as it was written.
    pub site: String,
}

struct Loose {
    id: String,
    /// The site as it was written, and by the mapping's name for it.
    written: Name,
    site: Name,
    fields: Packed,
    core: ByName<Words>,
}

/// Takes every profile apart from its persona, and groups them anew in order of first appearance.
/// No group has two profiles on one site, or two whose evidence is on balance against them.
pub fn group(
    personae: impl IntoIterator<Item = Persona>,
    mapping: &Mapping,
) -> Result<impl Iterator<Item = Group>, Error> {
    let (mut loose, mut names) = (Vec::new(), Names::default());
    for Persona { id, profiles, .. } in personae {
        for profile in profiles {
            let mut alone = Persona { id: id.clone(), label: None, profiles: [profile].into() };
            if let Some((site, found)) = Findings::by_site(&alone, mapping)?.pop_first()
                && let Some((written, fields)) = alone.profiles.pop_first()
            {
                loose.push(Loose {
                    id: alone.id,
                    written: names.name(&written),
                    site: names.name(&site),
                    fields: Packed::of_fields(fields),
                    core: names.map(found.core),
                });
            }
        }
    }
    let mut homes = Vec::from_iter(0..loose.len());
    let mut groups = Vec::from_iter(homes.iter().map(|&at| vec![at]));
    for (_, a, b) in matches(&loose, mapping) {
        let (kept, joined) = (homes[a].min(homes[b]), homes[a].max(homes[b]));
        let fit = |a: usize, b: usize| evidence(&loose[a], &loose[b], mapping) >= Some(0);
        if groups[kept].len() + groups[joined].len() <= MAX_PROFILES
            && groups[kept].iter().all(|&a| groups[joined].iter().all(|&b| fit(a, b)))
        {
            let moved = std::mem::take(&mut groups[joined]);
            moved.iter().for_each(|&at| homes[at] = kept);
            groups[kept].extend(moved);
        }
    }
    let gather = move |(group, number): (Vec<usize>, usize)| {
        let mut persona = Persona { id: format!("persona-{number}"), ..Persona::default() };
        let mut members = Vec::new();
        for at in group {
            let Loose { id, written, fields, .. } = &loose[at];
            members.push(Member { id: id.clone(), site: written.trim().to_owned() });
            persona.profiles.insert(written.to_string(), fields.fields());
        }
        Group { persona, members }
    };
    Ok(groups.into_iter().filter(|group| !group.is_empty()).zip(1..).map(gather))
}

/// The pairs with enough evidence, the strongest first, found by the sorted-neighbourhood method.
fn matches(loose: &[Loose], mapping: &Mapping) -> BTreeSet<(Reverse<i64>, usize, usize)> {
    let telling = || mapping.rules.core.iter().filter(|(_, core)| core.same > 0);
    let mut matches = BTreeSet::new();
    for (first, core) in telling() {
        // Namesakes are sorted by each weaker element in turn, so that likely pairs stay neighbours.
        let helps = |weaker: &Core| i64::from(core.same) < ENOUGH && weaker.same <= core.same;
        for (second, _) in telling().filter(|(name, weaker)| *name == first || helps(weaker)) {
            for order in core.compare.orders() {
                let keyed = loose.iter().enumerate().filter_map(|(at, profile)| {
                    Some((profile.core.get(first).map(order)?, profile.core.get(second)?, at))
                });
                let sorted =
                    Vec::from_iter(BTreeSet::from_iter(keyed).into_iter().map(|own| own.2));
                matches.extend(neighbours(&sorted).filter_map(|(a, b)| {
                    let weight = evidence(&loose[a], &loose[b], mapping)?;
                    (weight >= ENOUGH).then_some((Reverse(weight), a.min(b), a.max(b)))
                }));
            }
        }
    }
    matches
}

fn neighbours(sorted: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    let after = |place: usize| sorted[place + 1..].iter().take(NEIGHBOURS);
    sorted.iter().enumerate().flat_map(move |(place, &a)| after(place).map(move |&b| (a, b)))
}

/// `None` for two profiles on one site.
fn evidence(a: &Loose, b: &Loose, mapping: &Mapping) -> Option<i64> {
    let weights = a.core.iter().filter_map(|(element, own)| {
        let (other, core) = (b.core.get(element)?, mapping.rules.core.get(element)?);
        Some(i64::from(if core.compare.same(own, other) { core.same } else { core.different }))
    });
    (a.site != b.site).then(|| weights.sum())
}
