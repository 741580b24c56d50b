//! The formats that the first release did not have. They lie in a folder of each later fixture, with
//! a network of their own: one that vouches, keeps a mailbox and has moved its records to a store.

use std::{
    fs::{self, File},
    path::{Path, PathBuf},
    time::SystemTime,
};

use rand::{SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use tapestry_client::Activity;
use tapestry_devnet::{Devnet, StandIn, eventually};
use tempfile::TempDir;

use super::{copies, resume};
use crate::{
    archive::until_packed,
    support::{Person, files, plan},
};

pub(super) const FOLDER: &str = "added";
const NAME: &str = "quillwort";
const ADDRESS: &str = "@quillwort@social.example";
const PAGE: &str = "https://example.org/roof";
/// Public posts, and as many private ones.
const POSTS: usize = 3;
const RANK: &str = "rank score tallies.jsonl --model trees.model";
const PERSONA: &str = "persona score scored.jsonl --template template";
const SCORED: usize = 4;
const SCAM: &str = "überweisen dringend konto gesperrt gewinn gebühr sofort geld bestätigen karte";
const ORDINARY: &str = "kuchen garten spazieren wetter kino abendessen schule hund zug urlaub";

fn added_copies() -> Vec<(TempDir, PathBuf)> {
    let added = copies().into_iter().map(|(dir, desk)| (dir, desk.join(FOLDER)));
    let added = Vec::from_iter(added.filter(|(_, desk)| desk.exists()));
    assert!(!added.is_empty());
    added
}

fn people(desk: &Path) -> [Person; 3] {
    ["subject", "verifier", "buyer"]
        .map(|name| Person::new(desk, "net/network.json".as_ref(), name))
}

#[tokio::test(flavor = "multi_thread")]
async fn every_stored_archive_statement_private_record_and_link_still_opens() {
    for (_dir, desk) in added_copies() {
        let [subject, verifier, buyer] = people(&desk);
        let read = |name: &str| fs::read_to_string(desk.join(name)).unwrap();
        // The member's statement about the account is a record too.
        let records = 2 * POSTS + 1;
        assert_eq!(verifier.run("audit --dir net/node1").json()["stored"]["archived"], records);
        assert_eq!(verifier.run("audit --archive net/node1").json()["records"], records);

        let host = host().await;
        let hosts = read("net/node1/hosts.toml").replace(&read("host"), host.url());
        fs::write(desk.join("net/node1/hosts.toml"), hosts).unwrap();
        // A letter goes when its file is old, and a checkout may be.
        for letter in files(&desk.join("net/node1/mailbox")) {
            File::open(letter).unwrap().set_modified(SystemTime::now()).unwrap();
        }
        let (mut node, grpc, _ports) = resume(&desk, &verifier).await;
        let run = |who: &Person, line: &str| who.run(&format!("{line} --node {grpc}")).json();
        assert!(run(&verifier, "node status")["rules"].as_u64() >= Some(2));

        let answer = run(&verifier, &format!("verify {}", read("link")));
        let account = &answer["accounts"][0];
        let facts = ["name", "created", "active_months", "keys"].map(|field| &account[field]);
        assert_eq!(json!(facts), json!([ADDRESS, "2017-03", 1, 1]));
        assert_eq!([&answer["disclosed"], &answer["series"]], [2 * POSTS, 2]);
        let standing = run(&buyer, &format!("verify {} --page {PAGE}", read("standing-link")));
        assert_eq!([&standing["disclosed"], &standing["page"]], [&json!(POSTS), &json!(PAGE)]);
        assert_eq!(run(&subject, "account list")["accounts"][0]["name"], ADDRESS);
        assert_eq!(run(&subject, "grants")["grants"].as_array().unwrap().len(), 2);

        // Today's posts join the stored series, so both rotations are as they were.
        write_posts(&desk, "2024-02");
        assert_eq!(run(&subject, "commit posts.csv --private")["committed"], 2 * POSTS);
        verifier.run("request -o request").json();
        run(&subject, "grant request -o grant --yes");
        let again = run(&verifier, "verify grant");
        assert_eq!([&again["disclosed"], &again["series"]], [4 * POSTS, 2]);

        // The member remembers that another key has held the account.
        show_token(&buyer, &host);
        run(&buyer, &format!("account vouch {ADDRESS}"));
        run(&buyer, "grant request -o grant --yes");
        assert_eq!(run(&verifier, "verify grant")["accounts"][0]["keys"], 2);
        assert!(node.wait().unwrap().success());
    }
}

#[test]
fn every_later_model_tally_and_template_gives_what_it_gave() {
    for (_dir, desk) in added_copies() {
        let [subject, ..] = people(&desk);
        let lines =
            |text: &str| Vec::from_iter(text.lines().map(|it| it.parse::<Value>().unwrap()));
        for (line, answer, [name, verdict, figure]) in [
            (RANK, "ranked.jsonl", ["known_as", "predicted", "trust"]),
            (PERSONA, "assessed.jsonl", ["id", "standing", "naturalness"]),
        ] {
            let now = lines(&subject.run(line).out);
            let then = lines(&fs::read_to_string(desk.join(answer)).unwrap());
            assert_eq!([now.len(), then.len()], [SCORED; 2]);
            for (now, then) in now.iter().zip(&then) {
                assert!([name, verdict, "unsure"].iter().all(|&it| now[it] == then[it]), "{now}");
                let gap = now[figure].as_f64().unwrap() - then[figure].as_f64().unwrap();
                assert!(gap.abs() < 0.02, "{now}");
            }
        }
        // From its file, and from the settings in the guard's memory.
        for line in ["guard chat.jsonl --no-memory --model de.model", "guard chat.jsonl"] {
            let judged = subject.run(line).json()["conversations"].clone();
            let verdict = |at: usize| json!([judged[at]["checked"], judged[at]["warned_at"]]);
            assert_eq!([verdict(0), verdict(1)], [json!([true, 0]), json!([true, null])], "{line}");
        }
    }
}

/// Waits for the network in `net`, which raises its rules by itself.
pub(super) async fn until_rules_are_raised(operator: &Person) {
    let are_raised = async || {
        let status = operator.run("node status --dir net/node1").json();
        (status["rules"] == status["knows_rules"]).then_some(())
    };
    eventually("the newest rules are in force", are_raised).await.unwrap();
}

pub(super) async fn write(desk: &Path) {
    let (host, mut devnet) = (host().await, Devnet::found(&plan(1), &desk.join("net")).unwrap());
    let folder = devnet.nodes[0].folder().clone();
    fs::create_dir(folder.path().join("store")).unwrap();
    folder
        .extend_config("[archive]\nfolder = 'store'\nevery_seconds = 1\nkeep_seconds = 0")
        .unwrap();
    devnet.list_hosts(&host.as_hosts().unwrap()).unwrap();
    devnet.serve_sites().unwrap();
    devnet.start().await.unwrap();
    let [subject, verifier, _] = people(desk);
    until_rules_are_raised(&subject).await;

    show_token(&subject, &host);
    subject.run(&format!("account vouch {ADDRESS}")).json();
    write_posts(desk, "2024-01");
    subject.run("commit posts.csv --private").json();
    let link_of =
        |who: &Person, line: &str| who.run(line).json()["link"].as_str().unwrap().to_owned();
    let link = link_of(&verifier, &format!("request --link --account {ADDRESS} --expires 100000d"));
    subject.run(&format!("grant {link} --yes")).json();
    verifier.run(&format!("verify {link}")).json();
    let standing = link_of(&subject, &format!("publish {PAGE} --kind post --yes"));
    for (name, content) in [("link", &*link), ("standing-link", &standing), ("host", host.url())] {
        fs::write(desk.join(name), content).unwrap();
    }
    until_packed(&folder, devnet.network()).await;
    devnet.stop().await.unwrap();

    write_analysts_files(desk, &subject);
    write_guard_model(desk, &subject);
}

async fn host() -> StandIn {
    let host = StandIn::start().await.unwrap();
    host.sign_up(NAME, "2017-03-09T00:00:00Z".parse().unwrap());
    let time = "2018-01-01T12:00:00Z".parse().unwrap();
    host.set_posts(NAME, &[Activity::new(time, "post", "Generated")]);
    host
}

/// Makes a wallet, and puts its token in the account's profile.
fn show_token(person: &Person, host: &StandIn) {
    person.run("init").json();
    let added = person.run(&format!("account add {ADDRESS}")).json();
    host.set_bio(NAME, added["token"].as_str().unwrap());
}

fn write_posts(desk: &Path, month: &str) {
    let rows = (1..=POSTS).flat_map(|day| {
        ["post", "message"]
            .map(|kind| format!("{month}-0{day}T12:00:00Z,{kind},A generated {kind}\n"))
    });
    fs::write(desk.join("posts.csv"), format!("time,kind,text\n{}", String::from_iter(rows)))
        .unwrap();
}

/// Rank's trees and tallies, a persona template, and what each gives for a few of Twitter's users.
fn write_analysts_files(desk: &Path, analyst: &Person) {
    let write = |name: &str, content: String| fs::write(desk.join(name), content).unwrap();
    let user = |n: usize| {
        let (label, usual) = if n.is_multiple_of(2) { ("bot", 10) } else { ("genuine", 500) };
        let user = json!({
            "id_str": n.to_string(), "screen_name": format!("{label}{n}"), "label": label,
            "followers_count": usual + 7 * n, "friends_count": 300 + n % 7, "statuses_count": usual * 3 + n,
        });
        format!("{user}\n")
    };
    write("users.jsonl", (0..60).map(user).collect());
    write("scored.jsonl", (0..SCORED).map(user).collect());
    analyst.run("rank train users.jsonl -o trees.model").json();
    analyst.run("persona template users.jsonl --label genuine -o template").json();
    write("tallies.jsonl", analyst.run("rank tally scored.jsonl").out);
    write("ranked.jsonl", analyst.run(RANK).out);
    write("assessed.jsonl", analyst.run(PERSONA).out);
    fs::remove_file(desk.join("users.jsonl")).unwrap();
}

fn write_guard_model(desk: &Path, user: &Person) {
    let line = |label: &str, text: &str| {
        let conversation = json!({"label": label, "messages": [{"from": "them", "text": text}]});
        format!("{conversation}\n")
    };
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let labelled = [("scam", SCAM), ("ordinary", ORDINARY)];
    let lessons = labelled.repeat(60).into_iter().map(|(label, own)| {
        let common = "ich du wir und nicht bitte heute morgen noch mir dir das ist mein dein";
        let words = Vec::from_iter(common.split(' ').chain(own.split(' ')));
        line(label, &Vec::from_iter(words.sample(&mut random, 12).copied()).join(" "))
    });
    fs::write(desk.join("chat.jsonl"), String::from_iter(lessons)).unwrap();
    user.run("guard train chat.jsonl -o de.model").json();
    user.run("guard settings --model de.model").json();
    fs::write(desk.join("chat.jsonl"), labelled.map(|(label, text)| line(label, text)).concat())
        .unwrap();
}
