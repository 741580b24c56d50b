//! Checks many entries at once, each by the signature rule that applies to it.

use crate::{
    Action, Entry, Hash, Invalid, Network, Rules, Statement,
    zip215::{self, Equation},
};

/// A larger batch saves no more, and one forgery has all of its batch checked again singly.
const BATCH: usize = 2048;
/// Fewer are quicker checked one by one.
const MIN_BATCH: usize = 3;

/// The verdict under `rules` on each of the `entries`, which come with their ids.
pub(crate) fn check_entries(
    entries: &[(Hash, &Entry)],
    network: &Network,
    rules: Rules,
) -> impl Iterator<Item = Result<(), Invalid>> {
    entries.chunks(BATCH).flat_map(move |batch| {
        let examine = |&(id, entry): &(Hash, &Entry)| examine(id, entry, network, rules);
        let examined: Vec<_> = batch.iter().map(examine).collect();
        let open = examined.iter().flatten().flatten();
        let all_hold = open.clone().count() >= MIN_BATCH && zip215::all_hold(open);
        examined.into_iter().zip(batch).map(move |(examined, (_, entry))| match examined? {
            Some(equation) if !(all_hold || equation.holds()) => Err(entry.forgery()),
            _ => Ok(()),
        })
    })
}

/// Checks all but a signature that may go in a batch, and gives that one's equation.
fn examine(
    id: Hash,
    entry: &Entry,
    network: &Network,
    rules: Rules,
) -> Result<Option<Equation>, Invalid> {
    let is_subjects = matches!(
        entry.body,
        Action::Commit(_) | Action::Erase(_) | Action::Revoke(_) | Action::Withdraw(_)
    );
    #[cfg(test)]
    let is_subjects =
        is_subjects && crate::tests::knobs::cheap_signature(entry.signer, id).is_none();
    if !is_subjects || rules < Rules::SECOND {
        return entry.check_as(id, network).map(|_| None);
    }
    entry.body.check(network)?;
    Equation::new(entry.signer, id, entry.signature).map(Some).ok_or_else(|| entry.forgery())
}

/// The same for one entry.
pub(crate) fn check_entry(
    id: Hash,
    entry: &Entry,
    network: &Network,
    rules: Rules,
) -> Result<(), Invalid> {
    check_entries(&[(id, entry)], network, rules).collect()
}
