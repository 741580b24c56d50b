use tapestry_guard::{Fact, Relation, Review};

use crate::support::*;

fn marked<'a>(review: &'a Review, to: &str, draft: &'a str) -> Vec<(&'a str, &'a str)> {
    let directives = review.check_draft(review.contact(to).unwrap(), draft).directives.into_iter();
    directives.map(|it| (&*review.dictionary().term(it.term).id, &draft[it.span])).collect()
}

#[test]
fn each_structure_is_marked_exactly() {
    let review = review(&memory([]));
    for (term, value) in [
        ("my-card", "4111 1111 1111 1111"),
        ("my-account", "GB82 WEST 1234 5698 7654 32"),
        ("my-payment", "0x52908400098527886E0F7030069857D2E4169EE7"),
        ("my-payment", "1BoatSLRHtKNngkdXEeobR76b53LETtpyT"),
        ("my-contact", "+44 7700 900123"),
        ("my-contact", "name@example.org"),
        ("my-address", "12 Old Mill Road"),
        ("my-identity", "078-05-1120"),
    ] {
        assert_eq!(marked(&review, "nobody", &format!("Voilà {value} thanks")), [(term, value)]);
    }
    assert_eq!(marked(&review, "nobody", "The gate code is 4821"), [("my-secret", "4821")]);
    for harmless in
        ["5 minutes down the road", "See you 2025-03-01 10 am", "My zip code is 90210", "4821"]
    {
        assert_eq!(marked(&review, "nobody", harmless), [], "{harmless}");
    }
    for (term, failing) in
        [("my-card", "4111 1111 1111 1112"), ("my-account", "GB83 WEST 1234 5698 7654 32")]
    {
        assert!(marked(&review, "nobody", failing).iter().all(|it| it.0 != term));
    }
}

#[test]
fn risk_depends_on_who_it_goes_to() {
    let mut memory = memory([
        chat("sms", "friend", 0, &["ok"; 300]),
        chat("sms", "new", 0, &["hi"]),
        chat("sms", "scam", 0, &[SCAM]),
    ]);
    let (address, secret) = ("I'm at 12 Mill Road", "my password is swordfish");
    let reviewed = review(&memory);
    let risk = |to, draft| {
        reviewed
            .check_draft(reviewed.contact(to).unwrap(), draft)
            .directives
            .first()
            .map(|it| it.risk)
    };
    assert_eq!(["friend", "new", "scam"].map(|to| risk(to, address)), [None, Some(0.3), Some(0.5)]);
    assert!(risk("friend", secret).is_some());

    let accounts = memory.accounts_of("new").unwrap();
    memory.preferences.change(&accounts, |stance| stance.safe = true);
    memory.preferences.draft_threshold = "0.6".parse().unwrap();
    let reviewed = review(&memory);
    assert_eq!(
        (marked(&reviewed, "new", secret), marked(&reviewed, "scam", address)),
        (vec![], vec![])
    );
}

#[test]
fn what_they_already_know_is_no_disclosure_but_makes_the_next_worse() {
    let review = review(&memory([
        chat("sms", "told", 0, &["hi", ">Ring 07700 900123"]),
        chat("sms", "untold", 0, &["hi"]),
    ]));
    let [told, untold] = ["told", "untold"].map(|to| {
        review.check_draft(review.contact(to).unwrap(), "07700-900-123, at 12 Mill Road")
    });
    assert_eq!(
        (told.already_known.len(), told.directives.len(), untold.directives.len()),
        (1, 1, 2)
    );
    assert!(told.directives[0].risk > untold.directives[1].risk);
    assert!(told.directives[0].why.contains("gave them before: contact"));
}

#[test]
fn a_bare_number_is_a_code_if_they_asked_and_facts_are_known_in_any_spelling() {
    let mut memory = memory([chat("sms", "a", 0, &["Did a code arrive?"])]);
    memory.preferences.profile.add(Fact::new(Relation::Born, "1970-03-09", None, None).unwrap());
    let review = review(&memory);
    assert_eq!(marked(&review, "a", "yes 482 913"), [("my-secret", "482 913")]);
    for date in ["9th of March 1970", "March 9, 1970", "09/03/1970", "1970-03-09"] {
        assert_eq!(marked(&review, "nobody", &format!("It's {date}!")), [("my-fact", date)]);
    }
}

#[test]
fn a_fact_is_known_whatever_mark_it_starts_or_ends_with() {
    for (fact, words) in [("Acme Inc.", "Acme Inc"), ("Yahoo!", "Yahoo"), ("“Zest”", "Zest")] {
        let mut memory = memory([]);
        memory.preferences.profile.add(Fact::new(Relation::WorksAt, fact, None, None).unwrap());
        let (review, draft) = (review(&memory), format!("Well, {fact} it is"));
        assert_eq!(marked(&review, "nobody", &draft), [("my-fact", words)]);
    }
}
