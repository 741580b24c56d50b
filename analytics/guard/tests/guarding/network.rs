use tapestry_guard::{Card, Conversation, Decision, Fact, Friend, Memory, Profile, Relation};

use crate::support::*;

const FRIENDS: [&str; 6] = ["f0", "f1", "f2", "f3", "f4", "f5"];
const YEAR: i64 = 365 * 24;

fn with_friends() -> Memory {
    memory(FRIENDS.map(|name| chat("sms", name, 0, &["hello", ">hello"])))
}

fn group(id: &str, start: i64, members: &[&str]) -> Conversation {
    let messages =
        members.iter().zip(start..).flat_map(|(it, at)| chat("sms", it, at, &["hi"]).messages);
    Conversation { id: id.into(), channel: "sms".into(), messages: messages.collect() }
}

fn studied(subject: &str) -> Profile {
    let mut profile = Profile::default();
    profile.add(Fact::new(Relation::Studied, subject, None, None).unwrap());
    profile
}

#[test]
fn accounts_are_merged_by_full_name_by_number_or_by_the_user() {
    let mut memory = memory([
        chat("sms", "First Contact", 0, &["hi"]),
        chat("telegram", "first  contact", 0, &["hi"]),
        chat("sms", "07700 900123", 0, &["hi"]),
        chat("whatsapp", "+44 7700 900123", 0, &["hi"]),
        chat("sms", "Sam", 0, &["hi"]),
        chat("telegram", "Sam", 0, &["hi"]),
    ]);
    let sizes = |memory: &Memory| {
        Vec::from_iter(review(memory).contacts().iter().map(|it| it.accounts.len()))
    };
    assert_eq!(sizes(&memory), [2, 2, 1, 1]);
    assert!(memory.accounts_of("sam").unwrap_err().to_string().contains("sms:Sam, telegram:Sam"));
    let [one, other] =
        ["sms:Sam", "telegram:Sam"].map(|it| memory.accounts_of(it).unwrap().remove(0));
    memory.preferences.link(one, other);
    assert_eq!(sizes(&memory), [2, 2, 2]);
}

#[test]
fn a_copied_name_inherits_neither_trust_nor_the_safe_list() {
    let mut memory = memory([chat("sms", "Old Friend", 0, &["ok", ">ok"].repeat(200))]);
    let accounts = memory.accounts_of("Old Friend").unwrap();
    memory.preferences.change(&accounts, |stance| stance.safe = true);
    memory.absorb(vec![chat("telegram", "Old Friend", YEAR, &["hi", SCAM])]);
    let review = review(&memory);
    assert_eq!(steps(&review, 1)[0].trust, 0.5);
    assert!(steps(&review, 1)[1].warning);
}

#[test]
fn contact_and_topics_raise_trust_only_after_ninety_days() {
    let talk = ["lovely climbing weather", ">climbing weather indeed"].repeat(5);
    let mut long = chat("sms", "a", 0, &talk);
    long.messages.extend(chat("sms", "a", YEAR, &["ok"]).messages);
    let review = review(&memory([long, chat("sms", "b", 0, &["invoice attached", ">thanks"])]));
    let [a, b] = [0, 1].map(|it| review.contacts()[it].initial);
    assert!(a.amount == 1.0 && b.amount < 0.3 && a.topics > 0.6 && b.topics == 0.0);
    let trust = Vec::from_iter(steps(&review, 0).iter().map(|it| it.trust));
    assert_eq!((trust[4], trust[5]), (0.5, a.established()));
    assert!(a.established() > 0.75);
}

#[test]
fn only_people_that_the_user_writes_to_vouch() {
    let mut memory = with_friends();
    memory
        .absorb(vec![group("club", 9, &["f0", "f1", "new"]), group("shills", 9, &["x", "y", "z"])]);
    let review = review(&memory);
    let [new, shill] = ["new", "x"].map(|it| review.contact(it).unwrap().unwrap());
    assert_eq!((new.mutual.len(), shill.mutual.len()), (2, 0));
    assert!(new.initial.of_newcomer() > shill.initial.of_newcomer());
}

#[test]
fn infiltration_is_many_friends_on_several_occasions_within_a_week() {
    let is_flagged = |size: usize, hours_apart: i64| {
        let mut memory = with_friends();
        let groups = FRIENDS.chunks(size).zip(0..).map(|(friends, number)| {
            group(&format!("g{number}"), YEAR + number * hours_apart, &[friends, &["new"]].concat())
        });
        memory.absorb(groups.collect());
        let review = review(&memory);
        assert!(review.contacts()[..6].iter().all(|friend| friend.flags.is_empty()));
        review.contact("new").unwrap().unwrap().flags == ["infiltration"]
    };
    assert_eq!(
        [is_flagged(2, 24), is_flagged(2, 24 * 30), is_flagged(6, 24)],
        [true, false, false]
    );
}

#[test]
fn a_surge_and_a_quick_move_cost_trust() {
    let mut memory = with_friends();
    let mut flood = chat("sms", "flood", 0, &["ok"; 60]);
    flood.messages.iter_mut().for_each(|message| message.time = Some(hour(1)));
    let moves =
        [("Quick Mover", 30), ("Slow Mover", 24 * 30)].into_iter().flat_map(|(name, later)| {
            [chat("instagram", name, 0, &["hi"]), chat("whatsapp", name, later, &["hi"])]
        });
    memory.absorb(
        (0..40)
            .map(|it| chat("sms", &format!("q{it}"), 0, &["hi"]))
            .chain(moves)
            .chain([flood])
            .collect(),
    );
    let review = review(&memory);
    let contact = |name| review.contact(name).unwrap().unwrap();
    assert_eq!(contact("flood").flags, ["surge"]);
    assert!(shows(&review, contact("flood").conversations[0], "surge"));
    assert_eq!(
        (&contact("Quick Mover").flags[..], contact("Quick Mover").trust),
        (&["quick-move"][..], 0.4)
    );
    assert!(contact("Slow Mover").flags.is_empty());
}

#[test]
fn a_friend_request_is_screened_by_two_thresholds() {
    let mut memory = with_friends();
    memory.preferences.profile = studied("Civil Engineering");
    let review = review(&memory);
    let screen = |subject, mutual: usize, since| {
        let friends = FRIENDS[..mutual].iter().map(|&name| Friend { name: name.into(), since });
        let mut card = Card::default();
        (card.profile, card.friends) = (studied(subject), friends.collect());
        card.total_friends = Some(100);
        review.screen(&card)
    };
    let likeness = ["civil engineering", "mechanical engineering", "English literature"]
        .map(|it| screen(it, 0, None).profile);
    assert_eq!(likeness, [1.0, 2.0 / 3.0, 0.0]);
    assert_eq!(screen("mechanical engineering", 3, None).decision, Decision::Accept);
    assert_eq!(screen("mechanical engineering", 1, None).decision, Decision::Ask);
    assert_eq!(screen("English literature", 6, None).decision, Decision::Ask);
    assert_eq!(screen("English literature", 1, None).decision, Decision::Reject);
    assert_eq!(screen("English literature", 6, Some(hour(YEAR))).decision, Decision::Reject);
}

#[test]
fn a_friends_date_may_be_in_any_spelling_that_reads_one_way() {
    let since = |date: &str| {
        let friends = tapestry_guard::Friend::parse_all(&format!("name;since\nKim;{date}"));
        friends.map(|friends| friends[0].since).map_err(|why| why.to_string())
    };
    for date in ["2025-01-15", "15/01/2025", "1/15/2025", "15.01.2025", "15 Jan 2025"] {
        assert_eq!(since(date), Ok(Some(hour(14 * 24))), "{date}");
    }
    assert!(since("01/02/2025").unwrap_err().contains("YYYY-MM-DD"));
}
