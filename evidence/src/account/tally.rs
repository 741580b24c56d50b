//! From members' statements to one account, on which fewer than a third of them can bend nothing.

use std::collections::BTreeMap;

use tapestry_ledger::{Day, Network, PublicKey, Roster, Signed, Time};

use super::{Address, Month, Usage, Volume, Vouch};
use crate::calendar;

/// A statement counts only if it is witnessed within so many days of its own. So an old one cannot
/// be committed again to pass for a new check.
pub const FRESH_DAYS: i32 = 7;

/// An account that over two thirds of the members vouched for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Account {
    /// The domain whose word the dates are.
    pub host: String,
    /// When it was made. `None` if the host lends no dates, and only control is shown.
    pub created: Option<Month>,
    /// Each month from its making to the last check.
    pub months: BTreeMap<Month, Usage>,
    /// How many keys it has stood for, this one included.
    pub keys: u32,
    /// Since when this key has held it, with no other in between.
    pub held_since: Day,
    /// When the members last looked.
    pub checked: Day,
    /// How many members' statements are counted.
    pub members: usize,
    /// Its address: for its own subject, and for a verifier who asked and was granted it.
    pub name: Option<Address>,
    /// One for each of those members.
    pub(super) statements: Vec<Signed<Vouch>>,
}

impl Account {
    /// Tallies statements about one of `subject`'s accounts, witnessed together at `witnessed` when
    /// the members were `roster`'s. `None` unless those that hold are a quorum's.
    pub fn vouched_by(
        network: &Network,
        subject: PublicKey,
        roster: &Roster,
        witnessed: Time,
        mut statements: Vec<Signed<Vouch>>,
    ) -> Option<Self> {
        let seen_on = calendar::day_of(calendar::timestamp(witnessed));
        let name = statements.first()?.body.name;
        // A day's grace, for a member whose clock is past midnight before the miner's.
        let fresh = seen_on.0 - FRESH_DAYS..=seen_on.0 + 1;
        statements.retain(|statement| {
            let vouch = &statement.body;
            (vouch.subject == subject && vouch.name == name && fresh.contains(&vouch.day.0))
                && roster.is_member(statement.signer)
                && statement.check(network).is_ok()
        });
        statements.sort_by_key(|it| (it.signer, std::cmp::Reverse(it.body.keys)));
        statements.dedup_by_key(|statement| statement.signer);
        if !is_quorum(roster, &statements) {
            return None;
        }

        // Liars are under half of any quorum, so each median lies between two honest values. Of
        // two middle values, the one that proves less is taken.
        let vouches = || statements.iter().map(|statement| &statement.body);
        let checked = lower_median(vouches().map(|it| it.day)).min(seen_on);
        let created = upper_median(vouches().map(|it| it.created.unwrap_or(Month(u16::MAX))));
        let created = Some(created).filter(|created| *created <= Month::of(checked));
        let host = lower_median(vouches().map(|it| &it.host));
        // A name has no middle, so this one must be a majority's.
        if 2 * vouches().filter(|it| it.host == *host).count() <= statements.len() {
            return None;
        }
        let months = created.into_iter().flat_map(|created| created.0..=Month::of(checked).0);
        Some(Self {
            host: host.clone(),
            created,
            months: months.map(Month).map(|month| (month, usage(&statements, month))).collect(),
            // Two quorums may share only one honest member, and only it has seen both keys.
            keys: vouches().map(|it| it.keys).max()?,
            held_since: upper_median(vouches().map(|it| it.held_since)).min(checked),
            checked,
            members: statements.len(),
            name: None,
            statements,
        })
    }

    /// The same account, less any statement whose count of keys a quorum can do without. One liar
    /// could otherwise make an honest account look bought. This hides nothing, since a subject
    /// chooses what to commit anyway, and every quorum holds a member who saw each earlier key.
    pub fn without_outliers(self, network: &Network, roster: &Roster, now: Time) -> Self {
        let mut kept = self.statements.clone();
        kept.sort_by_key(|statement| statement.body.keys);
        let needed = (1..=kept.len()).find(|&count| is_quorum(roster, &kept[..count]));
        let fewest = needed.map_or(self.keys, |count| kept[count - 1].body.keys);
        kept.retain(|statement| statement.body.keys <= fewest);
        let subject = self.statements[0].body.subject;
        Self::vouched_by(network, subject, roster, now, kept).unwrap_or(self)
    }

    /// In how many months it is known to have posted.
    pub fn active_months(&self) -> usize {
        self.months.values().filter(|usage| usage.volume.is_active()).count()
    }

    /// Whether any month's activity is known.
    pub fn shows_activity(&self) -> bool {
        self.months.values().any(|usage| usage.volume != Volume::Unknown)
    }

    /// The months in which the writer seems to be somebody else.
    pub fn unusual_months(&self) -> impl Iterator<Item = Month> {
        self.months.iter().filter(|(_, usage)| usage.unusual).map(|(month, _)| *month)
    }

    /// Whether any member knows the two for one account. A liar can only make two look like one.
    pub(super) fn is_same_as(&self, other: &Self) -> bool {
        let agree = |a: &Signed<Vouch>, b: &Signed<Vouch>| {
            a.body.name == b.body.name || (a.signer == b.signer && a.body.alias == b.body.alias)
        };
        self.statements.iter().any(|a| other.statements.iter().any(|b| agree(a, b)))
    }
}

/// Of the present members alone: those who are only joining have looked at nothing yet.
fn is_quorum(roster: &Roster, statements: &[Signed<Vouch>]) -> bool {
    let present = Roster { incoming: None, ..roster.clone() };
    present.has_quorum(|key| statements.iter().any(|statement| statement.signer == key))
}

fn usage(statements: &[Signed<Vouch>], month: Month) -> Usage {
    let seen = |Signed { body: vouch, .. }: &Signed<Vouch>| {
        let ago = Month::of(vouch.day).0.checked_sub(month.0);
        ago.and_then(|ago| vouch.months.get(usize::from(ago)).copied()).unwrap_or_default()
    };
    Usage {
        volume: lower_median(statements.iter().map(|it| seen(it).volume)),
        unusual: lower_median(statements.iter().map(|it| seen(it).unusual)),
    }
}

fn lower_median<T: Ord>(values: impl Iterator<Item = T>) -> T {
    let mut values = Vec::from_iter(values);
    values.sort();
    values.swap_remove((values.len() - 1) / 2)
}

fn upper_median<T: Ord>(values: impl Iterator<Item = T>) -> T {
    lower_median(values.map(std::cmp::Reverse)).0
}
