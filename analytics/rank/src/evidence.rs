//! What a file may give of an account, or lack. Attributes are made of it.

use crate::account::Account;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Evidence {
    Statuses,
    Followers,
    Followees,
    Friends,
    Favourites,
    Verified,
    ChangedProfile,
    Posts,
    /// Enough to tell whether they repeat.
    ManyPosts,
    Times,
}

impl Evidence {
    pub(crate) const ALL: [Self; 10] = [
        Self::Statuses,
        Self::Followers,
        Self::Followees,
        Self::Friends,
        Self::Favourites,
        Self::Verified,
        Self::ChangedProfile,
        Self::Posts,
        Self::ManyPosts,
        Self::Times,
    ];

    /// The column that gives it, if it has one to itself.
    pub(crate) fn column(self) -> Option<&'static str> {
        Some(match self {
            Self::Statuses => "statuses",
            Self::Followers => "followers",
            Self::Followees => "followees",
            Self::Friends => "friends",
            Self::Favourites => "favourites",
            Self::Verified => "verified",
            Self::ChangedProfile => "changed_profile",
            Self::Posts => "text",
            Self::Times => "time",
            Self::ManyPosts => return None,
        })
    }

    /// Whether the account has anything in that column.
    pub(crate) fn is_in(self, account: &Account) -> bool {
        let profile = &account.profile;
        match self {
            Self::Statuses => profile.statuses.is_some(),
            Self::Followers => profile.followers.is_some(),
            Self::Followees => profile.followees.is_some(),
            Self::Friends => profile.friends.is_some(),
            Self::Favourites => profile.favourites.is_some(),
            Self::Verified => profile.verified.is_some(),
            Self::ChangedProfile => profile.changed_profile.is_some(),
            Self::Posts | Self::ManyPosts => account.writing.is_some(),
            Self::Times => !account.timing.is_empty(),
        }
    }
}
