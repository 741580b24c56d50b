//! Asking, answering and publishing through the nodes' mailboxes.

use std::{fs, io::Write, process::Stdio};

use tapestry_client::{Document, Home};

use crate::support::{Person, World, files};

async fn world_with_sites(nodes: usize) -> World {
    let mut world = World::found(nodes);
    world.serve_sites().unwrap();
    world.start().await.unwrap();
    world
}

fn link_of(person: &Person, line: &str) -> String {
    person.run(line).json()["link"].as_str().unwrap().into()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_link_is_answered_across_a_restart_and_a_lost_node_and_no_mailbox_can_read_it() {
    let mut world = world_with_sites(4).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let link = link_of(
        &verifier,
        "request --link --note the-lettings-agent --kind posts,replies -o request",
    );
    assert!(link.len() <= 200 && link.starts_with(&world.nodes[0].url()), "{link}");
    assert!(!Home::new(&verifier.home).has_wallet());
    verifier.run(&format!("verify {link}")).fails(1, "nobody has answered yet");

    world.stop().await.unwrap();
    world.start().await.unwrap();
    world.nodes[0].stop().await.unwrap();
    subject.run(&format!("grant {} --yes", &link[..link.len() - 3])).fails(1, "damaged");
    let granted = subject.run(&format!("grant {}. --yes --kind replies", link.to_uppercase()));
    assert!(granted.json()["records"] == 30 && granted.err.contains("the-lettings-agent"));
    subject.run(&format!("grant {link} --yes")).json();
    assert_eq!(verifier.run(&format!("verify {link}")).json()["disclosed"], 90);
    assert_eq!(verifier.run(&format!("verify {link} --answer 1")).json()["disclosed"], 30);
    subject.run(&format!("verify {link}")).fails(1, "not made here");

    let Document::Request(request) = Document::load(&world.dir.path().join("request")).unwrap()
    else {
        panic!()
    };
    let secrets = [
        &b"the-lettings-agent"[..],
        b"tapestry:1:",
        &request.verifier().0,
        &subject.wallet().subject().0,
    ];
    let letters = files(&world.nodes[1].folder().path().join("mailbox"));
    assert_eq!(letters.len(), 5, "a request, two answers, and the subject's notes of them");
    for letter in letters.iter().map(|path| fs::read(path).unwrap()) {
        assert!(secrets.iter().all(|secret| letter.windows(secret.len()).all(|it| it != *secret)));
    }
    assert!(!world.nodes[1].log().contains(&link[link.len() - 32..]));
}

#[tokio::test(flavor = "multi_thread")]
async fn a_standing_link_names_its_page_and_a_restored_wallet_withdraws_it() {
    let world = world_with_sites(1).await;
    let (subject, visitor) = (world.subject("subject"), world.person("visitor"));
    let link = link_of(&subject, "publish example.org/roof --since 2024-02-01 --yes");
    let seen =
        visitor.run(&format!("verify {link} --page https://example.org/roof?from=mail")).json();
    assert!(seen["disclosed"] == 60 && seen["page"] == "https://example.org/roof");
    visitor.run(&format!("verify {link} --page example.org/boat")).fails(3, "is a copy");
    visitor.run("request -o request").json();
    visitor.run(&format!("verify {link} --request request")).fails(3, "another request");
    subject.run("grant request -o grant --yes").json();
    let first = subject.run("grants").json()["grants"][1]["id"].as_str().unwrap().to_owned();
    subject.run(&format!("grants --withdraw {first}")).json();

    let restored = world.person("restored");
    let mut restoring = restored
        .command("init --restore")
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    restoring.stdin.take().unwrap().write_all(subject.wallet().phrase().as_bytes()).unwrap();
    assert!(restoring.wait().unwrap().success());
    let listed = restored.run("grants").json()["grants"].clone();
    assert!(listed[0]["state"] == "live" && listed[1]["state"] == "withdrawn", "{listed}");
    restored.run(&format!("grants --withdraw {}", listed[0]["id"].as_str().unwrap())).json();
    let refused = visitor.run(&format!("verify {link} -o report.html"));
    assert!(refused.fails(3, "withdrawn").err.starts_with("withdrawn:"));
    assert!(
        !fs::read_to_string(world.dir.path().join("report.html")).unwrap().contains("rejected")
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn a_mailbox_is_off_until_it_is_turned_on_and_then_keeps_its_limits() {
    let mut world = World::up(1).await;
    let (operator, verifier) = (world.person("operator"), world.person("verifier"));
    verifier.run("request --link").fails(1, "keeps a mailbox");
    operator.run("node site node.example.org --dir net/node1").fails(1, "is not an address");
    operator.run("node site https://node.example.org --dir net/node1").json();
    let path = world.nodes[0].folder().path().join("site.toml");
    let settings = fs::read_to_string(&path).unwrap();
    fs::write(
        path,
        settings.replace("client_letters_per_hour = 1000", "client_letters_per_hour = 2"),
    )
    .unwrap();
    world.stop().await.unwrap();
    world.start().await.unwrap();

    assert!(link_of(&verifier, "request --link").starts_with("https://node.example.org/#t1"));
    let brief = link_of(&verifier, "request --link --expires 3s");
    verifier.run("request --link").fails(1, "2 letters an hour");
    let is_gone =
        async || verifier.run(&format!("verify {brief}")).err.contains("has expired").then_some(());
    tapestry_devnet::eventually("it expires", is_gone).await.unwrap();
}
