//! Screening a friend request by the paper's two thresholds.

use jiff::{Timestamp, civil::Date, tz::TimeZone};
use serde::{Deserialize, Serialize};
use tapestry_import::table;

use super::{
    Network, patterns,
    ties::{self, Tie},
};
use crate::{Error, Profile, Result, profile::taxonomy};

const PROFILE_THRESHOLD: f32 = 0.25;
const MUTUAL_THRESHOLD: f32 = 0.02;
const NAME: &[&str] = &["name", "friend"];
const SINCE: &[&str] = &["since", "date"];

/// What somebody's public profile shows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Card {
    /// What they say of themselves.
    pub profile: Profile,
    /// The friends that can be seen.
    pub friends: Vec<Friend>,
    /// How many friends they have, where not all can be seen.
    pub total_friends: Option<usize>,
}

/// An entry in somebody's list of friends.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Friend {
    /// As the user's conversations have it.
    pub name: String,
    /// When they became friends, if that is known.
    pub since: Option<Timestamp>,
}

/// How a friend request fares.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Screening {
    /// What to do.
    pub decision: Decision,
    /// How like the user's their profile is, from 0 to 1.
    pub profile: f32,
    /// What `profile` must reach.
    pub profile_threshold: f32,
    /// The paper's N.
    pub mutual_friends: usize,
    /// The paper's T: all their friends.
    pub total_friends: usize,
    /// What N/T must reach.
    pub mutual_threshold: f32,
    /// Whether those mutual friends were made in a rush, and so do not count.
    pub infiltration: bool,
}

/// What to do with a friend request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Decision {
    /// It reaches both thresholds.
    Accept,
    /// It reaches one, so the user must judge.
    Ask,
    /// It reaches neither.
    Reject,
}

impl Card {
    pub(crate) fn screen(&self, own: &Profile, network: &Network) -> Screening {
        let ties = self.ties(network);
        let total_friends = self.total_friends.unwrap_or(0).max(self.friends.len());
        let (profile, infiltration) =
            (taxonomy::resemblance(own, &self.profile), patterns::infiltration(&ties).is_some());
        let share = ties.len() as f32 / total_friends.max(1) as f32;
        Screening {
            decision: match (
                profile >= PROFILE_THRESHOLD,
                share >= MUTUAL_THRESHOLD && !infiltration,
            ) {
                (true, true) => Decision::Accept,
                (false, false) => Decision::Reject,
                _ => Decision::Ask,
            },
            profile,
            profile_threshold: PROFILE_THRESHOLD,
            mutual_friends: ties.len(),
            total_friends,
            mutual_threshold: MUTUAL_THRESHOLD,
            infiltration,
        }
    }

    pub(super) fn ties(&self, network: &Network) -> Vec<Tie> {
        let tie = |Friend { name, since }: &Friend| {
            let mut namesakes = network.directory.named(name).iter();
            let &friend = namesakes.find(|&&person| network.contacts[person].sent > 0)?;
            Some(Tie { friend, reached: *since, group: None })
        };
        let mut ties = self.friends.iter().filter_map(tie).collect();
        ties::distinct(&mut ties);
        ties
    }
}

impl Friend {
    /// Reads a table with the column `name`, and perhaps `since`.
    #[cfg(feature = "files")]
    pub fn read_all(path: &std::path::Path) -> Result<Vec<Self>> {
        let text = tapestry_import::text::read(path, None);
        Self::parse_all(&text.map_err(|why| Error::File(why.to_string()))?.content)
    }

    /// Reads the text of a table with the column `name`, and perhaps `since`.
    pub fn parse_all(text: &str) -> Result<Vec<Self>> {
        let rows = table::rows(text, &[NAME]).ok_or_else(|| {
            Error::File(
                "expected CSV or JSON Lines with the column `name`, and perhaps `since`".into(),
            )
        })?;
        let mut friends = Vec::new();
        for row in rows {
            let row = row.map_err(|why| Error::File(why.to_string()))?;
            let misdated =
                || Error::File(format!("line {}: write the date as YYYY-MM-DD", row.line));
            let since = row.get(SINCE).filter(|since| !since.is_empty());
            let since = since.map(|since| instant(since).ok_or_else(misdated)).transpose()?;
            let name = row.get(NAME).filter(|name| !name.is_empty());
            friends.extend(name.map(|name| Self { name: name.into(), since }));
        }
        Ok(friends)
    }
}

fn instant(text: &str) -> Option<Timestamp> {
    let of_date =
        || TimeZone::UTC.to_timestamp(text.replace('/', "-").parse::<Date>().ok()?.into()).ok();
    text.parse().ok().or_else(of_date).or_else(|| table::time(text, None).ok()?)
}
