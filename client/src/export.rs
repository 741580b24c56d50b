//! Which of an export's items become evidence.

use std::collections::BTreeSet;

use jiff::Timestamp;
use tapestry_import::{Export, kind};
use tapestry_ledger::{Days, Invalid, Kind};

use crate::{Activity, Client, Committed, Error, LATE_AFTER, Result, Wallet, calendar};

/// What the subject wants committed. By default, the public items of every day.
#[derive(Clone, Copy, Debug)]
pub struct Selection {
    private: bool,
    days: Days,
}

/// What a [`Selection`] took, and left.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Chosen {
    /// To be committed.
    pub activities: Vec<Activity>,
    /// How many items were left out for being private.
    pub private_left_out: usize,
}

impl Default for Selection {
    fn default() -> Self {
        Self { private: false, days: Days::ALL }
    }
}

impl Selection {
    /// Whether what was written for chosen readers is taken too.
    #[must_use]
    pub fn with_private(self, private: bool) -> Self {
        Self { private, ..self }
    }

    /// Takes only what was written on these days.
    #[must_use]
    pub fn within(self, days: Days) -> Self {
        Self { days, ..self }
    }

    /// The only way from what was imported to what is committed.
    pub fn choose(self, imported: &[tapestry_import::Activity]) -> Chosen {
        let is_allowed = |item: &&tapestry_import::Activity| self.private || !item.is_private();
        let allowed = || imported.iter().filter(is_allowed);
        let activities =
            allowed().filter(|item| self.days.contains(calendar::day_of(item.time))).map(activity);
        let private_left_out = imported.len() - allowed().count();
        Chosen { activities: activities.collect(), private_left_out }
    }
}

fn activity(imported: &tapestry_import::Activity) -> Activity {
    let mut activity = Activity::new(imported.time, &imported.kind, &imported.text)
        .identified_by(imported.identity())
        .private_if(imported.is_private());
    activity.formerly = imported.formerly().map(|former| Box::new(self::activity(former)));
    activity
}

impl Client {
    /// Commits what was chosen from an export, with this client's [encoder](Self::encoder).
    pub async fn commit_chosen(&self, wallet: &Wallet, chosen: &Chosen) -> Result<Committed> {
        self.commit(wallet, self.encoder()?, &chosen.activities).await
    }
}

/// Whether `time` is so long ago that the ledger, seeing it now, would prove nothing of it.
pub fn would_be_late(time: Timestamp) -> bool {
    time < calendar::timestamp(calendar::now().minus(LATE_AFTER))
}

/// The export's activities that are to become evidence: the public ones, and the rest if `private`.
pub fn evidence(export: &Export, private: bool) -> Vec<Activity> {
    Selection::default().with_private(private).choose(&export.activities).activities
}

/// The kinds that a person means by a list like `Posts, replies`. None, or `all`, means all.
///
/// A plural stays beside the importer's own kind, since a plain file may use it as it is.
pub fn kinds_named(list: &str) -> Result<BTreeSet<Kind>> {
    const OTHER_NAMES: [(&str, &[&str]); 6] = [
        (kind::POST, &["posts", "tweet", "tweets", "toot", "toots"]),
        (kind::REPLY, &["replies", "comment", "comments"]),
        (kind::ARTICLE, &["articles"]),
        (kind::COMMIT, &["commits"]),
        (kind::MESSAGE, &["messages"]),
        (kind::EMAIL, &["emails", "e-mail", "e-mails", "mail"]),
    ];
    let mut kinds = BTreeSet::new();
    for typed in list.split([',', ';']).filter(|typed| !typed.trim().is_empty()) {
        let typed = kind::normalise(typed).unwrap_or_default();
        let meant = OTHER_NAMES.iter().find(|(_, names)| names.contains(&typed.as_str()));
        for name in [typed.as_str()].into_iter().chain(meant.map(|(kind, _)| *kind)) {
            kinds.insert(name.parse().map_err(|why: Invalid| Error::Mistake(why.to_string()))?);
        }
    }
    Ok(if list.trim().eq_ignore_ascii_case("all") { BTreeSet::new() } else { kinds })
}
