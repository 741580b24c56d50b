//! The attributes of an account, by the names that models and reasons use. Any may be missing.

use crate::{
    account::{Account, Count, Writing},
    evidence::Evidence::{
        self, ChangedProfile, Favourites, Followees, Followers, Friends, ManyPosts, Posts,
        Statuses, Times, Verified,
    },
};

pub(crate) struct Attribute {
    pub(crate) name: &'static str,
    pub(crate) scale: Scale,
    /// It is missing without any one of these.
    pub(crate) needs: &'static [Evidence],
    measure: fn(&Account) -> Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Scale {
    /// From 0 up, with a long tail.
    Amount,
    /// From 0 to 1.
    Share,
    /// 0 or 1.
    Flag,
}

use Scale::{Amount, Flag, Share};

/// The paper's classifiers see the first ones: its twelve, and `followees`, which most platforms
/// publish instead of mutual friends.
pub(crate) const OF_THE_PAPER: usize = 13;

pub(crate) const ATTRIBUTES: &[Attribute] = &[
    new("characters", Amount, &[Posts], |a| mean(a, Count::Characters)),
    new("words", Amount, &[Posts], |a| mean(a, Count::Words)),
    new("questions", Share, &[Posts], |a| mean(a, Count::Questions)),
    new("exclamations", Share, &[Posts], |a| mean(a, Count::Exclamations)),
    new("capitals", Amount, &[Posts], |a| mean(a, Count::Capitals)),
    new("many_marks", Share, &[Posts], |a| mean(a, Count::ManyMarks)),
    new("statuses", Amount, &[Statuses], |a| Some(a.profile.statuses? as f64)),
    new("followers", Amount, &[Followers], |a| Some(a.profile.followers? as f64)),
    new("friends", Amount, &[Friends], |a| Some(a.profile.friends? as f64)),
    new("verified", Flag, &[Verified], |a| a.profile.verified.map(f64::from)),
    new("changed_profile", Flag, &[ChangedProfile], |a| a.profile.changed_profile.map(f64::from)),
    new("favourites", Amount, &[Favourites], |a| Some(a.profile.favourites? as f64)),
    new("followees", Amount, &[Followees], |a| Some(a.profile.followees? as f64)),
    // Proportions, which trees cannot form for themselves.
    new("followers_per_followee", Amount, &[Followers, Followees], |a| {
        per(a.profile.followers, a.profile.followees)
    }),
    new("followers_per_status", Amount, &[Followers, Statuses], |a| {
        per(a.profile.followers, a.profile.statuses)
    }),
    new("followees_per_status", Amount, &[Followees, Statuses], |a| {
        per(a.profile.followees, a.profile.statuses)
    }),
    new("favourites_per_status", Amount, &[Favourites, Statuses], |a| {
        per(a.profile.favourites, a.profile.statuses)
    }),
    new("favourites_per_followee", Amount, &[Favourites, Followees], |a| {
        per(a.profile.favourites, a.profile.followees)
    }),
    new("word_length", Amount, &[Posts], |a| mean_per(a, Count::Characters, Count::Words)),
    new("title_case", Share, &[Posts], |a| mean_per(a, Count::TitleWords, Count::Words)),
    // Habits
    new("links", Amount, &[Posts], |a| mean(a, Count::Links)),
    new("mentions", Amount, &[Posts], |a| mean(a, Count::Mentions)),
    new("hashtags", Amount, &[Posts], |a| mean(a, Count::Hashtags)),
    new("first_person", Amount, &[Posts], |a| mean(a, Count::FirstPerson)),
    new("digits", Amount, &[Posts], |a| mean(a, Count::Digits)),
    new("commas", Amount, &[Posts], |a| mean(a, Count::Commas)),
    new("full_stops", Amount, &[Posts], |a| mean(a, Count::FullStops)),
    new("colons", Amount, &[Posts], |a| mean(a, Count::Colons)),
    new("quotes", Amount, &[Posts], |a| mean(a, Count::Quotes)),
    new("apostrophes", Amount, &[Posts], |a| mean(a, Count::Apostrophes)),
    new("dashes", Amount, &[Posts], |a| mean(a, Count::Dashes)),
    new("line_breaks", Amount, &[Posts], |a| mean(a, Count::LineBreaks)),
    new("symbols", Amount, &[Posts], |a| mean(a, Count::Symbols)),
    new("emoji", Amount, &[Posts], |a| mean(a, Count::Emoji)),
    new("reposts", Share, &[Posts], |a| mean(a, Count::Reposts)),
    new("replies", Share, &[Posts], |a| mean(a, Count::Replies)),
    new("starts_lower_case", Share, &[Posts], |a| mean(a, Count::StartsLower)),
    new("ends_with_link", Share, &[Posts], |a| mean(a, Count::EndsWithLink)),
    new("ends_with_stop", Share, &[Posts], |a| mean(a, Count::EndsWithStop)),
    // Repetition
    new("repeated_posts", Share, &[Posts, ManyPosts], |a| writing(a)?.texts.repetition()),
    new("repeated_openings", Share, &[Posts, ManyPosts], |a| writing(a)?.openings.repetition()),
    new("repeated_endings", Share, &[Posts, ManyPosts], |a| writing(a)?.endings.repetition()),
    new("repeated_shapes", Share, &[Posts, ManyPosts], |a| writing(a)?.shapes.repetition()),
    new("repeated_words", Share, &[Posts, ManyPosts], |a| writing(a)?.words.repetition()),
    // Regularity
    new("length_variation", Amount, &[Posts], |a| variation(a, Count::Characters)),
    new("capitals_variation", Amount, &[Posts], |a| variation(a, Count::Capitals)),
    new("links_deviation", Amount, &[Posts], |a| writing(a)?.deviation(Count::Links)),
    new("mentions_deviation", Amount, &[Posts], |a| writing(a)?.deviation(Count::Mentions)),
    new("full_stops_deviation", Amount, &[Posts], |a| writing(a)?.deviation(Count::FullStops)),
    new("median_gap", Amount, &[Times], |a| a.timing.median_gap()),
    new("gap_variation", Amount, &[Times], |a| a.timing.gap_variation()),
    new("regular_gaps", Share, &[Times], |a| a.timing.regular_gaps()),
    new("night_posts", Share, &[Times], |a| a.timing.night_posts()),
];

/// An account's attributes in the order of [`ATTRIBUTES`], with NaN for the missing ones.
pub(crate) type Values = [f32; ATTRIBUTES.len()];

pub(crate) fn measure(account: &Account) -> Values {
    std::array::from_fn(|index| {
        (ATTRIBUTES[index].measure)(account).map_or(f32::NAN, |value| value as f32)
    })
}

impl Attribute {
    /// Whether it is an estimate from the posts that were read, and so rough when they are few.
    pub(crate) fn is_of_posts(&self) -> bool {
        self.needs.contains(&Posts)
    }
}

const fn new(
    name: &'static str,
    scale: Scale,
    needs: &'static [Evidence],
    measure: fn(&Account) -> Option<f64>,
) -> Attribute {
    Attribute { name, scale, needs, measure }
}

fn writing(account: &Account) -> Option<&Writing> {
    account.writing.as_deref()
}

fn mean(account: &Account, count: Count) -> Option<f64> {
    writing(account)?.mean(count)
}

fn mean_per(account: &Account, count: Count, unit: Count) -> Option<f64> {
    Some(mean(account, count)? / mean(account, unit)?.max(1.0))
}

fn variation(account: &Account, count: Count) -> Option<f64> {
    Some(writing(account)?.deviation(count)? / mean(account, count)?.max(1.0))
}

fn per(count: Option<u64>, unit: Option<u64>) -> Option<f64> {
    Some(count? as f64 / unit?.max(1) as f64)
}
