//! Profiles filled from exports.

use std::{fs, path::Path};

use serde_json::{Value, json};
use tapestry_import::Options;
use tapestry_persona::{Error, Persona};

use crate::real_data;

fn filled(path: &Path, site: Option<&str>) -> Result<Value, Error> {
    let options = Options { me: vec!["*".into()], ..Options::default() };
    let mut persona = Persona::default();
    persona.add_export(path, &tapestry_import::read(path, &options)?, site)?;
    Ok(json!(persona.profiles))
}

fn folder(files: &[(&str, &str)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    folder
}

#[test]
fn an_x_archive_gives_its_profile_and_no_private_words() {
    let archive = folder(&[
        (
            "account.js",
            r#"window.YTD.account.part0 = [{"account": {"accountId": "1", "username": "sample"}}]"#,
        ),
        (
            "profile.js",
            r#"window.YTD.profile.part0 = [{"profile" : {"description": {"bio": "Hi", "website": ""}}}]"#,
        ),
        (
            "tweets.js",
            r#"window.YTD.tweets.part0 = [{"tweet": {"id_str": "5", "created_at": "2024-01-01T09:00:00Z", "full_text": "public"}}]"#,
        ),
        (
            "direct-messages.js",
            r#"window.YTD.direct_messages.part0 = [{"dmConversation": {"conversationId": "1-2", "messages":
            [{"messageCreate": {"id": "6", "senderId": "1", "createdAt": "2024-01-02T10:00:00Z", "text": "secret"}}]}}]"#,
        ),
    ]);
    let posts = json!([{"time": "2024-01-01T09:00:00Z", "text": "public"}, {"time": "2024-01-02T10:00:00Z"}]);
    let expected =
        json!({"x": {"username": "sample", "biography": "Hi", "statuses": 1, "posts": posts}});
    assert_eq!(filled(archive.path(), None).unwrap(), expected);
}

#[test]
fn a_facebook_export_with_chats_is_one_profile_in_mended_text() {
    let export = folder(&[
        (
            "profile_information.json",
            r#"{"profile_v2": {"name": {"full_name": "Zo\u00c3\u00ab"}, "current_city": {"name": "Oxford"}}}"#,
        ),
        ("your_posts_1.json", r#"[{"timestamp": 1700000000, "data": [{"post": "hello"}]}]"#),
        (
            "message_1.json",
            r#"{"participants": [{"name": "B"}], "messages": [{"sender_name": "B", "timestamp_ms": 1700000000000, "content": "hi"}]}"#,
        ),
    ]);
    let profile = &filled(export.path(), None).unwrap()["facebook"];
    assert_eq!((&profile["name"], &profile["location"]), (&json!("Zoë"), &json!("Oxford")));
    assert_eq!(profile["statuses"], 1);
}

#[test]
fn an_instagram_export_gives_its_profile() {
    let export = folder(&[
        (
            "personal_information.json",
            r#"{"profile_user": [{"string_map_data": {"Username": {"value": "sample"}}}]}"#,
        ),
        ("posts_1.json", r#"[{"media": [{"creation_timestamp": 1700000000, "title": "hello"}]}]"#),
    ]);
    assert_eq!(filled(export.path(), None).unwrap()["instagram"]["username"], "sample");
}

#[test]
fn a_telegram_export_gives_its_name_in_two_parts() {
    let export = folder(&[(
        "result.json",
        r#"{"personal_information": {"user_id": 1, "first_name": "Given", "last_name": "Family"}, "chats": {"list": []}}"#,
    )]);
    assert_eq!(filled(export.path(), None).unwrap()["telegram"]["name"], "Given Family");
}

#[test]
fn a_plain_file_needs_its_site_named() {
    let plain = folder(&[("posts.csv", "time,text\n2024-01-01T09:00:00Z,hello")]);
    assert!(filled(plain.path(), None).unwrap_err().to_string().contains("--site"));
    assert_eq!(filled(plain.path(), Some("blog")).unwrap()["blog"]["statuses"], 1);
}

#[test]
#[ignore = "needs real data"]
fn real_exports_fill_the_elements_that_they_hold() {
    let exports = real_data("exports");
    for (file, site, elements) in [
        (
            "twitter/archive-2024.zip",
            "x",
            "favourites followees followers name posts statuses username",
        ),
        (
            "mastodon/export-2023.zip",
            "mastodon",
            "avatar biography cover joined name posts statuses username",
        ),
        ("bluesky/repo.car", "bluesky", "avatar biography cover name posts statuses"),
        ("bluesky/getAuthorFeed.json", "bluesky", "avatar name posts statuses username"),
        ("reddit/comments.csv", "reddit", "posts statuses"),
    ] {
        let profiles = filled(&exports.join(file), None).unwrap();
        let found = Vec::from_iter(profiles[site].as_object().unwrap().keys().cloned());
        assert_eq!(found.join(" "), elements, "{file}");
    }
}
