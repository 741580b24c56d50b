//! Nothing is public evidence until it is known to be the owner's, and public.

use std::{fs, process::Command};

use serde_json::json;
use tapestry_import::{Error, Export, Options, Question};

use crate::{chats, failure, in_utc_as, posts, public, question, read, read_with, texts, zip};

fn warns(export: &Export, words: &str) -> bool {
    export.warnings.iter().any(|warning| warning.contains(words))
}

#[test]
fn a_table_with_several_authors_asks_under_any_name_of_the_column() {
    for column in ["Sender", "username", "Screen Name", "Absender"] {
        let table = format!("{column},date,content\na,2024-01-01,mine\nb,2024-01-02,theirs");
        assert!(matches!(question(&table, &Options::default()), Question::Owner { .. }));
        let export = read_with(&table, &in_utc_as("a")).unwrap();
        assert_eq!((texts(&export), public(&export)), (vec!["mine"], vec![]));
        assert!(warns(&export, "1 item counts as private"));
    }
    let plain = "author,time,text\na,2024-01-01,mine\nb,2024-01-02,theirs";
    assert_eq!(public(&read_with(plain, &in_utc_as("a")).unwrap()), ["mine"]);
    assert!(warns(
        &read_with("who,time,text\nb,2024-01-01,x", &in_utc_as("a")).unwrap(),
        "--me picks no rows"
    ));
}

#[test]
fn a_tables_other_columns_say_who_could_read_a_row() {
    // The column, a value for everybody, one for fewer, and how many rows then count at all.
    let columns = [
        ("visibility", "Public", "followers", 2),
        ("Audience", "everyone", "unheard of", 2),
        ("privacy", "public", "", 2),
        ("private", "0", "1", 2),
        ("is_public", "yes", "no", 2),
        ("recipient", "", "b", 2),
        ("status", "publish", "draft", 1),
        ("deleted", "false", "TRUE", 1),
    ];
    for (column, open, closed, own) in columns {
        let export =
            read(format!("time,text,{column}\n2024-01-01,open,{open}\n2024-01-02,closed,{closed}"));
        assert_eq!((public(&export), export.own), (vec!["open"], own), "{column}");
    }
    let export = read("date,text,is_from_me\n2024-01-01,mine,1\n2024-01-02,theirs,0");
    assert_eq!((texts(&export), public(&export), export.received), (vec!["mine"], vec![], 1));
}

#[test]
fn a_blogs_export_gives_what_it_published() {
    let entry = |id: u8, fields: &str| {
        format!(
            "<entry><id>urn:{id}</id><title>{id}</title><published>2024-01-01T00:00:00Z</published>{fields}</entry>"
        )
    };
    let entries = [
        "<wp:post_type>post</wp:post_type><wp:status><![CDATA[publish]]></wp:status><wp:comment><wp:comment_content>x</wp:comment_content></wp:comment>",
        "<author><name>A</name><blogger:type>BLOGGER</blogger:type></author><blogger:type>PAGE</blogger:type><blogger:status>LIVE</blogger:status><blogger:trashed/>",
        "<wp:post_type>post</wp:post_type><wp:status>private</wp:status>",
        "<wp:post_type>post</wp:post_type><wp:status>publish</wp:status><wp:post_password>x</wp:post_password>",
        "<blogger:type>POST</blogger:type><blogger:status>SOFT_TRASHED</blogger:status>",
        "<app:control><app:draft>yes</app:draft></app:control>",
        "<blogger:type>COMMENT</blogger:type><author><name>B</name></author>",
        "<category term='paint'/><category term='http://schemas.google.com/blogger/2008/kind#comment'/>",
        "<wp:post_type>custom_css</wp:post_type><wp:status>publish</wp:status>",
    ];
    let feed = format!(
        "<feed>{}</feed>",
        String::from_iter((0..).zip(entries).map(|(id, it)| entry(id, it)))
    );
    let export = read(&feed);
    assert_eq!(
        (public(&export), export.own, export.unpublished, export.received),
        (vec!["1", "0"], 2, 4, 2)
    );
    let shared = feed.replace("<wp:comment>", "<dc:creator>C</dc:creator><wp:comment>");
    assert!(matches!(question(shared, &Options::default()), Question::Owner { .. }));
}

#[test]
fn a_feed_of_several_authors_is_private_until_one_is_picked() {
    let export = read(posts::ATOM);
    assert!(public(&export).is_empty() && warns(&export, "--me"));
    assert_eq!(public(&read_with(posts::ATOM, &in_utc_as("A")).unwrap()).len(), 1);
}

#[test]
fn a_date_that_stands_for_none_is_no_claim() {
    let item = |date| format!("<item><title>About</title><pubDate>{date}</pubDate></item>");
    let dates = [
        "Mon, 01 Jan 0001 00:00:00 +0000",
        "Thu, 01 Jan 1970 00:00:00 GMT",
        "Mon, 01 Jan 2024 00:00:00 GMT",
    ];
    let export = read(format!("<rss><channel>{}</channel></rss>", dates.map(item).concat()));
    assert_eq!((export.own, export.skipped), (1, 2));
}

#[test]
fn a_locked_accounts_posts_are_private() {
    let history = |action: &str| {
        let change = |day: u8, action| json!({"protectedHistory": {"protectedAt": format!("2023-01-0{day}T00:00:00Z"), "action": action}});
        format!(
            "window.YTD.protected_history.part0 = {}",
            json!([change(2, action), change(1, "Protect")])
        )
    };
    let x = |action| {
        read(zip(&[("tweets.js", posts::TWEETS), ("protected-history.js", &history(action))]))
    };
    assert_eq!((public(&x("Protect")).len(), public(&x("Unprotect")).len()), (0, 3));

    let instagram = |setting: &str| {
        let profile =
            json!({"profile_user": [{"string_map_data": {"Cuenta privada": {"value": setting}}}]});
        let post = json!([{"media": [{"creation_timestamp": 1_700_000_000, "title": "post"}]}]);
        read(zip(&[
            ("posts_1.json", post.to_string()),
            ("personal_information.json", profile.to_string()),
        ]))
    };
    assert_eq!((public(&instagram("True")).len(), public(&instagram("False")).len()), (0, 1));

    let facebook = read(r#"[{"timestamp": 1700000000, "data": [{"post": "post"}]}]"#);
    assert!(public(&facebook).is_empty() && warns(&facebook, "friends only"));
}

#[test]
fn a_channel_is_the_owners_only_if_they_say_so() {
    let channel =
        chats::TELEGRAM.replace("personal_chat", "private_channel").replace("user1", "user2");
    assert!(read(&channel).activities.is_empty());
    assert_eq!(read_with(&channel, &in_utc_as("B")).unwrap().own, 3);
}

#[test]
fn a_repository_is_the_owners_by_gits_own_settings() {
    let folder = tempfile::tempdir().unwrap();
    let git = |arguments: &str| {
        let mut git = Command::new("git");
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap()).current_dir(&folder);
        let output = git.args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        output.stdout
    };
    let repository = |options: &Options| tapestry_import::read(folder.path(), options);
    for step in ["init", "config user.name A", "config user.email a@example.org"] {
        git(step);
    }
    git("-c user.email=b@example.org commit --allow-empty -m theirs");
    assert!(matches!(repository(&Options::default()), Err(Error::Unclear(Question::Owner { .. }))));
    let saved = read(git("log"));
    assert_eq!((texts(&saved), public(&saved)), (vec!["theirs"], vec![]));

    git("commit --allow-empty -m mine");
    fs::write(folder.path().join(".mailmap"), "New <new@example.org> <a@example.org>").unwrap();
    let export = repository(&Options::default()).unwrap();
    assert_eq!(public(&export), ["mine"]);
    for me in ["a@example.org", "new@example.org"] {
        assert_eq!(repository(&in_utc_as(me)).unwrap().activities, export.activities);
    }
    for form in ["--format=raw", "--format=fuller", "--color", "--date=raw", "--patch"] {
        let log = git(&format!("log --no-use-mailmap {form}"));
        assert_eq!(
            read_with(log, &in_utc_as("a@example.org")).unwrap().activities,
            export.activities,
            "{form}"
        );
    }
}

#[test]
fn files_that_look_like_writing_and_were_not_read_are_named() {
    let export = read(zip(&[
        ("data/tweets.js", posts::TWEETS),
        ("data/article.js", r#"window.YTD.article.part0 = [{"article": {"title": "x"}}]"#),
        ("data/community-note.js", "window.YTD.community_note.part0 = [ ]"),
        (
            "data/like.js",
            r#"window.YTD.like.part0 = [{"like": {"fullText": "theirs", "date": "x"}}]"#,
        ),
        ("Articles/a.html", "<html>mine</html>"),
        ("diary.csv", "date,body\n2024-01-01,mine"),
        ("other.json", r#"{"entries": [{"createdAt": "2024", "body": "mine"}]}"#),
        ("comment_headers.csv", "id,date\n1,2024-01-01"),
        ("assets/messages.js", "export default {}"),
    ]));
    assert_eq!(export.unread, ["data/article.js", "Articles/a.html", "diary.csv", "other.json"]);
    assert!(warns(&export, "data/article.js, Articles/a.html"));
}

#[test]
fn an_export_that_is_not_read_is_named_without_wrong_advice() {
    let slack = r#"[{"client_msg_id": "1", "text": "hi", "ts": "1700000000.1"}]"#;
    let medium = r#"<html><article class="h-entry"><a href="https://medium.com/p/1">"#;
    let connections = "First Name,URL,Date\nB,https://www.linkedin.com/in/b,2024-01-01";
    for (file, name) in
        [(slack, "Slack"), (medium, "Medium"), (connections, "LinkedIn"), ("!BDN", "Outlook")]
    {
        for why in [failure(file), failure(zip(&[("index.html", "<html>"), ("a", file)]))] {
            let why = why.to_string();
            assert!(
                why.contains(name) && !why.contains("JSON") && !why.contains("name the column"),
                "{why}"
            );
        }
    }
}
