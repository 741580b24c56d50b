//! Polled sources, the queue, and the commands that manage them.

use std::{fs, process::Command, time::Duration};

use jiff::Timestamp;
use serde_json::json;
use tapestry_client::ledger::CLOCK_TOLERANCE;
use tapestry_devnet::eventually;

use crate::{
    services::{Services, TIME, feed},
    support::{Desk, PASSPHRASE, WORDS},
};

fn follow_mastodon(desk: &Desk, flags: &str) -> Services {
    let services = Services::start();
    desk.run(format!("watch add mastodon {}/@me {flags}", services.url).trim());
    services
}

#[tokio::test]
async fn one_pass_commits_every_kind_of_source_once() {
    let desk = Desk::online().await;
    let services = follow_mastodon(&desk, "");
    services.toot(2, "public", TIME);
    desk.write("drop/notes.csv", &format!("time,kind,text\n01/02/2024 09:00,note,{WORDS}\n"));
    let author = ["-c", "user.name=Me", "-c", "user.email=me@example.org"];
    for git in [&["init", "code"][..], &["-C", "code", "commit", "--allow-empty", "-m", WORDS]] {
        let ran = Command::new("git").args(author).args(git).current_dir(desk.path("")).output();
        assert!(ran.unwrap().status.success());
    }
    desk.run(&format!("watch add bluesky me.example --service {}", services.url));
    desk.run(&format!("watch add feed {}/feed.xml", services.url));
    desk.run("watch add git code --me me@example.org");
    desk.run("watch add folder drop --date-order dmy --timezone +05:30");

    assert_eq!(desk.run("watch --once")["committed"], 6);
    assert_eq!(desk.ledger().await, ["article", "commit", "note", "post", "post", "reply"]);
    let nothing = json!({ "committed": 0, "already_present": 0, "queued": 0, "unread": [] });
    assert_eq!(desk.run("watch --once"), nothing);
    assert_eq!(
        desk.run("commit drop/notes.csv --date-order dmy --timezone +05:30")["already_present"],
        1
    );
    desk.keeps_nothing_of(WORDS);
}

#[tokio::test]
async fn private_items_are_committed_only_when_asked_for() {
    let desk = Desk::online().await;
    let services = follow_mastodon(&desk, "");
    for visibility in ["public", "private", "direct"] {
        services.toot(1, visibility, TIME);
    }
    assert_eq!(desk.ends("watch --once", 0, "Left out 2 private items")["committed"], 1);

    desk.write("token", "open-sesame\n");
    desk.run(&format!("watch add mastodon {}/@me --private --token-file token", services.url));
    let pass = desk.run("watch --once");
    assert_eq!([&pass["committed"], &pass["already_present"]], [2, 1]);
    assert_eq!(desk.ledger().await, ["message", "post", "post"]);
    assert!(services.state().requests.last().unwrap().contains("Bearer open-sesame"));
    desk.keeps_nothing_of("open-sesame");
}

#[tokio::test]
async fn records_wait_on_disk_while_the_network_is_away() {
    let mut desk = Desk::offline();
    let services = follow_mastodon(&desk, "");
    services.toot(50, "public", TIME);
    assert_eq!(desk.ends("watch --once", 1, "Kept 50 records in the queue")["queued"], 50);
    assert_eq!(desk.run("watch list")["queued"], 50);
    desk.keeps_nothing_of(WORDS);

    // The queue alone holds them now.
    services.state().statuses.clear();
    let watcher = desk.watch();
    watcher.says("records stay queued").await;
    desk.devnet.start().await.unwrap();
    desk.settles_at(50).await;
}

#[tokio::test]
async fn nothing_is_lost_or_doubled_wherever_it_is_killed() {
    let desk = Desk::online().await;
    let services = follow_mastodon(&desk, "");
    let moments = ["following", "queued", "committed"];
    for moment in moments.repeat(2) {
        services.toot(200, "public", TIME);
        desk.watch().says(&format!(r#""event":"{moment}""#)).await;
    }
    let _watcher = desk.watch();
    desk.settles_at(200 * 2 * moments.len()).await;
    desk.keeps_nothing_of(WORDS);
}

#[tokio::test]
async fn a_cursor_does_not_move_past_records_that_could_not_be_queued() {
    let desk = Desk::online().await;
    let services = follow_mastodon(&desk, "");
    desk.run("watch --once");
    let progress = fs::read_dir(desk.path("home/watch/networks")).unwrap().next().unwrap().unwrap();
    let obstacle = progress.path().join("queue");
    fs::write(&obstacle, "").unwrap();
    services.toot(3, "public", TIME);
    desk.ends("watch --once", 1, "queue");
    fs::remove_file(obstacle).unwrap();
    assert_eq!(desk.run("watch --once")["committed"], 3);
}

#[tokio::test]
async fn a_damaged_queue_file_is_never_sent_and_can_be_made_good() {
    let mut desk = Desk::offline();
    let services = follow_mastodon(&desk, "");
    services.toot(41, "public", TIME);
    desk.ends("watch --once", 1, "no node could answer");
    let oldest = desk.queue().into_iter().min().unwrap();
    let mut bytes = fs::read(&oldest).unwrap();
    *bytes.last_mut().unwrap() ^= 1;
    fs::write(oldest, bytes).unwrap();

    desk.devnet.start().await.unwrap();
    assert_eq!(desk.ends("watch --once", 0, "is damaged, and set aside")["committed"], 1);
    desk.run(&format!("watch add mastodon {}/@me", services.url));
    assert_eq!(desk.run("watch --once")["committed"], 40);
}

#[tokio::test]
async fn a_post_from_the_future_holds_up_no_other_and_is_not_forgotten() {
    let desk = Desk::online().await;
    let services = follow_mastodon(&desk, "");
    services.toot(1, "public", "2999-01-01T00:00:00Z");
    services.toot(45, "public", TIME);
    assert_eq!(desk.ends("watch --once", 0, "ahead of this computer's clock")["committed"], 45);
    services.toot(1, "public", TIME);
    let pass = desk.run("watch --once");
    assert_eq!([&pass["committed"], &pass["already_present"]], [1, 0], "the cursor has moved on");
    services.state().statuses[0]["created_at"] = TIME.into();
    assert_eq!(desk.run("watch --once")["committed"], 1);
}

#[tokio::test]
async fn a_future_date_that_is_corrected_in_a_feed_or_a_file_is_taken_once() {
    let (desk, services) = (Desk::online().await, Services::start());
    let publish = |time: &str| {
        services.state().feed = Some(feed(&[TIME, time]));
        desk.write("drop/feed.xml", &feed(&[TIME, time]).replace("urn:entry", "urn:file"));
        let pass = desk.run("watch --once");
        [pass["committed"].clone(), pass["already_present"].clone()]
    };
    desk.write("drop/feed.xml", "");
    desk.run(&format!("watch add feed {}/feed.xml", services.url));
    desk.run("watch add folder drop");
    assert_eq!(publish("2999-01-01T00:00:00Z"), [2, 0]);
    assert_eq!(publish(TIME), [2, 0]);
    desk.keeps_nothing_of(WORDS);
}

#[tokio::test]
async fn a_running_watcher_commits_a_post_when_its_time_comes() {
    let (desk, services) = (Desk::online().await, Services::start());
    let _watcher = desk.watch();
    let soon = Timestamp::now() + CLOCK_TOLERANCE + Duration::from_secs(3);
    services.state().feed = Some(feed(&[&soon.to_string()]));
    desk.run(&format!("watch add feed {}/feed.xml", services.url));
    desk.settles_at(1).await;
}

#[tokio::test]
async fn a_rate_limit_is_kept_across_restarts() {
    let desk = Desk::offline();
    let services = follow_mastodon(&desk, "");
    services.state().trouble = Some("429 Too Many Requests\r\nRetry-After: 3600");
    desk.ends("watch --once", 1, "429");
    let asked = services.state().requests.len();
    desk.ends("watch --once", 1, "asks us to wait until");
    assert_eq!(services.state().requests.len(), asked);
}

#[tokio::test]
async fn a_running_watcher_takes_up_new_sources_and_outlasts_their_outages() {
    let desk = Desk::online().await;
    let watcher = desk.watch();
    let services = follow_mastodon(&desk, "");
    services.toot(1, "public", TIME);
    desk.settles_at(1).await;
    desk.ends("watch --once", 1, "running for this wallet already");

    services.state().trouble = Some("503 Service Unavailable");
    watcher.says("503 Service Unavailable").await;
    services.toot(1, "public", TIME);
    services.state().trouble = None;
    desk.settles_at(2).await;

    let asked = services.state().requests.len();
    let asks_again = async || (services.state().requests.len() > asked + 2).then_some(());
    eventually("it polls again", asks_again).await.unwrap();
    let last = services.state().requests.pop().unwrap();
    assert!(last.contains("min_id=2&"), "{last}");
}

#[tokio::test]
async fn sources_are_checked_listed_and_removed() {
    let (desk, services) = (Desk::offline(), Services::start());
    desk.ends("watch add mastodon me", 2, "@name@server");
    desk.ends(&format!("watch add mastodon {}/@nobody", services.url), 1, "check the account");
    desk.ends("watch add feed example", 1, "must start with https://");
    desk.ends("watch add git .", 1, "not the top folder of a git repository");
    desk.ends("watch add folder absent", 1, "cannot find absent");
    assert_eq!(desk.run("watch list")["sources"], json!([]));

    desk.run("watch add folder .");
    let with_login = services.url.replace("://", "://me:secret@");
    desk.run(&format!("watch add feed {with_login}/feed.xml?key=secret"));
    desk.ends("watch remove 0", 2, "there is no source 0");
    desk.run("watch remove 1");
    let left =
        json!([{ "number": 1, "source": format!("{}/feed.xml", services.url), "private": false }]);
    assert_eq!(desk.run("watch list")["sources"], left);

    desk.write("home/watch/settings.json", r#"{"version": 2}"#);
    desk.ends("watch add folder .", 1, "version 2 is unknown");
}

#[tokio::test]
async fn the_passphrase_can_come_from_a_credential_file() {
    let desk = Desk::offline();
    desk.write("passphrase", "wrong\n");
    desk.ends("watch --once --passphrase-file passphrase", 1, "does not open this wallet");
    desk.write("passphrase", &format!("{PASSPHRASE}\r\n"));
    let mut command = desk.command("watch --once --passphrase-file passphrase");
    assert!(command.env_remove("TAPESTRY_PASSPHRASE").output().unwrap().status.success());
}
