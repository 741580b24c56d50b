//! The other layouts and languages of Meta, LinkedIn, YouTube, Discord, TikTok and feeds.

use serde_json::json;
use tapestry_import::Format;

use crate::{lines, public, read, read_named, texts, zip};

#[test]
fn meta_is_read_in_any_language_or_is_named() {
    let labelled = |label: &str, text: &str| json!({"timestamp": 1_700_000_000, "fbid": "1", "label_values": [{"label": label, "value": text}]});
    let comment = json!([{"string_map_data": {"Eigentümer": {"value": "b.c"}, "Sylw": {"value": "Da iawn"}, "Amser": {"timestamp": 1_700_000_001}}}]);
    let export = read(zip(&[
        (
            "posts_on_other_pages_and_profiles.json",
            json!([labelled("Nachricht", "Hallo @[12:2048:B]")]),
        ),
        ("your_comments_in_groups.json", labelled("Commentaire", "Salut")),
        ("group_posts_and_comments.json", json!([labelled("Neges", "Helo")])),
        ("liked_posts.json", json!([labelled("Caption", "theirs")])),
        ("post_comments_1.json", comment),
    ]
    .map(|(name, content)| (name, content.to_string()))));
    assert_eq!(texts(&export), ["Hallo B", "Salut", "Da iawn"]);
    assert_eq!(export.unread, ["group_posts_and_comments.json"]);
}

#[test]
fn threads_comes_inside_instagrams_export() {
    let post = |text: &str| json!([{"media": [{"creation_timestamp": 1_700_000_000, "title": text, "text_app_post": {"is_reply": true}}]}]);
    let threads = json!({"text_post_app_text_posts": post("thread")}).to_string();
    let reels =
        r#"{"ig_reels_media": [{"media": [{"creation_timestamp": 1700000001, "title": "reel"}]}]}"#;
    let export = read(zip(&[("threads_and_replies.json", &*threads), ("reels.json", reels)]));
    assert_eq!(
        (export.format, &*export.activities[0].kind, public(&export)),
        (Format::Instagram, "reply", vec!["thread", "reel"])
    );
}

#[test]
fn messengers_notices_go_and_like_sentences_stay() {
    let notices = [
        "Ann named the group Shed.",
        "Du hast eine Sprachnachricht gesendet.",
        "Vous avez défini le pseudo de B sur C.",
    ];
    let typed = [
        "I changed the theme to dark.",
        "You sent a photo of the wrong shed.",
        "Bob left the group.",
    ];
    let message = |(text, at): (&&str, i64)| json!({"sender_name": "Ann A", "timestamp_ms": at, "content": text});
    let messages =
        Vec::from_iter(notices.iter().chain(&typed).zip(1_700_000_000_000..).map(message));
    assert_eq!(texts(&read(json!({"messages": messages}).to_string())), typed);
}

#[test]
fn a_reaction_by_text_message_is_known_by_what_it_repeats() {
    let reactions = [
        "Gefällt „Der Schlüssel liegt unter dem blauen…“",
        "👍 to &quot;Um sechs&quot;",
        "Loved “lost”",
        "Liked an image",
    ];
    let typed = ["Liked it", "Did you say “seven”?", "Liked &quot;Dune&quot;"];
    let sms = |(body, at): (&&str, i64)| {
        format!(r#"<sms address="1" type="2" date="{at}" body="{body}"/>"#)
    };
    let sent = String::from_iter(reactions.iter().chain(&typed).zip(1_700_000_000_000..).map(sms));
    let received = ["Der Schlüssel liegt unter dem blauen Topf", "Um sechs"]
        .map(|body| sms((&body, 1_600_000_000_000)).replace("\"2\"", "\"1\""));
    let export = read(format!("<smses>{sent}{}</smses>", received.concat()));
    assert_eq!(texts(&export), ["Liked it", "Did you say “seven”?", "Liked \"Dune\""]);
}

#[test]
fn linkedin_tells_posts_comments_and_messages_apart() {
    let shares = "Date,ShareLink,ShareCommentary,Visibility\n2024-01-01 10:00:00,u1,\"a \"\"b\"\"\"\"\n\"\"c\",MEMBER_NETWORK\n2024-01-02 10:00:00,u2,group,\n";
    let comments = "Date,Link,Message\n2024-01-03 10:00:00,https://www.linkedin.com/1,\"\\\"No\\\", I said \\\"no\\\"\"\n";
    let messages = "CONVERSATION ID,FROM,SENDER PROFILE URL,TO,DATE,CONTENT,IS MESSAGE DRAFT\n\
        1,A,/a,B,2024-01-04 10:00:00 UTC,<p>sent</p>,No\n1,A,/a,B,2024-01-05 10:00:00 UTC,draft,Yes\n2,C,/c,A,2024-01-06 10:00:00 UTC,theirs,No\n";
    let export = read(zip(&[
        ("Shares.csv", shares),
        ("Comments.csv", comments),
        ("messages.csv", messages),
    ]));
    assert_eq!(texts(&export), ["a \"b\"\nc", "group", "\"No\", I said \"no\"", "sent"]);
    assert_eq!(
        (export.format, public(&export).len(), export.received, export.unpublished),
        (Format::LinkedIn, 2, 1, 1)
    );
}

#[test]
fn a_backslash_is_an_escape_only_where_the_standard_allows_no_quotation_mark() {
    let standard = "time,text\n2024-01-01,\"C:\\\"\n2024-01-02,\"say \\\"\"x\\\"\" so\"";
    assert_eq!(texts(&read(standard)), ["C:\\", "say \\\"x\\\" so"]);
    let escaped = read("time;text\n2024-01-01;\"say \\\"x\\\" so\"");
    assert_eq!(texts(&escaped), ["say \"x\" so"]);
    let as_misread = read("time,text\n2024-01-01,\"say \\x\\\"\" so\"\"\"");
    assert_eq!(
        escaped.activities[0].formerly().unwrap().identity(),
        as_misread.activities[0].identity()
    );
}

#[test]
fn youtube_is_known_by_its_values_under_a_translated_header() {
    let older = "Kanal-ID,Zeitstempel,Preis,Kommentar-ID,Übergeordnet,Text\n\
        UC1,2024-01-01T10:00:00+00:00,0,Ug2,Ug1,\"{\"\"takeoutSegments\"\":[{\"\"text\"\":\"\"a \"\"},{\"\"text\"\":\"\"b\"\"}]}\"";
    let newer = "Comment ID,Channel ID,Comment create timestamp,Comment text\nUg2,UC1,2024-01-01T10:00:00+00:00,\"{\"\"text\"\":\"\"a b\"\"}\"";
    assert_eq!(lines(&read(older)), ["2024-01-01T10:00:00Z reply a b"]);
    assert_eq!(read(older).activities, read(newer).activities);
}

#[test]
fn discords_two_layouts_give_the_same_private_records() {
    let text = "> theirs\n<@12> yes <:wave:34> 1 < 2";
    let csv = read(format!(
        "ID,Timestamp,Contents,Attachments\n7,2024-01-01 10:00:00.123000+00:00,\"{text}\","
    ));
    let json = read(
        json!([{"ID": 7, "Timestamp": "2024-01-01 10:00:00", "Contents": text, "Attachments": ""}])
            .to_string(),
    );
    assert_eq!(
        (lines(&csv), public(&csv)),
        (vec!["2024-01-01T10:00:00Z message yes :wave: 1 < 2".into()], vec![])
    );
    assert_eq!(csv.activities[0].identity(), json.activities[0].identity());
}

#[test]
fn tiktok_gives_comments_captions_and_sent_messages() {
    let at = |day: u8| format!("2024-01-0{day} 10:00:00");
    let data = json!({
        "Activity": {"Video Browsing History": {"VideoList": vec![json!({"Date": at(9), "Link": "x"}); 2000]}},
        "Comment": {"Comments": {"CommentsList": [{"date": at(1), "comment": "comment"}]}},
        "Direct Message": {"Direct Messages": {"ChatHistory": {"Chat History with b:": [
            {"Date": at(5), "From": "b", "Content": "theirs"}, {"Date": at(4), "From": "a", "Content": "message"}]}}},
        "Post": {"Posts": {"VideoList": [
            {"Date": at(2), "Title": "open", "WhoCanView": "Everyone"}, {"Date": at(3), "Title": "closed", "WhoCanView": "Friends"}]}},
    });
    let export = read_named("user_data.json", data.to_string(), &Default::default()).unwrap();
    assert_eq!(
        (texts(&export), public(&export)),
        (vec!["comment", "open", "closed", "message"], vec!["comment", "open"])
    );
}

#[test]
fn a_json_feed_and_an_atom_feed_agree() {
    let item = json!({"id": "urn:1", "title": "T", "content_html": "<p>a</p><blockquote>b</blockquote>", "date_published": "2024-01-01T00:00:00Z"});
    let feed = json!({"items": [item], "version": "https://jsonfeed.org/version/1"});
    let atom = "<feed><entry><id>urn:1</id><title>T</title><content>a</content><published>2024-01-01T00:00:00Z</published></entry></feed>";
    assert_eq!(read(feed.to_string()).activities, read(atom).activities);
}

#[test]
fn an_outbox_may_keep_its_posts_on_its_first_page() {
    let note = json!({"id": "urn:1", "type": "Note", "attributedTo": "a", "to": "as:Public", "published": "2024-01-01T00:00:00Z", "content": "a"});
    let export =
        read(json!({"first": {"orderedItems": [note, "https://a.example/2"]}}).to_string());
    assert_eq!((public(&export), export.skipped), (vec!["a"], 1));
}
