use std::collections::HashSet;

use jiff::tz::TimeZone;
use tapestry_import::{DateOrder, Options, Question};

use crate::{failure, gzip, in_utc_as, lines, question, read, read_with, texts};

pub(crate) const CLEAN: &str = "time,kind,text\n2024-03-15T14:30:00Z,post,\"Café, s'il vous plaît\"\n2024-04-01T09:00:00Z,photo,\"two\nlines\"\n";

#[test]
fn every_ordinary_form_gives_the_same_activities() {
    let utf16 =
        |order: fn(u16) -> [u8; 2], text: &str| Vec::from_iter(text.encode_utf16().flat_map(order));
    let json = [
        r#"{"Time": 1710513000, "text": "Caf\u00e9, s'il vous plaît"}"#,
        r#"{"time": "2024-04-01T11:00:00+02:00", "kind": " Photo", "text": "two\r\nlines", "likes": 3}"#,
    ];
    let forms: [Vec<u8>; 15] = [
        format!("\u{feff}{CLEAN}").into(),
        utf16(u16::to_le_bytes, &format!("\u{feff}{CLEAN}")),
        utf16(u16::to_be_bytes, CLEAN),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        gzip(CLEAN),
        CLEAN.replace('é', "e\u{301}").into(),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        format!("sep=,\nMy diary, 2024\n\n{}\n,,\n", CLEAN.replace("time,kind,text", " TIME ,Kind,\"Text\"")).into(),
        "Text;Kind;Date;Time\nCafé, s'il vous plaît;;15.03.2024;14:30\n\n\"two\nlines\";PHOTO;01.04.2024;09:00".into(),
        "time\ttext\tkind\n3/15/24 2:30 PM\tCafé, s'il vous plaît\tpost\n4/1/24 9:00 AM\t\"two\nlines\"\tphoto".into(),
        "time, kind, text\n15 March 2024 14:30, post, \"Café, s'il vous plaît\"\n45383.375, photo, \"two\nlines\"".into(),
        json.join("\n\n").into(),
        format!("{}\n{}", json[1], json[0]).into(),
        format!("[{}]", json.join(",")).into(),
    ];
    let clean = read(CLEAN);
    assert_eq!(
        lines(&clean),
        [
            "2024-03-15T14:30:00Z post Café, s'il vous plaît",
            "2024-04-01T09:00:00Z photo two\nlines"
        ]
    );
    for (number, form) in forms.iter().enumerate() {
        let export = read(form);
        assert_eq!((&export.activities, export.skipped), (&clean.activities, 0), "form {number}");
    }
}

/// A wallet derives salts from identities, so this value must never change.
#[test]
fn identity_is_pinned() {
    assert_eq!(
        hex::encode(read(CLEAN).activities[0].identity()),
        "3c13df9df44a7782c45b0b398a11e0dd285f8e0370c8a990d4d2b7ebd316764d"
    );
}

#[test]
fn every_row_keeps_its_place() {
    let export = read(
        "time,text\n2024-01-02T00:00Z,z\n2024-01-01T00:00Z,b\n2024-01-01T00:00Z,\n2024-01-01T00:00Z,a\n2024-01-01T00:00Z,a\n2024-01-03T00:00Z,",
    );
    assert_eq!((export.own, texts(&export)), (6, vec!["b", "a", "a", "z"]));
    let posts = export.posts();
    assert_eq!(Vec::from_iter(posts.iter().map(|post| &*post.text)), ["b", "", "a", "a", "z", ""]);
    assert_eq!(posts.iter().map(|post| post.identity()).collect::<HashSet<_>>().len(), 6);
}

#[test]
fn a_bad_row_costs_that_row_and_is_named_by_its_line() {
    let rows = [
        "time,kind,text",
        "2024-01-01T00:00Z,,\"never closed",
        "2024-01-02T00:00Z,,one",
        "2024-01-03T00:00Z,,\"two, quoted\"",
        "secret words,,no time",
        "2024-01-04T00:00Z,,stray, comma",
        &format!("2024-01-05T00:00Z,{},long kind", "k".repeat(65)),
        "2024-01-06T00:00Z,,three",
    ];
    for line_end in ["\n", "\r\n"] {
        let export = read(rows.join(line_end));
        assert_eq!((texts(&export), export.skipped), (vec!["one", "two, quoted", "three"], 4));
        for (warning, line) in export.warnings.iter().zip([2, 5, 6, 7]) {
            assert!(
                warning.contains(&format!("line {line}:")) && !warning.contains("secret"),
                "{warning}"
            );
        }
    }
    let export = read("{broken\n{\"time\":\"2024-01-01T00:00Z\",\"text\":\"half \\ud83d\"}\n7");
    assert_eq!((texts(&export), export.skipped), (vec!["half \u{fffd}"], 2));
}

#[test]
fn quotes_that_never_pair_up_are_not_retried_line_by_line() {
    let export = read(format!("{CLEAN}{}", "a\",\"b\n".repeat(5000)));
    assert_eq!(export.own, 2);
    assert!((1..20).contains(&export.skipped), "{}", export.skipped);
}

#[test]
fn what_cannot_be_told_is_asked_or_said() {
    let file = "time,text\n01/02/2024 10:00,hello";
    assert_eq!(
        question(file, &Options::default()),
        Question::DateOrder { example: "01/02/2024 10:00".into() }
    );
    let mut options = Options { date_order: Some(DateOrder::MonthFirst), ..Options::default() };
    assert!(read_with(file, &options).unwrap().warnings[0].contains("--timezone"));
    options.timezone = TimeZone::get("Asia/Kolkata").ok();
    assert_eq!(lines(&read_with(file, &options).unwrap()), ["2024-01-02T04:30:00Z post hello"]);

    let russian = encoding_rs::KOI8_R.encode("time,text\n2024-01-01T00:00Z,да").0;
    assert!(read(&russian).warnings[0].contains("--encoding"));
    options.encoding = Some(encoding_rs::KOI8_R);
    assert_eq!(texts(&read_with(&russian, &options).unwrap()), ["да"]);
}

#[test]
fn me_picks_one_author_from_several() {
    let file = "author,time,text\na,2024-01-01,mine\nb,2024-01-02,theirs";
    assert_eq!(texts(&read_with(file, &in_utc_as("A")).unwrap()), ["mine"]);
}

#[test]
fn a_file_that_gives_nothing_says_why() {
    for (file, why) in [
        ("", "empty"),
        ("time,words\n2024-01-01,a", "no text column"),
        ("time,kind\n2024-01-01,post", "no text column"),
        ("time,text\nsoon,a", "line 2: its time cannot be read"),
        ("<!DOCTYPE html><p>Your posts", "in JSON"),
    ] {
        assert!(failure(file).to_string().contains(why), "{}", failure(file));
    }
}

#[test]
fn a_preview_that_is_read_back_keeps_its_private_items_private() {
    let export = read(concat!(
        r#"{"format": "mixed", "activities": ["#,
        r#"{"time": "2024-01-01T00:00:00Z", "kind": "post", "text": "a", "private": false},"#,
        r#"{"time": "2024-01-02T00:00:00Z", "kind": "message", "text": "b", "private": true}]}"#,
    ));
    assert_eq!(Vec::from_iter(export.activities.iter().map(|it| it.is_private())), [false, true]);
}
