//! Members vouch for accounts: at a stand-in for Mastodon and GitHub, and at Bluesky's own servers.

#[path = "../support/bluesky.rs"]
mod bluesky;

use std::{fs, path::Path, time::Duration};

use jiff::{SignedDuration, Timestamp};
use serde_json::{Value, json};
use tapestry_client::{
    Activity, Address, Error, calendar,
    ledger::{Day, Days, Scope},
};
use tapestry_devnet::{Devnet, Hosts, Plan, StandIn, eventually};

use crate::support::{Person, World, files, plan};

/// No other bytes on a node's disk spell it.
const NAME: &str = "quillwort";
const ADDRESS: &str = "@quillwort@social.example";
const NEW: &str = "Nothing shows that it is older.";

/// An account of March 2017 with a post at noon on the first of each month of 2018, three in May 2019,
/// and a direct message in 2020.
async fn host() -> StandIn {
    let host = StandIn::start().await.unwrap();
    host.sign_up(NAME, "2017-03-09T00:00:00Z".parse().unwrap());
    let days = (1..=12).map(|month| format!("2018-{month:02}-01"));
    let days = days.chain((1..=3).map(|day| format!("2019-05-{day:02}")));
    let post = |day: &str, kind| {
        Activity::new(format!("{day}T12:00:00Z").parse().unwrap(), kind, "Generated")
    };
    let posts = days.map(|day| post(&day, "post")).chain([post("2020-01-01", "message")]);
    host.set_posts(NAME, &Vec::from_iter(posts));
    host
}

async fn listing(nodes: usize, hosts: &Hosts) -> World {
    let mut world = World::found(nodes);
    world.list_hosts(hosts).unwrap();
    world.start().await.unwrap();
    world
}

/// Somebody with a new wallet, and their token for `address`.
fn newcomer(world: &World, name: &str, address: &str) -> (Person, String) {
    let person = world.person(name);
    person.run("init").json();
    let token =
        person.run(&format!("account add {address}")).json()["token"].as_str().unwrap().into();
    (person, token)
}

fn verified(verifier: &Person, subject: &Person, request_flags: &str, grant_flags: &str) -> Value {
    verifier.ask(subject, format!("--since 2024-01-01 {request_flags}").trim(), grant_flags);
    verifier.run("verify grant").json()
}

fn headline(verified: &Value) -> &str {
    verified["headline"].as_str().unwrap()
}

#[tokio::test(flavor = "multi_thread")]
async fn an_owner_proves_an_old_account_and_a_copier_and_a_buyer_show() {
    let host = host().await;
    let mut world = listing(4, &host.as_hosts().unwrap()).await;
    let (verifier, vouch) = (world.person("verifier"), format!("account vouch {ADDRESS}"));
    let (owner, token) = newcomer(&world, "owner", ADDRESS);
    owner.run(&vouch).fails(1, "token is not in the profile");
    host.set_bio(NAME, &format!("Ferns & mosses. {}", token.to_uppercase()));
    assert_eq!(owner.run(&vouch).json()["members"], 4);

    let unnamed = verified(&verifier, &owner, "", "");
    let account = &unnamed["accounts"][0];
    let facts = ["host", "created", "active_months", "keys", "name"].map(|field| &account[field]);
    assert_eq!(json!(facts), json!(["social.example", "2017-03", 13, 1, null]));
    assert!(
        headline(&unnamed)
            .starts_with("Holds an account that social.example says was made in March 2017.")
    );
    assert!(unnamed["disclosed"] == 0 && !unnamed.to_string().contains(NAME));

    let by_name = format!("--account {ADDRESS}");
    let named = verified(&verifier, &owner, &format!("{by_name} --kind reply"), "--offline");
    assert_eq!(named["accounts"][0]["name"], ADDRESS);
    let withheld = verified(&verifier, &owner, &by_name, "--no-name");
    // A request about somebody else's account, passed on to the owner.
    let passed_on = verified(&verifier, &owner, "--account @scammer@social.example", "");
    for answer in [withheld, passed_on] {
        assert!(answer["accounts"][0]["name"].is_null());
        assert!(headline(&answer).contains("did not show") && !headline(&answer).contains("2017"));
    }
    assert_eq!(verified(&verifier, &owner, "--kind post", "")["accounts"], json!([]));

    let (copier, _) = newcomer(&world, "copier", ADDRESS);
    copier.run(&vouch).fails(1, "token is not in the profile");

    // A new name, another domain and a member that is down hide no earlier key.
    host.rename(NAME, "fresh");
    world.nodes[0].kill();
    let (buyer, token) = newcomer(&world, "buyer", "@fresh@home.example");
    host.set_bio("fresh", &token);
    assert_eq!(buyer.run("account vouch @fresh@home.example").json()["members"], 3);
    let bought = verified(&verifier, &buyer, "", "");
    assert_eq!(
        json!([bought["accounts"][0]["keys"], bought["accounts"][0]["host"]]),
        json!([2, "social.example"])
    );
    assert!(headline(&bought).contains("2 keys have claimed"));
    // Nor does one account under two names count as two.
    host.set_bio(
        "fresh",
        buyer.run("account add @fresh@social.example").json()["token"].as_str().unwrap(),
    );
    buyer.run("account vouch @fresh@social.example").json();
    assert_eq!(verified(&verifier, &buyer, "", "")["accounts"].as_array().unwrap().len(), 1);

    assert_eq!(owner.run("account list").json()["accounts"][0]["name"], ADDRESS);
    assert_eq!(owner.run("erase --all --yes").json()["erased"], 4);
    assert_eq!(verified(&verifier, &owner, &by_name, "")["accounts"], json!([]));
}

#[tokio::test(flavor = "multi_thread")]
async fn no_name_reaches_a_nodes_disk_or_its_most_talkative_log() {
    let (host, world) = (host().await, World::found(1));
    world.list_hosts(&host.as_hosts().unwrap()).unwrap();
    let log = fs::File::create(world.dir.path().join("net/node1/log")).unwrap();
    let mut node = world.person("operator").command("node run --stop-with-stdin --dir net/node1");
    node.env("TAPESTRY_LOG", "trace").stdin(std::process::Stdio::piped()).stderr(log);
    let mut node = node.spawn().unwrap();
    eventually("it is ready", async || world.nodes[0].status().await.filter(|it| it.ready))
        .await
        .unwrap();

    let (owner, token) = newcomer(&world, "owner", ADDRESS);
    owner.run(&format!("account vouch {ADDRESS}")).fails(1, "token");
    host.set_bio(NAME, &token);
    owner.run(&format!("account vouch {ADDRESS}")).json();
    let named = verified(&world.person("verifier"), &owner, &format!("--account {ADDRESS}"), "");
    assert_eq!(named["accounts"][0]["name"], ADDRESS);
    assert!(node.wait().unwrap().success());

    let kept = files(&world.dir.path().join("net"));
    assert!(kept.iter().any(|file| file.parent().unwrap().parent().unwrap().ends_with("accounts")));
    for file in kept {
        let bytes = fs::read(&file).unwrap();
        assert!(!String::from_utf8_lossy(&bytes).contains(NAME), "{}", file.display());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_host_that_is_down_is_not_reached_and_work_is_bounded() {
    let (host, mut world) = (host().await, World::found(1));
    let settings = format!(
        "client_checks_per_hour = 5\n[mastodon]\n'social.example' = '{0}'\n[github]\napi = '{0}'",
        host.url()
    );
    fs::write(world.dir.path().join("net/node1/hosts.toml"), settings).unwrap();
    world.start().await.unwrap();
    let (owner, token) = newcomer(&world, "owner", ADDRESS);
    let github =
        owner.run("account add github:quillwort").json()["token"].as_str().unwrap().to_owned();
    host.set_bio(NAME, &format!("{token} {github}"));

    host.fail_with(Some(503));
    owner.run(&format!("account vouch {ADDRESS}")).fails(1, "not reached");
    host.fail_with(None);
    owner
        .run("account vouch @quillwort@unlisted.example")
        .fails(1, "does not check accounts at that host");
    owner.run("account vouch github:nobody").fails(1, "no such account");
    let made = &owner.run("account vouch github:quillwort").json()["account"];
    assert_eq!(
        json!([made["host"], made["created"], made["active_months"]]),
        json!(["github.com", "2017-03", 0])
    );

    // Eight posts a day for all of 2023 and 2024 are 147 pages, and a month needs only one.
    let start: Timestamp = "2023-01-01T00:00:00Z".parse().unwrap();
    let post =
        |nth: i64| Activity::new(start + SignedDuration::from_hours(3 * nth), "post", "Generated");
    host.set_posts(NAME, &Vec::from_iter((0..8 * 731).map(post)));
    let before = host.calls();
    assert_eq!(
        owner.run(&format!("account vouch {ADDRESS}")).json()["account"]["active_months"],
        24
    );
    assert!(host.calls() - before <= 1 + 5 + 24, "{} calls", host.calls() - before);

    let before = host.calls();
    owner.run(&format!("account vouch {ADDRESS}")).fails(1, "5 accounts checked an hour");
    assert_eq!(host.calls(), before);
}

#[tokio::test(flavor = "multi_thread")]
async fn an_answer_shows_a_check_that_was_made_after_the_days_asked_for() {
    let host = host().await;
    let world = listing(1, &host.as_hosts().unwrap()).await;
    let (owner, token) = newcomer(&world, "owner", ADDRESS);
    host.set_bio(NAME, &token);
    owner.run(&format!("account vouch {ADDRESS}")).json();
    let verifier = world.person("verifier");
    assert_eq!(verified(&verifier, &owner, "--until 2024-12-31", "")["accounts"], json!([]));

    let records =
        async || world.client().unwrap().history(&owner.wallet(), Scope::ALL).await.unwrap().size;
    for _ in 0..2 {
        let answer =
            verified(&verifier, &owner, &format!("--until 2024-12-31 --account {ADDRESS}"), "");
        assert_eq!(answer["accounts"][0]["name"], ADDRESS);
        assert!(
            answer["accounts"][0]["held_since"].as_str() > Some("2026"),
            "it claims no earlier day"
        );
        assert_eq!(records().await, 2);
    }
}

/// The statements are genuine and fresh, and only their signer has gone.
#[tokio::test(flavor = "multi_thread")]
async fn statements_count_only_if_their_signers_were_members_when_they_were_witnessed() {
    let host = host().await;
    let mut world = listing(1, &host.as_hosts().unwrap()).await;
    let (owner, token) = newcomer(&world, "owner", ADDRESS);
    host.set_bio(NAME, &token);
    let (wallet, address) = (owner.wallet(), ADDRESS.parse::<Address>().unwrap());
    let account = world.client().unwrap().vouch(&wallet, &address).await.unwrap().account;

    // With a second member, the founder alone is no quorum.
    world.grow_to_two().await;
    let (client, long_ago) = (world.client().unwrap(), Day(100));
    let again = wallet.seal_account(world.network(), &address, &account, long_ago).unwrap();
    client.commit_sealed(&wallet, &again).await.unwrap();
    let seen = async |since, until| {
        let scope = Scope { days: Days { since, until }, ..Scope::ALL };
        let disclosure = client.introspect(&wallet, scope).await.unwrap();
        (disclosure.accounts.len(), disclosure.unproven_accounts)
    };
    assert_eq!(seen(account.checked, Days::ALL.until).await, (1, 0));
    assert_eq!(seen(long_ago, long_ago).await, (0, 1));
    assert!(
        matches!(client.vouch(&wallet, &address).await, Err(Error::NotVouched(why)) if why.contains("1 of 2"))
    );

    // Nor do they serve the key that copies them.
    let (thief, _) = newcomer(&world, "thief", ADDRESS);
    let copied = thief.wallet().seal_account(world.network(), &address, &account, account.checked);
    client.commit_sealed(&thief.wallet(), &copied.unwrap()).await.unwrap();
    thief.write_posts();
    thief.run("commit posts.jsonl").json();
    let answer = verified(&world.person("verifier"), &thief, "", "");
    assert_eq!(json!([answer["accounts"], answer["unproven_accounts"]]), json!([[], 1]));
    assert!(headline(&answer).ends_with(&format!("{NEW} Most of its posts repeat each other.")));
}

#[tokio::test(flavor = "multi_thread")]
async fn watch_renews_a_check_while_the_token_stays() {
    let (host, dir) = (host().await, tempfile::tempdir().unwrap());
    let subject = Person::new(dir.path(), Path::new("net/network.json"), "subject");
    subject.run("init").json();
    let (wallet, address) = (subject.wallet(), ADDRESS.parse::<Address>().unwrap());
    // The network's clock starts 80 days ago, and catches up in 40 seconds.
    let rehearsal = Some((Duration::from_hours(80 * 24), Duration::from_secs(40)));
    let (plan, hosts) = (Plan { rehearsal, ..plan(1) }, host.as_hosts().unwrap());
    let devnet = Devnet::up_listing(&plan, &dir.path().join("net"), &hosts).await.unwrap();
    let (client, token) =
        (devnet.client().unwrap(), wallet.account_token(devnet.network(), &address).unwrap());
    host.set_bio(NAME, &token);
    let vouched = async || client.vouch(&wallet, &address).await.ok();
    let first =
        eventually("a check is witnessed while it is fresh", vouched).await.unwrap().account;
    let is_due = async || client.accounts_due(&wallet).await.unwrap().pop();
    eventually("a week has passed", is_due).await.unwrap();

    host.set_bio(NAME, "");
    subject.run("watch --once").fails(0, "was not checked again");
    assert_eq!(client.accounts(&wallet).await.unwrap()[0].checked, first.checked);
    host.set_bio(NAME, &token);
    let renewed =
        async || subject.run("watch --once").err.contains("checked @quillwort").then_some(());
    eventually("it is renewed", renewed).await.unwrap();
    let latest = client.accounts(&wallet).await.unwrap().remove(0);
    assert!(latest.checked > first.checked && latest.held_since <= first.held_since);
    assert!(latest.checked <= calendar::day_of(Timestamp::now()));
}

#[tokio::test(flavor = "multi_thread")]
async fn blueskys_directory_lends_the_date_and_its_posts_lend_none() {
    let servers = bluesky::Bluesky::without_feed();
    let account = servers.account(NAME);
    account.post("Generated, and dated by its author", "2015-01-01T00:00:00Z");
    let mut hosts = Hosts::default();
    hosts.list("plc", &servers.plc).and_then(|()| hosts.list("bluesky", &servers.pds)).unwrap();
    let world = listing(1, &hosts).await;
    let address = format!("bluesky:{}", account.handle);
    let (owner, token) = newcomer(&world, "owner", &address);

    // Anybody could be made to post a token. Only the profile counts.
    account.post(&token, &Timestamp::now().to_string());
    owner.run(&format!("account vouch {address}")).fails(1, "token is not in the profile");
    owner.run("account vouch bluesky:nobody-at-all.test").fails(1, "no such account");
    account.describe(&format!("Ferns\n{token}"));
    owner.run(&format!("account vouch {address}")).json();

    let log = bluesky::get(&format!("{}/{}/log/audit", servers.plc, account.did)).unwrap();
    let made = serde_json::from_slice::<Value>(&log).unwrap()[0]["createdAt"].as_str().unwrap()
        [..7]
        .to_owned();
    let answer = verified(&world.person("verifier"), &owner, &format!("--account {address}"), "");
    let facts =
        ["host", "created", "active_months", "name"].map(|field| &answer["accounts"][0][field]);
    assert_eq!(json!(facts), json!(["bsky.app", made, 0, address]));
}
