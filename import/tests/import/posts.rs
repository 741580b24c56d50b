//! The formats that hold public posts.

use ipld_core::{cid::Cid, ipld, ipld::Ipld};
use serde_json::json;
use tapestry_import::Format;

use crate::{in_utc_as, lines, read, read_with, texts, zip};

pub(crate) const TWEETS: &str = r#"window.YTD.tweets.part0 = [
  {"tweet": {"id_str": "5", "created_at": "Tue Jan 02 10:00:00 +0000 2024", "full_text": "RT @other: theirs"}},
  {"tweet": {"id_str": "4", "created_at": "Tue Jan 02 09:00:00 +0000 2024", "in_reply_to_status_id_str": "3",
    "full_text": "@other A long post opens like this and… https://t.co/x"}},
  {"tweet": {"id_str": "3", "created_at": "Tue Jan 02 09:00:00 +0000 2024", "full_text": "Q&amp;A https://t.co/a",
    "entities": {"urls": [{"url": "https://t.co/a", "expanded_url": "https://example.org/"}]}}},
  {"tweet": {"id_str": "2", "created_at": "Mon Jan 01 09:05:00 +0000 2024", "full_text": "typo",
    "edit_info": {"edit": {"editControlInitial": {"editTweetIds": ["1", "2"]}}}}},
  {"tweet": {"id_str": "1", "created_at": "Mon Jan 01 09:00:00 +0000 2024", "full_text": "tpyo",
    "edit_info": {"initial": {"editTweetIds": ["1", "2"]}}}}
]"#;

#[test]
fn x_joins_long_posts_and_drops_reposts_and_old_versions() {
    let note = r#"window.YTD.note_tweet.part0 = [{"noteTweet": {"createdAt": "2024-01-02T09:00:00.000Z",
        "core": {"text": "A long post opens like this and goes on & on,\r\ncafe\u0301."}}}]"#;
    let deleted = TWEETS.replace("YTD.tweets", "YTD.deleted_tweets").replace("\"3\"", "\"9\"");
    let export = read(zip(&[
        ("a/note-tweet.js", note),
        ("a/tweets.js", TWEETS),
        ("a/deleted-tweets.js", &deleted),
    ]));
    assert_eq!((export.format, export.own, export.reposts), (Format::X, 4, 1));
    assert_eq!(
        lines(&export),
        [
            "2024-01-01T09:05:00Z post typo",
            "2024-01-02T09:00:00Z post Q&A https://example.org/",
            "2024-01-02T09:00:00Z reply @other A long post opens like this and goes on & on,\ncafé.",
        ]
    );
}

#[test]
fn every_generation_of_x_gives_the_same_record() {
    let csv = "tweet_id,in_reply_to_status_id,timestamp,text,retweeted_status_id\n7,6,2012-05-01 10:00:00 +0000,a &lt; b,\n";
    let monthly = r#"Grailbird.data.tweets_2012_05 =
        [{"id_str": "7", "in_reply_to_status_id_str": "6", "created_at": "2012-05-01 10:00:00 +0000", "text": "a &lt; b"}]"#;
    let unwrapped = r#"window.YTD.tweet.part0 = [{"id_str": "7", "in_reply_to_status_id_str": "6",
        "created_at": "Tue May 01 10:00:00 +0000 2012", "full_text": "a &lt; b"}]"#;
    assert_eq!(lines(&read(csv)), ["2012-05-01T10:00:00Z reply a < b"]);
    for other in
        [read(monthly), read(unwrapped), read(zip(&[("tweets.csv", csv), ("2012_05.js", monthly)]))]
    {
        assert_eq!(other.activities, read(csv).activities);
    }
}

pub(crate) fn outbox() -> String {
    let create = |id: u8, to: &str, content: &str| {
        let object = json!({"id": format!("https://a.example/{id}"), "published": format!("2024-01-0{id}T00:00:00Z"), "content": content});
        json!({"type": "Create", "actor": "me", "to": [to], "object": object})
    };
    let html = r#"<p class="quote-inline">RE: theirs</p><p>one<br>two &amp; <a><span class="invisible">https://</span><span>b.example</span></a></p><p>three</p>"#;
    let items = json!([
        create(1, "https://www.w3.org/ns/activitystreams#Public", html),
        create(2, "https://a.example/me/followers", "followers"),
        create(3, "https://b.example/you", "direct"),
        {"type": "Announce", "object": "https://b.example/1"},
    ]);
    format!(r#"{{"orderedItems": [], "orderedItems": {items}}}"#)
}

#[test]
fn mastodon_knows_who_could_read_each_post() {
    let export = read(outbox());
    assert_eq!(
        (texts(&export), export.reposts),
        (vec!["one\ntwo & https://b.example\n\nthree", "followers", "direct"], 1)
    );
    let seen =
        Vec::from_iter(export.activities.iter().map(|post| (&*post.kind, post.is_private())));
    assert_eq!(seen, [("post", false), ("post", true), ("message", true)]);
}

/// A post, a repost, a deleted post that the tree no longer links, and a branch that loops.
pub(crate) fn car() -> Vec<u8> {
    let cid = |n: u8| Cid::read_bytes(&[&[1, 0x71, 0x12, 32][..], &[n; 32]].concat()[..]).unwrap();
    let entry = |shared: u8, key: &str, record| ipld!({"p": shared, "k": Ipld::Bytes(key.into()), "v": cid(record), "t": cid(1)});
    let blocks = [
        ipld!({"did": "did:plc:me", "data": cid(1), "version": 3}),
        ipld!({"l": null, "e": [entry(0, "app.bsky.feed.post/a", 2), entry(14, "repost/b", 9)]}),
        ipld!({"text": "kept", "createdAt": "2024-01-01T00:00:00.123456"}),
        ipld!({"text": "deleted", "createdAt": "2024-01-02T00:00:00Z"}),
    ];
    let cbor = |value: &Ipld| serde_ipld_dagcbor::to_vec(value).unwrap();
    let section =
        |bytes: Vec<u8>| [vec![bytes.len() as u8 | 0x80, (bytes.len() >> 7) as u8], bytes].concat();
    let blocks = blocks
        .iter()
        .zip(0..)
        .flat_map(|(block, n)| section([cid(n).to_bytes(), cbor(block)].concat()));
    section(cbor(&ipld!({"roots": [cid(0)], "version": 1}))).into_iter().chain(blocks).collect()
}

#[test]
fn a_bluesky_repository_and_feed_agree() {
    let export = read(car());
    assert_eq!(
        (lines(&export), export.reposts),
        (vec!["2024-01-01T00:00:00Z post kept".into()], 1)
    );
    let record = json!({"text": "kept", "createdAt": "2024-01-01T00:00:00.123456"});
    let item = json!({"post": {"uri": "at://did:plc:me/app.bsky.feed.post/a", "record": record}});
    assert_eq!(read(json!({"feed": [item, item]}).to_string()).activities, export.activities);
}

#[test]
fn reddit_keeps_only_the_owners_words() {
    let header = "id,permalink,date,ip,subreddit";
    let comments = format!(
        "{header},body\nb,/b,2024-01-02 00:00:00 UTC,192.0.2.1,s,\"> theirs\n\n>!mine!<\"\nc,/c,2024-01-03 00:00:00 UTC,,s,[removed]"
    );
    let posts = format!("{header},title,body\nt3_b,/b,2024-01-01 00:00:00 UTC,,s,Title,Body");
    let inbox = "id,permalink,date,from,body\nm,/m,2024-01-04 00:00:00 UTC,other,received";
    let export =
        read(zip(&[("comments.csv", &*comments), ("posts.csv", &posts), ("messages.csv", inbox)]));
    assert_eq!(
        (export.own, lines(&export)),
        (
            3,
            vec![
                "2024-01-01T00:00:00Z post Title\n\nBody".into(),
                "2024-01-02T00:00:00Z reply >!mine!<".into()
            ]
        )
    );
}

#[test]
fn meta_mends_its_text_and_leaves_other_peoples_posts() {
    let export = read(zip(&[
        (
            "your_posts_1.json",
            r#"[{"timestamp": 1700000000, "title": "Made by Facebook", "data": [{}, {"post": "caf\u00c3\u00a9"}]}, {"timestamp": 1700000001}]"#,
        ),
        (
            "comments.json",
            r#"{"comments_v2": [{"timestamp": 1700000002, "data": [{"comment": {"comment": "déjà"}}]}]}"#,
        ),
        (
            "wall.json",
            r#"{"wall_posts_sent_to_you_v2": {"activity_log_data": [{"timestamp": 1700000003, "data": [{"post": "theirs"}]}]}}"#,
        ),
        ("likes.json", r#"[{"timestamp": 1700000004, "data": [{"reaction": {}}]}]"#),
    ]));
    assert_eq!(
        (export.format, export.own, texts(&export)),
        (Format::Facebook, 3, vec!["café", "déjà"])
    );

    let export = read(
        r#"[{"media": [{"creation_timestamp": 1700000000, "title": "single"}]},
        {"title": "several", "creation_timestamp": 1700000009, "media": [{"creation_timestamp": 1, "title": ""}]}]"#,
    );
    assert_eq!((export.format, texts(&export)), (Format::Instagram, vec!["single", "several"]));
}

pub(crate) const ATOM: &str = r#"<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">
  <entry><id>urn:2</id><title>a &lt; b &amp; c</title><updated>2024-02-02T00:00:00Z</updated><published>2024-01-02T00:00:00Z</published>
    <author><name>B</name></author><summary>teaser</summary>
    <content type="xhtml"><div><p>1 &lt; 2<br/>caf&eacute;</p><blockquote>theirs</blockquote></div></content></entry>
  <entry><id>urn:1</id><title>First</title><updated>2024-01-01T00:00:00Z</updated><author><name>A</name></author>
    <content type="html">&lt;p&gt;Q&amp;amp;A&lt;/p&gt;&lt;script&gt;if (a&lt;b) {}&lt;/script&gt;</content></entry>
  <entry><id>urn:0</id><title>Undated</title><author><name>A</name></author></entry>
</feed>"#;

#[test]
fn a_feed_is_unescaped_once_for_each_layer() {
    let export = read(ATOM);
    assert_eq!(
        lines(&export),
        [
            "2024-01-01T00:00:00Z article First\n\nQ&A",
            "2024-01-02T00:00:00Z article a < b & c\n\n1 < 2\ncafé"
        ]
    );
    assert_eq!(export.skipped, 1);
    assert_eq!(texts(&read_with(ATOM, &in_utc_as("a")).unwrap()), ["First\n\nQ&A"]);
}
