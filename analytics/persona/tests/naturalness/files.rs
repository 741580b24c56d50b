//! Files as people save them, and files that are wrong.

use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use serde_json::json;
use tapestry_persona::{Learning, Mapping, Penalty, Template};

use crate::{cohort, file, learn, read};

const CLEAN: &str = r#"{"id": "é", "profiles": {"facebook": {"name": "Zoë A", "friends": 1234, "avatar": false}, "x": {"name": "Other B"}}}"#;

#[test]
fn every_layout_and_encoding_gives_the_same_assessment() {
    let template = learn(&cohort(
        5,
        |at| json!({"facebook": {"name": "A B", "friends": 10 + at, "avatar": true}, "x": {"name": "A B"}}),
    ));
    let assess = |content: &[u8]| {
        let personae = read(content).unwrap();
        assert_eq!(personae.len(), 1);
        json!(template.assess(&personae[0], Penalty::Linear).unwrap())
    };
    let expected = assess(CLEAN.as_bytes());
    assert_eq!(expected["departures"].as_array().unwrap().len(), 4);

    let pretty = format!("{:#}", CLEAN.parse::<serde_json::Value>().unwrap());
    let rows = "id,site,name,friends,avatar\né,facebook,Zoë A,1234,no\né,x,Other B,,\n";
    let texts = [
        format!("\u{feff}# a comment\r\n\r\n{CLEAN}\r\n"),
        format!("Our cohort\n{CLEAN}"),
        format!("[\n{pretty},\n]"),
        format!(r#"{{"personae": [{CLEAN}]}}"#),
        CLEAN.replace("Other B", r"Other B\ud83d"),
        CLEAN.replace("false", "NaN"),
        pretty,
        rows.into(),
        rows.replace(",no\n", ",nein\n"),
        rows.replace(",no\n", ",NON\n"),
        rows.replace(",no\n", ",Falso\n"),
        rows.replace("1234", "１２３４").replace("facebook", "Ｆacebook.").replace("ë ", "e\u{308}\u{a0}"),
        "Profiles\n\nID;Platform;Full Name;Friends;Photo\r\né;Facebook;Zoë A;1.234;FALSE\r\n;;;;\r\né;Twitter;Other B;N/A;\r\n".into(),
        "id\tsite\telement\tvalue\né\tfacebook\tname\tZoë A\né\tfacebook\tfriends\t1,234\né\tx\tname\tOther B\n".into(),
        "id,profiles.facebook.name,facebook.friends,x.name,reddit.name\né,Zoë A,1234.0,Other B,\n".into(),
        r#"{"id": "é", "facebook": {"name": "Zoë A", "friends": 1234}, "x": {"name": "Other B"}}"#.into(),
    ];
    let mut gzipped = GzEncoder::new(Vec::new(), Compression::fast());
    gzipped.write_all(rows.as_bytes()).unwrap();
    let encoded = [
        gzipped.finish().unwrap(),
        CLEAN.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        rows.chars().map(|c| c as u8).collect(),
    ];
    for content in texts.map(String::into_bytes).into_iter().chain(encoded) {
        assert_eq!(assess(&content), expected, "{}", String::from_utf8_lossy(&content));
    }
}

#[test]
fn rows_of_posts_gather_in_their_profile() {
    let found =
        read("author,time,text\na,2024-01-01T09:00Z,one\nb,,two\na,2024-01-02T10:00Z,three")
            .unwrap();
    let posts = json!([{"time": "2024-01-01T09:00Z", "text": "one"}, {"time": "2024-01-02T10:00Z", "text": "three"}]);
    assert_eq!((found.len(), &found[0].profiles["account"]["posts"]), (2, &posts));
}

#[test]
fn any_row_of_a_persona_may_give_its_label() {
    let found = read("id,site,label\na,x,\na,reddit,genuine\na,ebay,").unwrap();
    assert_eq!(found[0].label.as_deref(), Some("genuine"));
}

#[test]
fn a_nan_is_nothing_wherever_it_stands_except_in_text() {
    let found = read(r#"{"id":1,"profiles":{"x":{"a":NaN,"b":[NaN],"c":"\"is: NaN"}}}"#).unwrap();
    assert_eq!(json!(found[0].profiles["x"]), json!({"a": null, "b": [null], "c": "\"is: NaN"}));
}

#[test]
fn an_account_whose_counts_look_like_marks_is_still_an_account() {
    let found = read(
        r#"{"account": "a", "label": "bot", "followers": 0, "statuses": 1, "verified": false}"#,
    )
    .unwrap();
    assert_eq!(
        json!(found[0].profiles),
        json!({"account": {"followers": 0, "statuses": 1, "verified": false}})
    );
}

#[test]
fn a_wrong_file_is_refused_with_its_line_and_without_its_text() {
    for (content, expected) in [
        (String::new(), "no persona"),
        ("Dear diary, secret".into(), "columns id and site"),
        (format!("{CLEAN}\n\n{{\"id\": \"secret"), "line 3"),
        (format!("{CLEAN}\n\"secret\""), "line 2: it is not an object"),
        (
            format!("{CLEAN}\n{{\"id\": 2, \"profils\": \"secret\"}}"),
            "line 2: it has no `profiles`",
        ),
        (r#"{"id": 1, "profiles": 7}"#.into(), "an object by site"),
        (r#"{"secret": 1}"#.into(), "it has no id"),
        ("id,site\na,x\nb,x,secret".into(), "line 3: it has more fields"),
        (r#"{"a":"#.repeat(100_000), "recursion limit"),
    ] {
        let error = read(content).unwrap_err().to_string();
        assert!(error.contains(expected) && !error.contains("secret"), "{error}");
    }
}

#[test]
fn a_template_names_its_format_first_and_keeps_nobodys_words() {
    let json = learn(&read([CLEAN; 3].join("\n")).unwrap()).to_json();
    assert!(
        json.starts_with(r#"{"format":"tapestry persona template 1","#) && !json.contains("Other")
    );
    for (content, expected) in [
        (json.replace("template 1", "template 2"), "cannot read a"),
        (json[..json.len() / 2].into(), "damaged"),
        (CLEAN.into(), "not a template"),
    ] {
        let error = Template::read(file(content).path()).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_cohort_with_nothing_or_too_much_in_it_is_refused() {
    let sprawling = cohort(20_001, |at| json!({at.to_string(): {}}));
    for (members, expected) in
        [(cohort(3, |_| json!({})), "nothing to learn"), (sprawling, "more than 20000")]
    {
        let error =
            Template::learn(&members, Mapping::standard(), Learning::default()).unwrap_err();
        assert!(error.to_string().contains(expected), "{error}");
    }
}
