//! The first screen: the age that can be proved, its picture, and what that does not prove.
//!
//! It is for somebody on a dating site. Only two things lend age here: the days on which the network
//! itself saw the key, and what a host told the members. A post's own date lends none.

use std::collections::{BTreeMap, BTreeSet};

use maud::{Markup, html};
use tapestry_evidence::{
    account::{Account, Month, Usage, Volume},
    calendar::day_of,
    ledger::Day,
};

use super::Report;
use crate::{
    calendar::DAY,
    pictures::{recent_days, years},
    timeline::Mark,
    words,
    writers::blind_spot,
};

/// An account that has not been checked for longer is spoken of in the past tense.
const RECENT_DAYS: i32 = 14;
/// Posts dated within three days of their witnessing pass for timely, so a forger crowds them there.
const MIN_CROWD: usize = 300;
/// A change of writer may be placed this many posts too early.
const DATING_ERROR: usize = 20;
const MOST_ACCOUNTS_DRAWN: usize = 5;

/// When the network saw a key.
pub(super) struct Proven<'a> {
    report: &'a Report,
    today: Day,
    days: BTreeSet<Day>,
}

impl<'a> Proven<'a> {
    pub(super) fn of(report: &'a Report) -> Self {
        let posts = report.timeline.marks.iter().filter_map(|mark| mark.witnessed.map(day_of));
        let checks = report.accounts.iter().flat_map(|it| [it.held_since, it.checked]);
        Self { report, today: day_of(report.complete_as_of), days: posts.chain(checks).collect() }
    }

    pub(super) fn first_day(&self) -> Option<Day> {
        self.days.first().copied()
    }

    /// Whether the network saw posts on more than one day. If not, there is no history to draw.
    pub(super) fn has_history(&self) -> bool {
        let mut days = self.report.timeline.marks.iter().filter_map(|it| it.witnessed.map(day_of));
        days.next().is_some_and(|first| days.any(|day| day != first))
    }

    /// The first sentence is the age. Those after it are whatever should give the reader pause.
    pub(super) fn headline(&self) -> Markup {
        let leading = self.leading_account();
        let (age, rest) = leading.map_or_else(|| self.age_of_key(), |it| self.age_of_account(it));
        html! {
            span { (age) }
            " " span.rest { (rest) }
            @for caution in self.cautions() { " " span.caution { (caution) } }
        }
    }

    /// The picture that goes with the first sentence.
    pub(super) fn picture(&self) -> Markup {
        self.leading_account().map_or_else(|| self.picture_of_key(), |it| self.picture_of(it))
    }

    pub(super) fn limits(&self) -> Markup {
        let leading = self.leading_account();
        html! {
            p.limits {
                b { "This does not prove " } "who they are, or that what they tell you is true. "
                @if let Some(account) = leading {
                    "An old account can be bought or stolen"
                    @if account.name.is_none() { ", and this may not be the one that you are talking to" }
                    "."
                } @else if self.has_history() {
                    "A patient scammer can use a key for months, or buy one."
                } @else {
                    "Nor does it prove a scam: honest people are new too. You can ask them to prove an old account."
                }
            }
        }
    }

    /// Each account's facts, and its picture if that is not on the first screen.
    pub(super) fn accounts(&self) -> Markup {
        html! {
            @for account in self.report.accounts.iter().take(MOST_ACCOUNTS_DRAWN) {
                section {
                    h2 { "The account at " (words::name(&account.host)) }
                    @if self.leading_account() != Some(account) && account.created.is_some() { (self.picture_of(account)) }
                    dl.facts { @for (name, fact) in facts_of(account) { dt { (name) } dd { (fact) } } }
                }
            }
            @if let Some(more @ 1..) = self.report.accounts.len().checked_sub(MOST_ACCOUNTS_DRAWN) {
                p.aside { "And " (words::counted(more, "more account")) ", not drawn." }
            }
        }
    }

    /// The account that was asked for, or else the oldest, unless the key itself is older. No other
    /// account stands in for one that was asked for: it may be a stranger's, to whom the request
    /// was passed on.
    fn leading_account(&self) -> Option<&'a Account> {
        let account = self.report.accounts.first().filter(|it| it.created.is_some())?;
        let is_older = || account.created <= self.first_day().map(Month::of);
        match self.report.asked_account {
            Some(_) => account.name.is_some().then_some(account),
            None => is_older().then_some(account),
        }
    }

    fn age_of_account(&self, account: &Account) -> (Markup, Markup) {
        let age = html! {
            @if self.today.0 - account.checked.0 <= RECENT_DAYS { "Holds" }
            @else { "Held, when last checked on " (date(account.checked)) "," }
            " an account that " (words::name(&account.host)) " says was made in "
            (account.created.map(words::month).unwrap_or_default()) "."
        };
        let rest = html! {
            @if let Some(name) = &account.name { "It is " (words::name(&name.to_string())) ". " }
            @match account.active_months() {
                _ if !account.shows_activity() => "Nothing shows how much it has been used.",
                0 => "It has no public posts.",
                active => { "It has posts in " (words::number(active as u64)) " of its " (words::counted(account.months.len(), "month")) "." }
            }
        };
        (age, rest)
    }

    fn age_of_key(&self) -> (Markup, Markup) {
        let Some(first) = self.first_day() else {
            return (
                html! { "Nothing shows how old this key is." },
                html! { "Nothing was shared for these days." },
            );
        };
        let is_partial = self.report.earliest_trace.is_some_and(|trace| day_of(trace) < first);
        let key = if is_partial { "In what was shared, this key" } else { "This key" };
        let no_older = html! { "Nothing shows that it is older." };
        match (self.today.0 - first.0, self.days.len()) {
            (..=0, _) => (html! { (key) " was first seen today." }, no_older),
            (1, _) => (html! { (key) " was first seen yesterday." }, no_older),
            (_, 1) => (
                html! { (key) " was seen on one day only, " (date(first)) "." },
                html! { "Nothing shows that it was used before or since." },
            ),
            // The count comes first, or two days a year apart would read as a year.
            (ago, count) => (
                html! { (key) " has been seen in use on " (words::counted(count, "day")) ", the first " (words::duration(i64::from(ago) * DAY)) " ago." },
                html! { "It was last seen " @match self.days.last().copied().unwrap_or(first) {
                    last if last >= self.today => "today.",
                    last => { "on " (date(last)) "." }
                } },
            ),
        }
    }

    fn cautions(&self) -> Vec<Markup> {
        let (report, mut cautions) = (self.report, Vec::new());
        if let Some(asked) = &report.asked_account {
            let named = report.accounts.iter().find(|account| account.name.is_some());
            let asked = words::name(&asked.to_string());
            match named {
                None => cautions.push(html! { "It did not show that it holds " (asked) "." }),
                Some(Account { created: None, .. }) => {
                    cautions.push(html! { "It holds " (asked) ", whose host lends no dates." });
                }
                Some(_) => {}
            }
        }
        let account = self.leading_account().or(report.accounts.first());
        if let Some(month) = account.and_then(|account| account.unusual_months().next()) {
            cautions.push(
                html! { "The account’s writer seems to change in " (words::month(month)) "." },
            );
        }
        if let Some(account) = account.filter(|account| account.keys > 1) {
            cautions.push(html! {
                (words::counted(account.keys, "key")) " have claimed the account, this one since " (date(account.held_since)) "."
            });
        }
        if let Some(day) = self.days_of_another_writer().into_iter().min() {
            cautions.push(html! { "The writer seems to change on " (date(day)) "." });
        }
        let watched = report.timeline.marks.iter().filter(|mark| self.watched_on(mark).is_some());
        if let Some(day) = blind_spot(watched).map(day_of) {
            cautions.push(html! {
                "Its writing from " (date(day)) " cannot be compared with what came before."
            });
        }
        if report.repetitive {
            cautions.push(html! { "Most of its posts repeat each other." });
        }
        let (marks, timely) = (&report.timeline.marks, |mark: &&Mark| !mark.late);
        let crowd = marks.iter().filter(timely).count();
        if !self.has_history() && crowd >= MIN_CROWD && 2 * crowd > marks.len() {
            cautions
                .push(html! { (words::counted(crowd, "post")) " are dated within three days." });
        }
        if report.revocation.is_some() {
            cautions.push(html! { "Its holder has declared this key stolen." });
        }
        cautions
    }

    /// When the network saw a post, if that was as it was made, and after the first day's import.
    /// Nothing else is held against a key: a true archive of ten years changes more than an invented one.
    fn watched_on(&self, mark: &Mark) -> Option<Day> {
        mark.witnessed.map(day_of).filter(|day| !mark.late && Some(*day) > self.first_day())
    }

    /// The watched days of each writer who took over in this key's time.
    fn days_of_another_writer(&self) -> Vec<Day> {
        let is_older_than_key = |mark: &&Mark| Some(day_of(mark.claimed)) < self.first_day();
        let mut changes = self.report.timeline.changes();
        changes.retain(|change| !change.posts().get(DATING_ERROR).is_some_and(is_older_than_key));
        let posts = changes.iter().flat_map(|change| change.posts());
        posts.filter_map(|mark| self.watched_on(mark)).collect()
    }

    fn picture_of(&self, account: &Account) -> Markup {
        let label = format!(
            "The account’s {}, of which {} are known to have posts",
            words::counted(account.months.len(), "month"),
            account.active_months()
        );
        let ink = match account.shows_activity() {
            true => "Deeper blue is more posts.",
            false => "An outline is a month in which it existed.",
        };
        self.figure(&account.months, &label, &html! {}, ink)
    }

    /// By days, not posts: a thousand sent at once are one day's proof.
    fn picture_of_key(&self) -> Markup {
        let mut months = BTreeMap::<Month, Usage>::new();
        let seen = Usage { volume: Volume::Many, unusual: false };
        let mut by_day = BTreeMap::from_iter(self.days.iter().map(|day| (*day, seen)));
        let days = Vec::from_iter(self.days.iter().copied().map(Month::of));
        for month in days.chunk_by(|a, b| a == b) {
            months.entry(month[0]).or_default().volume = Volume::of(month.len() as u64);
        }
        for day in self.days_of_another_writer() {
            months.entry(Month::of(day)).or_default().unusual = true;
            by_day.entry(day).or_default().unusual = true;
        }
        let label =
            format!("The {} in which this key was seen", words::counted(months.len(), "month"));
        let handed_in = match self.report.timeline.marks.len() {
            count @ 2.. if !self.has_history() => {
                format!(
                    "It handed in {} on one day. Their own dates prove nothing.",
                    words::counted(count, "post")
                )
            }
            _ => "Deeper blue is more days in use.".into(),
        };
        self.figure(&months, &label, &recent_days(&by_day, self.today), &handed_in)
    }

    fn figure(
        &self,
        months: &BTreeMap<Month, Usage>,
        label: &str,
        below: &Markup,
        ink: &str,
    ) -> Markup {
        html! {
            figure.proof {
                (years(months, Month::of(self.today), label))
                (below)
                figcaption {
                    "A column is a year, and a bar a month. " (ink)
                    @if months.values().any(|usage| usage.unusual) { " The strongest ink reads like another writer." }
                }
            }
        }
    }
}

/// What the members say of an account, a fact to a row.
pub(super) fn facts_of(account: &Account) -> Vec<(&'static str, Markup)> {
    let name = account.name.as_ref().map(|name| words::name(&name.to_string()));
    let host = words::name(&account.host);
    vec![
        (
            "Name",
            name.unwrap_or_else(|| html! { "Not shown" small { "A request can ask for it." } }),
        ),
        (
            "Made",
            html! {
                @if let Some(created) = account.created { (words::month(created)) ", says " (host) }
                @else { "Unknown" small { "The members take no dates from " (host) "." } }
            },
        ),
        ("Held by this key since", html! { (date(account.held_since)) }),
        (
            "Keys it has stood for",
            html! {
                (account.keys)
                @if account.keys > 1 { small { "A sale causes this. So does losing a wallet, or sharing an account." } }
            },
        ),
        (
            "Last checked",
            html! { (date(account.checked)) ", by " (words::counted(account.members, "member")) " of the network" },
        ),
    ]
}

fn date(day: Day) -> String {
    words::day(i64::from(day.0) * DAY)
}
