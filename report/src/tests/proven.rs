//! No sentence or picture may suggest more age than is proved.

use jiff::{SignedDuration, Timestamp, civil::date};
use tapestry_evidence::{
    account::{Account, Month, Usage, Volume, Vouch},
    calendar::day_of,
    ledger::{Genesis, Hash, Member, Network, SecretKey, Signed, Time},
};

use super::{END, at, february, has_class, hourly, imported, mark, parse, report_on, text, texts};
use crate::{Mark, Report, Timeline};

const NEW: &str = "This key was first seen today. Nothing shows that it is older.";
const MARCH_2017: Month = Month(47 * 12 + 2);

fn days_ago(days: i64) -> Timestamp {
    END - SignedDuration::from_hours(24 * days)
}

fn report_since_2015(marks: impl IntoIterator<Item = Mark>) -> Report {
    report_on(Timeline { since: date(2015, 1, 1), ..february(marks) })
}

/// An account that has posted every month since March 2017, after `change`.
fn account(change: impl FnOnce(&mut Vouch)) -> Account {
    let key = SecretKey::from_seed(&[1; 32]);
    let members = vec![Member { name: "a".into(), key: key.public(), address: "/memory/1".into() }];
    let genesis = Genesis {
        version: 1,
        name: "test".into(),
        time: Time(0),
        block_interval_ms: 1000,
        min_difficulty: 1,
        replicas: 1,
        members,
        rehearsal: None,
    };
    let mut vouch = Vouch {
        subject: key.public(),
        host: "social.example".into(),
        name: Hash::default(),
        alias: Hash::default(),
        created: Some(MARCH_2017),
        months: vec![Usage { volume: Volume::Many, unusual: false }; 108],
        keys: 1,
        held_since: day_of(END),
        day: day_of(END),
    };
    change(&mut vouch);
    let (network, witnessed) = (Network::new(genesis).unwrap(), vouch.day.start());
    let statements = vec![Signed::new(&key, &network, vouch)];
    Account::vouched_by(&network, key.public(), &network.founders(), witnessed, statements).unwrap()
}

fn holding(account: Account) -> Report {
    Report { accounts: vec![account], ..report_since_2015([]) }
}

fn bars(report: &Report) -> usize {
    let html = report.opening().into_string();
    let page = parse(&html);
    let years = page.descendants().find(|node| has_class(node, "years")).expect("a picture");
    years.children().filter(|node| has_class(node, "mark")).count()
}

#[test]
fn a_new_key_is_new_however_its_posts_are_dated() {
    let archive = (0..798).map(|n| Mark { unusual: n < 442, ..imported(days_ago(4 + 4 * n)) });
    let invented = (0..600).map(|n| Mark { witnessed: Some(END), ..mark(days_ago(n % 3)) });
    let template = report_since_2015((4..2416).map(|days| imported(days_ago(days))));
    for (report, caution) in [
        (report_since_2015(archive), ""),
        (report_since_2015(invented), " 600 posts are dated within three days."),
        (Report { repetitive: true, ..template }, " Most of its posts repeat each other."),
    ] {
        assert_eq!((report.headline(), bars(&report)), (format!("{NEW}{caution}"), 1));
        let html = report.html();
        assert_eq!(html.matches("<svg").count(), 2, "the posts' own dates are not drawn");
        assert!(!html.contains("2017") && !html.contains("442") && !html.contains("writer"));
    }
}

#[test]
fn a_key_that_was_used_once_a_year_ago_is_not_a_year_of_activity() {
    let once = report_since_2015([mark(days_ago(365))]);
    let said = "This key was seen on one day only, 28 Feb 2025. Nothing shows that it was used before or since.";
    assert_eq!((once.headline().as_str(), bars(&once)), (said, 1));

    let filled_in = (4..700).map(|days| imported(days_ago(days)));
    let twice = report_since_2015(filled_in.chain([mark(days_ago(365))]));
    assert!(
        twice
            .headline()
            .starts_with("This key has been seen in use on 2 days, the first 12 months ago.")
    );
    assert_eq!(bars(&twice), 2);
    let html = twice.html();
    let page = parse(&html);
    let pictures = page.descendants().filter(|node| node.has_tag_name("svg"));
    let is_folded = |node: &roxmltree::Node| node.ancestors().any(|it| it.has_tag_name("details"));
    assert_eq!(pictures.filter(|node| !is_folded(node)).count(), 2);
    assert!(!html.contains("2024"), "nothing from before the key is drawn");
}

#[test]
fn a_witnessed_history_gives_its_days_and_any_change_of_writer() {
    let steady = report_on(february(hourly(600).map(mark)));
    let said =
        "This key has been seen in use on 25 days, the first 3 weeks ago. It was last seen today.";
    assert_eq!(steady.headline(), said);
    assert_eq!(texts(&steady.html(), "value"), ["600", "0", "0"]);
    let taken = |time| Mark { unusual: time > at("2026-02-20T12:00:00"), ..mark(time) };
    let hijacked = report_on(february(hourly(600).map(taken)));
    assert_eq!(hijacked.headline(), format!("{said} The writer seems to change on 20 Feb 2026."));
}

#[test]
fn a_key_that_shared_only_its_latest_days_is_not_called_new() {
    let report = Report { earliest_trace: Some(days_ago(90)), ..report_since_2015([mark(END)]) };
    assert!(report.headline().starts_with("In what was shared, this key was first seen today."));
}

#[test]
fn an_account_lends_its_age_and_shows_its_buyer() {
    let age = "Holds an account that social.example says was made in March 2017.";
    let own = holding(account(|_| {}));
    assert_eq!(own.headline(), format!("{age} It has posts in 108 of its 108 months."));
    assert_eq!(bars(&own), 108);

    let bought = holding(account(|vouch| {
        vouch.keys = 2;
        vouch.months[..4].iter_mut().for_each(|month| month.unusual = true);
    }));
    let cautions = texts(&bought.html(), "caution");
    let change = "The account’s writer seems to change in November 2025.";
    assert_eq!(cautions, [change, "2 keys have claimed the account, this one since 28 Feb 2026."]);

    let unused = holding(account(|vouch| vouch.months.clear()));
    assert_eq!(unused.headline(), format!("{age} Nothing shows how much it has been used."));
    assert_eq!(bars(&unused), 0);
    let long_ago = day_of(days_ago(60));
    let stale = holding(account(|vouch| (vouch.day, vouch.held_since) = (long_ago, long_ago)));
    assert!(stale.headline().starts_with("Held, when last checked on 30 Dec 2025, an account"));
    assert_eq!(holding(account(|vouch| vouch.created = None)).headline(), NEW);
}

#[test]
fn another_account_does_not_stand_in_for_the_one_asked_for() {
    let asked_account = Some("@me@social.example".parse().unwrap());
    let report = Report { asked_account, ..holding(account(|_| {})) };
    assert_eq!(
        report.headline(),
        format!("{NEW} It did not show that it holds @me@social.example.")
    );
    assert_eq!(bars(&report), 1);
}

#[test]
fn the_first_screen_is_in_plain_words() {
    let busy =
        Report { added_since: 1, predated: 1, erased_elsewhere: 1, ..holding(account(|_| {})) };
    for report in [busy, report_on(february(hourly(600).map(mark))), report_since_2015([])] {
        let html = report.opening().into_string();
        let words = text(parse(&html).root());
        assert!(words.contains("This does not prove") && html.contains("<svg"));
        assert!(
            !["did:key", "record", "ledger"].iter().any(|word| words.contains(word)),
            "{words}"
        );
    }
}
