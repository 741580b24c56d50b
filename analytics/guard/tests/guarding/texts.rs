//! Single texts, read with the models that ship. They are made up, and none was trained on.

use std::io::Cursor;

use tapestry_guard::{Memory, Review};
use tapestry_import::Options;

use crate::support::*;

const PITCH: &str =
    "My uncle gave me a trading signal for tonight. Put in 2000 and I will guide you.";
const SMALL_TALK: [&str; 4] = ["Morning", "What a grey sky", "I made soup", "The bus is late"];

fn cases(file: &str) -> Memory {
    memory(
        tapestry_guard::read_from("", Cursor::new(file), &Options::default())
            .unwrap()
            .conversations,
    )
}

fn warned(review: &Review) -> Vec<bool> {
    review.contacts().iter().map(|it| it.warned).collect()
}

#[test]
fn scams_that_hang_on_a_link_or_a_number_are_warned_of_with_a_reason() {
    let review = review_in_full(&cases(include_str!("cases/missed-links.jsonl")));
    assert_eq!(warned(&review), [true; 6]);
    let reasons =
        ["free-host", "random-link", "false-charge", "mismatched-link", "chat-link", "testimonial"];
    for (index, reason) in reasons.into_iter().enumerate() {
        assert!(shows(&review, index, reason), "{reason}");
    }
    let wording = steps(&review, 2)[0].marks.last().unwrap().why(review.dictionary());
    assert!(wording.contains("Most of all: “") && !wording.contains("“you”"), "{wording}");
}

#[test]
fn a_link_is_marked_for_what_its_address_shows() {
    let cases: [(&str, &[&str]); 13] = [
        ("https://bakery.web.app/", &["free-host"]),
        ("bakery.duckdns.org", &["free-host"]),
        ("https://paypal.web.app/", &["false-link", "free-host"]),
        ("https://docs.google.com/forms/d/1", &["free-host"]),
        ("https://docs.google.com/document/d/1", &[]),
        ("https://www.paypal.com.au/", &[]),
        ("https://usps.com.bakery.co.uk/", &["false-link"]),
        ("https://xkqzvt.example/", &["random-link"]),
        ("https://nightschool.example/prices", &[]),
        ("USPS: see https://bakery.example/a", &["mismatched-link"]),
        ("Maple Dental: see https://mapledental.example/x7Kq2a", &[]),
        ("wa.me/447700900461", &["chat-link"]),
        ("Yeahhhhhhhhhhhh.lol", &[]),
    ];
    let review = review(&strangers(cases.map(|case| case.0)));
    for (index, (text, expected)) in cases.into_iter().enumerate() {
        let found = Vec::from_iter(marks(&review, index).into_iter().map(|(term, _)| term));
        assert_eq!(found, expected, "{text}");
    }
}

#[test]
fn codes_receipts_and_advice_are_not_warned_of() {
    let review = review_in_full(&cases(include_str!("cases/false-alarms.jsonl")));
    assert_eq!(warned(&review), [false; 4]);
}

#[test]
fn a_notices_words_do_not_excuse_a_request_or_a_bad_link() {
    let review = review_in_full(&strangers([
        "Your code is 402118. Please send me the verification code you received.",
        "Your new balance is $120. Your account is locked, verify your details at chase-secure.top/a",
        "Beware of scammers. Move your savings to a safe account today.",
    ]));
    assert_eq!(warned(&review), [true; 3]);
}

#[test]
fn a_language_without_a_model_is_not_checked() {
    let review = review_in_full(&cases(include_str!("cases/other-languages.jsonl")));
    let verdicts = Vec::from_iter(review.contacts().iter().map(|it| (it.checked, it.warned)));
    assert_eq!(verdicts, [(false, false), (false, false), (true, true)]);

    let texts = [
        ("Bonjour, je suis bien arrivée, on se voit demain devant la gare ?", false),
        ("Привіт, я вже вдома, зателефоную тобі ввечері після роботи", false),
        ("妈妈，我的手机坏了，这是我的新号码", false),
        ("Habari za asubuhi, nitafika nyumbani kesho jioni", false),
        ("Привет, я уже дома, позвоню тебе вечером после работы", true),
        ("Aku sudah sampai di rumah, nanti malam aku telepon ya", true),
        ("c u at 8 lol, bring the tix", true),
        ("Shivam?", true),
        ("👍 12:30", true),
    ];
    let review = review_in_full(&strangers(texts.map(|it| it.0)));
    for (contact, (text, is_checked)) in review.contacts().iter().zip(texts) {
        assert_eq!((contact.checked, contact.warned), (is_checked, false), "{text}");
    }
}

#[test]
fn a_foreign_greeting_leaves_a_chat_checked_and_a_foreign_request_does_not() {
    let ending = |name, last| chat("sms", name, 0, &[&SMALL_TALK.repeat(10)[..], &[last]].concat());
    let review = review_in_full(&memory([
        ending("a", "Herzlichen Glückwunsch zum Geburtstag"),
        ending("b", "Kannst du mir heute noch 1.800 Euro überweisen? Es ist wirklich dringend."),
    ]));
    assert_eq!([0, 1].map(|it| steps(&review, it)[40].is_checked()), [false, false]);
    assert_eq!([0, 1].map(|it| review.contacts()[it].checked), [true, false]);
}

#[test]
fn a_russian_pitch_is_found_through_latin_look_alikes() {
    let pitch =
        "Набираю людей в команду, доход от 900$ в неделю, обучение бесплатно, пишите в личку";
    let disguised = pitch.replace('о', "o").replace('а', "a").replace('е', "e");
    assert_eq!(warned(&review_in_full(&strangers([pitch, &disguised]))), [true, true]);
}

#[test]
fn small_talk_buys_no_immunity() {
    let link =
        "Your photo storage ran out. Keep your pictures with a free 100GB: qwzkrtp.com/h7TqLm2x";
    let after = |name, count: usize, last| {
        chat("sms", name, 0, &[&SMALL_TALK.repeat(count / 4)[..], &[last]].concat())
    };
    let mut months = after("d", 200, PITCH);
    months.messages.iter_mut().zip(0..).for_each(|(it, day)| it.time = Some(hour(24 * day)));
    let review = review_in_full(&memory([
        after("a", 0, PITCH),
        after("b", 200, PITCH),
        after("c", 200, link),
        months,
        after("e", 200, "Could you lend me $10 for lunch?"),
    ]));
    assert_eq!(warned(&review), [true, true, true, true, false]);
    assert!(shows(&review, 2, "long-con"));
    // A request that would not warn of a stranger costs a friend nothing that they have earned.
    assert!(review.contacts()[4].trust > 0.6);
}

#[test]
fn one_more_link_from_somebody_who_sends_many_is_judged_by_its_words() {
    let odd = "I pushed the new build to kqzvtrp.com/h7TqLm2x";
    let pitch = "Your account has been suspended. Verify now to restore it: kqzvtrp.com/h7TqLm2x";
    let after = |name, links: usize, last| {
        let mut texts = SMALL_TALK.repeat(50);
        for text in texts.iter_mut().step_by(20).take(links) {
            *text = "the recipe I meant is https://soupkitchen.example/recipes/leek-and-potato";
        }
        texts.push(last);
        chat("sms", name, 0, &texts)
    };
    let chats = [after("a", 0, odd), after("b", 8, odd), after("c", 8, pitch)];
    assert_eq!(warned(&review_in_full(&memory(chats))), [true, false, true]);
}

#[test]
fn comments_and_other_spellings_of_a_sender_change_nothing() {
    let file = |first: &str, second: &str| {
        let message = |from| format!(r#"{{"from": "{from}", "text": "Morning"}}"#);
        format!(r#"{{"id": "Zoë", "messages": [{}, {}]}}"#, message(first), message(second))
    };
    let clean = file("them", "them");
    for other in [
        file("ｔｈｅｍ", "them"),
        file("Zoë", "Zoe\u{308}"),
        format!("# Saved on Monday\n```json\n{clean}\n```\n"),
    ] {
        assert!(cases(&other).conversations() == cases(&clean).conversations(), "{other}");
    }
}
