//! All that is kept of an account: a tally of fixed size, which merges with others in any order.

mod post;
mod row;
mod sketch;
mod timing;
mod writing;

use std::{fmt, hint::black_box};

use borsh::{BorshDeserialize, BorshSerialize};
use data_encoding::BASE64;
use serde::Serialize;

pub(crate) use self::{
    post::Count,
    row::{SCHEMA, handles},
    timing::Timing,
    writing::Writing,
};

/// Changes with the layout of a tally, or with anything that is counted in it.
const TALLY_VERSION: &str = "tally1:";

/// What an account is known, or predicted, to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Label {
    /// A person or an organisation.
    Genuine,
    /// A program, or a fake.
    Bot,
}

impl fmt::Display for Label {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(if *self == Self::Bot { "bot" } else { "genuine" })
    }
}

#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Account {
    labels: Labels,
    pub(crate) profile: Profile,
    /// In lower case, and perhaps with repeats until [`Self::tidy`].
    pub(crate) interests: Vec<String>,
    pub(crate) writing: Option<Box<Writing>>,
    pub(crate) timing: Timing,
}

/// Every label that the rows gave. Only training minds a wrong one.
#[derive(Clone, Copy, Default, BorshSerialize, BorshDeserialize)]
struct Labels {
    genuine: bool,
    bot: bool,
    unknown: bool,
}

/// Where rows disagree the largest value wins, since counts mostly grow.
#[derive(Default, BorshSerialize, BorshDeserialize)]
pub(crate) struct Profile {
    pub(crate) statuses: Option<u64>,
    pub(crate) followers: Option<u64>,
    pub(crate) followees: Option<u64>,
    pub(crate) friends: Option<u64>,
    pub(crate) favourites: Option<u64>,
    pub(crate) verified: Option<bool>,
    pub(crate) changed_profile: Option<bool>,
}

impl Account {
    pub(crate) fn label(&self) -> Result<Option<Label>, &'static str> {
        match self.labels {
            Labels { unknown: true, .. } => Err(
                "has a label other than `genuine` or `bot`; for 0 and 1, call the column `is_bot`",
            ),
            Labels { genuine: true, bot: true, .. } => {
                Err("is labelled both `genuine` and `bot`; keep one")
            }
            Labels { genuine: true, .. } => Ok(Some(Label::Genuine)),
            Labels { bot, .. } => Ok(bot.then_some(Label::Bot)),
        }
    }

    /// Leaves `other` spent. It is borrowed, since moving it would cost a copy for every row.
    pub(crate) fn merge(&mut self, other: &mut Self) {
        self.labels.genuine |= other.labels.genuine;
        self.labels.bot |= other.labels.bot;
        self.labels.unknown |= other.labels.unknown;
        self.profile.merge(&other.profile);
        // Every row may repeat the interests, so they are tidied whenever they would need more room.
        if self.interests.len() + other.interests.len() > self.interests.capacity() {
            self.tidy();
            self.interests.reserve(self.interests.len());
        }
        self.interests.append(&mut other.interests);
        match (&mut self.writing, &mut other.writing) {
            (Some(own), Some(more)) => own.merge(more),
            (own @ None, first) => *own = first.take(),
            (Some(_), None) => {}
        }
        self.timing.merge(&other.timing);
    }

    pub(crate) fn posts(&self) -> u32 {
        self.writing.as_ref().map_or(0, |writing| writing.posts)
    }

    /// Brings what a merge will need into the cache.
    pub(crate) fn warm(&self) {
        black_box((
            self.labels,
            self.profile.statuses,
            self.writing.as_deref().map(Writing::glance),
        ));
    }

    pub(crate) fn tidy(&mut self) {
        self.interests.sort_unstable();
        self.interests.dedup();
    }

    pub(crate) fn to_tally(&self) -> String {
        let mut tally = String::from(TALLY_VERSION);
        // Writing to memory cannot fail.
        BASE64.encode_append(&borsh::to_vec(self).unwrap_or_default(), &mut tally);
        tally
    }

    fn from_tally(tally: &str) -> Result<Self, String> {
        let encoded = tally
            .strip_prefix(TALLY_VERSION)
            .ok_or("is not from this version of `rank tally`; make it again")?;
        let account =
            BASE64.decode(encoded.as_bytes()).ok().and_then(|bytes| borsh::from_slice(&bytes).ok());
        account.ok_or_else(|| "is damaged; make it again".into())
    }
}

impl Profile {
    fn merge(&mut self, other: &Self) {
        *self = Self {
            statuses: self.statuses.max(other.statuses),
            followers: self.followers.max(other.followers),
            followees: self.followees.max(other.followees),
            friends: self.friends.max(other.friends),
            favourites: self.favourites.max(other.favourites),
            verified: self.verified.max(other.verified),
            changed_profile: self.changed_profile.max(other.changed_profile),
        };
    }
}
