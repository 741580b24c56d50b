//! Rows that name a platform's account by its handle, as a file of labels often does.
//!
//! A handle can pass to another account, and recurs across servers. So it stands for an account
//! only if no other in the input has had it.

use std::collections::{HashMap, HashSet};

use crate::Accounts;

/// More would not be read.
const MOST_NAMED: usize = 3;

/// What to do with the rows that name a handle.
#[derive(Default)]
pub(crate) struct Joins {
    /// The index of such rows among the accounts, and that of the account which they belong to.
    pub(crate) moves: Vec<(usize, usize)>,
    pub(crate) shared: SharedHandles,
    pub(crate) warnings: Vec<String>,
}

/// The handles that several accounts have had.
#[derive(Default)]
pub(crate) struct SharedHandles(HashSet<String>);

impl Joins {
    pub(crate) fn of(accounts: &Accounts) -> Self {
        let holders = holders(accounts);
        if holders.is_empty() {
            return Self::default();
        }
        let (mut moves, mut unclear) = (Vec::new(), Vec::new());
        for index in (0..accounts.len()).filter(|&index| may_be_a_handle(accounts, index)) {
            match holders.get(&folded(accounts.name(index))).map(Vec::as_slice) {
                Some(&[holder]) => moves.push((index, holder)),
                Some(several) => unclear.push((index, several)),
                None => {}
            }
        }
        let joined = moves.first().map(|&(handle, holder)| {
            let (handle, holder) = (accounts.name(handle), accounts.name(holder));
            format!(
                "handles taken for the accounts that have them: {}. The first is {handle:?}, for {holder:?}",
                moves.len()
            )
        });
        let apart = unclear.first().map(|&(handle, several)| {
            let names = several.iter().take(MOST_NAMED).map(|&at| format!("{:?}", accounts.name(at)));
            format!(
                "handles that several accounts have, whose rows join none of them: {}. The first is {:?}; write the one that it means, such as {}",
                unclear.len(),
                accounts.name(handle),
                Vec::from_iter(names).join(" or ")
            )
        });
        let shared = holders.into_iter().filter(|(_, holders)| holders.len() > 1);
        Self {
            moves,
            shared: SharedHandles(shared.map(|(handle, _)| handle).collect()),
            warnings: joined.into_iter().chain(apart).collect(),
        }
    }
}

impl SharedHandles {
    pub(crate) fn contains(&self, handle: &str) -> bool {
        self.0.contains(&folded(handle))
    }
}

/// For each handle, the accounts that have had it.
fn holders(accounts: &Accounts) -> HashMap<String, Vec<usize>> {
    let mut holders = HashMap::<_, Vec<_>>::new();
    for index in 0..accounts.len() {
        for handle in accounts.handles(index) {
            let known = holders.entry(folded(handle)).or_default();
            known.extend((known.last() != Some(&index)).then_some(index));
        }
    }
    holders
}

/// A number is an id, though somebody may have chosen the same digits for a handle.
fn may_be_a_handle(accounts: &Accounts, index: usize) -> bool {
    accounts.known_as(index).is_none()
        && !accounts.name(index).bytes().all(|byte| byte.is_ascii_digit())
}

/// No platform tells handles apart by their case.
fn folded(handle: &str) -> String {
    handle.trim_start_matches('@').to_lowercase()
}
