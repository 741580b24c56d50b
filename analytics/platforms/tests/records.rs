//! Records in each platform's layout. Every account and post is invented.
#![cfg(test)]

use serde_json::{Value, json};
use tapestry_platforms::{Error, rows};

/// Each row's fields, with its account.
fn read(record: &Value) -> Value {
    let plain = |mut row: tapestry_platforms::Row| {
        row.fields.insert("account".into(), row.account.into());
        row.fields.retain(|_, value| !value.is_null());
        Value::from(row.fields)
    };
    rows(record).expect("it is a platform's").unwrap().into_iter().map(plain).collect()
}

#[test]
fn a_tweet_of_version_1_gives_its_whole_text_and_its_authors_counts() {
    let user = json!({"id": 1.2e18, "id_str": "77", "screen_name": "kim", "friends_count": 380, "favourites_count": 15, "following": false});
    let tweet = json!({
        "id_str": "9001", "created_at": "Wed May 15 16:00:19 +0000 2019", "favorite_count": 2, "user": user,
        "text": "RT @lee: 1 &lt;…", "extended_tweet": {"full_text": "RT @lee: 1 &lt; 2 &amp;lt;"},
        "retweeted_status": {"text": "1", "user": {"id_str": "78", "friends_count": 9}},
    });
    let expected = json!([{"account": "77", "followees": 380, "favourites": 15, "text": "RT @lee: 1 < 2 &lt;", "time": tweet["created_at"]}]);
    assert_eq!(read(&tweet), expected);
    assert_eq!(read(&json!({"statuses": [tweet], "search_metadata": {}})), expected);
    assert_eq!(
        read(&json!({"users": [user]})),
        json!([{"account": "77", "followees": 380, "favourites": 15}])
    );
}

#[test]
fn a_page_of_version_2_gives_its_authors_and_nobody_else() {
    let user = |id, likes| json!({"id": id, "username": "kim", "public_metrics": {"tweet_count": 900, "like_count": likes}});
    let tweet = |author| json!({"id": "1", "author_id": author, "text": "Tea…", "note_tweet": {"text": "Tea time"}, "public_metrics": {"like_count": 2}});
    let includes = json!({"users": [user("78", 1), user("77", 15)], "tweets": [tweet("78")]});
    let known = json!({"account": "77", "statuses": 900, "favourites": 15, "text": "Tea time"});
    assert_eq!(
        read(&json!({"data": [tweet("77"), tweet("79")], "includes": includes})),
        json!([known, {"account": "79", "text": "Tea time"}])
    );
    assert_eq!(read(&json!({"data": tweet("77"), "includes": includes})), json!([known]));
    assert_eq!(
        read(&json!({"data": [user("77", 15)], "includes": includes, "label": "bot"})),
        json!([{"account": "77", "statuses": 900, "favourites": 15, "label": "bot"}])
    );
    let silent = json!({"id": "1", "author": user("77", 15)});
    assert_eq!(read(&silent), json!([{"account": "77", "statuses": 900, "favourites": 15}]));
    let anonymous = json!({"data": [tweet("77"), {"id": "2", "text": "Tea"}]});
    assert_eq!(rows(&anonymous), Some(Err(Error::NoAccount { list: "data", item: 2 })));
}

#[test]
fn mastodon_accounts_go_by_their_server_too() {
    let local = |host| json!({"id": "1", "username": "alex", "acct": "alex", "url": format!("https://{host}/@alex"), "followers_count": -1, "following_count": 3});
    let remote = json!({"username": "alex", "acct": "alex@three.example", "url": "https://web.three.example/@alex"});
    assert_eq!(
        read(&json!({"accounts": [local("one.example"), local("two.example"), remote]})),
        json!([{"account": "alex@one.example", "followees": 3}, {"account": "alex@two.example", "followees": 3}, {"account": "alex@three.example"}])
    );
}

#[test]
fn a_status_gives_its_words_and_a_boost_is_the_boosters() {
    let account = |acct| json!({"acct": acct, "statuses_count": 5});
    let html = r#"<p><span class="h-card"><a href="https://b.example/@b">@<span>b</span></a></span> Tea &amp; <a href="https://c.example/long"><span class="invisible">https://</span><span>c.example/long</span></a></p>"#;
    let status = json!({"account": account("a@a.example"), "content": html, "favourites_count": 8, "reblog": null});
    let text = "@b Tea & https://c.example/long";
    assert_eq!(read(&status), json!([{"account": "a@a.example", "statuses": 5, "text": text}]));
    assert_eq!(
        read(&json!({"account": account("d@d.example"), "content": "", "reblog": status})),
        json!([{"account": "d@d.example", "statuses": 5, "text": format!("RT @a@a.example: {text}")}])
    );
}

#[test]
fn bluesky_accounts_go_by_did_whatever_their_handle() {
    let profile = |did| json!({"did": did, "handle": "handle.invalid", "followsCount": 4900, "postsCount": 12, "verification": {"verifiedStatus": "none"}});
    let row = |did| json!({"account": did, "followees": 4900, "statuses": 12, "verified": false});
    assert_eq!(
        read(&json!({"profiles": [profile("did:plc:a"), profile("did:plc:b")]})),
        json!([row("did:plc:a"), row("did:plc:b")])
    );
}

#[test]
fn a_feed_gives_posts_replies_and_reposts_to_those_who_made_them() {
    let who = |name| json!({"did": format!("did:plc:{name}"), "handle": format!("{name}.example")});
    let link = |start, end| json!({"index": {"byteStart": start, "byteEnd": end}, "features": [{"uri": "https://c.example/long"}]});
    // All links but the first lie within a letter, beyond the text or backwards.
    let facets = [link(3, 13), link(1, 2), link(14, 99), link(14, 13)];
    let post = json!({"author": who("a"), "record": {"text": "é c.exam....!", "createdAt": "1", "facets": facets}});
    let reply =
        json!({"author": who("a"), "record": {"text": "Yes", "createdAt": "2", "reply": {}}});
    let feed = json!({"cursor": "c", "feed": [
        {"post": post},
        {"post": reply, "reply": {"parent": {"author": who("b")}}},
        {"post": post, "reason": {"by": who("b"), "indexedAt": "3"}},
    ]});
    assert_eq!(
        read(&feed),
        json!([
            {"account": "did:plc:a", "text": "é https://c.example/long!", "time": "1"},
            {"account": "did:plc:a", "text": "@b.example Yes", "time": "2"},
            {"account": "did:plc:b", "text": "RT @a.example: é https://c.example/long!", "time": "3"},
        ])
    );
}

#[test]
fn notices_hold_no_account_and_plain_records_are_left_alone() {
    for notice in [
        json!({"limit": {"track": 5}}),
        json!({"errors": [{}], "__twarc": {}}),
        json!({"feed": []}),
    ] {
        assert_eq!(read(&notice), json!([]), "{notice}");
    }
    for plain in [
        json!({}),
        json!(7),
        json!({"account": "a", "acct": "a", "username": "a"}),
        json!({"followers": 3}),
        json!({"posts": ["Tea"]}),
        json!({"text": "Tea", "user": {"id": 1, "username": "a", "follower_count": 3}}),
        json!({"id": "p", "profiles": [{"site": "bluesky", "did": "did:plc:a", "handle": "a"}]}),
        json!({"data": [{"id": "p", "profiles": {}}]}),
    ] {
        assert_eq!(rows(&plain), None, "{plain}");
    }
}
