//! Lakes that lie, lose their disks, or rot.

use std::fs;

use tapestry_client::{ledger::Record, rpc::NodeStatus};
use tapestry_devnet::{Liar, Lie, eventually};
use tapestry_lake::Lake;

use crate::support::{World, files};

/// How many sound records each node's folder holds, once all are stopped.
pub(crate) async fn holdings(world: &mut World) -> Vec<u64> {
    world.quiet().await;
    world.stop().await.unwrap();
    let audit = |dir: &std::path::Path| {
        world.person("auditor").run(&format!("audit --dir {}", dir.display())).json()
    };
    world
        .nodes
        .iter()
        .map(|node| audit(node.folder().path())["stored"]["sound"].as_u64().unwrap())
        .collect()
}

#[tokio::test(flavor = "multi_thread")]
async fn each_lie_of_a_node_is_caught_and_an_honest_one_answers_instead() {
    let world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    verifier.ask(&subject, "--since 2024-01-01", "");
    let lies = [
        (Lie::Alter, "record 89 was altered"),
        (Lie::Invent, "a record was invented"),
        (Lie::Backdate, "a record was invented"),
        (Lie::Withhold, "record 89 was withheld"),
        (Lie::Omit, "1 of the subject's records were withheld"),
    ];
    for (lie, words) in lies {
        let liar = Liar::start(&world.nodes[0], lie).await.unwrap();
        verifier.run(&format!("verify grant --node {}", liar.url())).fails(3, words);
        let both = verifier.run(&format!(
            "verify grant --node {} --node {}",
            liar.url(),
            world.nodes[0].url()
        ));
        assert_eq!(both.json()["disclosed"], 90);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn three_lakes_hold_a_subject_and_each_repairs_itself_from_the_others() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    let held = holdings(&mut world).await;
    let lakes: Vec<_> = (0..4).filter(|node| held[*node] == 90).collect();
    assert_eq!((lakes.len(), held.iter().sum::<u64>()), (3, 270));

    type Change = fn(&mut Vec<Record>);
    let changes: [(Change, _); 3] = [
        (|records| records[0].sealed[9] ^= 1, "1 of its stored records do not match"),
        (
            |records| records.push(Record { sealed: vec![1], ..records[0].clone() }),
            "1 of its stored records do not match",
        ),
        (|records| records.truncate(80), "10 of its records are missing"),
    ];
    for (lake, (change, words)) in lakes.iter().zip(changes) {
        let folder = world.nodes[*lake].folder();
        assert!(
            Lake::open(&folder.lake_path(), world.network(), None)
                .unwrap()
                .tamper_with_records(change)
                .unwrap()
        );
        verifier.run(&format!("audit --dir {}", folder.path().display())).fails(3, words);
    }
    world.start().await.unwrap();
    verifier.ask(&subject, "--since 2024-01-01", "");
    assert_eq!(holdings(&mut world).await, held);

    world.nodes[lakes[0]].wipe().unwrap();
    for table in files(&world.nodes[lakes[1]].folder().lake_path())
        .iter()
        .filter(|file| file.extension().is_some_and(|it| it == "sst"))
    {
        let mut bytes = fs::read(table).unwrap();
        bytes[20] ^= 1;
        fs::write(table, bytes).unwrap();
    }
    verifier
        .run(&format!("audit --dir {}", world.nodes[lakes[1]].folder().path().display()))
        .fails(3, "corrupt");
    world.start().await.unwrap();
    eventually("it salvages", async || {
        world.nodes[lakes[1]].log().contains("the lake is corrupt").then_some(())
    })
    .await
    .unwrap();
    assert_eq!(holdings(&mut world).await, held);
}

#[tokio::test(flavor = "multi_thread")]
async fn the_next_lake_stands_in_for_one_that_is_down_and_then_hands_back() {
    let mut world = World::up(4).await;
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    subject.run("init").json();
    subject.write_posts();
    let order = world.network().founders().lakes(world.network(), subject.wallet().subject());
    let [first, last] = [0, 3]
        .map(|rank| world.nodes.iter().position(|node| node.member().key == order[rank]).unwrap());

    world.nodes[first].kill();
    subject.run("commit posts.jsonl").json();
    verifier.ask(&subject, "--since 2024-01-01", "");
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 90);
    world.nodes[last]
        .until("it has records to hand back", |status| status.repairs > 0)
        .await
        .unwrap();
    world.nodes[first].start().await.unwrap();
    let held = holdings(&mut world).await;
    assert_eq!((held[first], held[last]), (90, 0));
}

#[tokio::test(flavor = "multi_thread")]
async fn records_that_every_lake_has_lost_come_back_with_the_export() {
    let mut world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    verifier.ask(&subject, "--since 2024-01-01", "");
    world.stop().await.unwrap();
    Lake::open(&world.nodes[0].folder().lake_path(), world.network(), None)
        .unwrap()
        .tamper_with_records(Vec::clear)
        .unwrap();
    world.start().await.unwrap();
    verifier.run("verify grant").fails(3, "withheld");
    assert_eq!(subject.run("commit posts.jsonl").json()["committed"], 0);
    assert_eq!(verifier.run("verify grant").json()["disclosed"], 90);
}

#[tokio::test(flavor = "multi_thread")]
async fn a_lost_record_is_told_to_all_and_blocks_neither_grants_nor_erasure() {
    let mut world = World::up(1).await;
    let (subject, verifier) = (world.subject("subject"), world.person("verifier"));
    world.stop().await.unwrap();
    let lose_january_first = |records: &mut Vec<Record>| {
        let first = (0..records.len()).min_by_key(|at| records[*at].metadata.day).unwrap();
        records.remove(first);
    };
    let lake = Lake::open(&world.nodes[0].folder().lake_path(), world.network(), None).unwrap();
    assert!(lake.tamper_with_records(lose_january_first).unwrap());
    drop(lake);
    world.start().await.unwrap();
    let says_so = |status: &NodeStatus| status.problems.iter().any(|it| it.contains("has 1 of"));
    assert_eq!(world.nodes[0].until("it knows", says_so).await.unwrap().repairs, 1);

    verifier.ask(&subject, "--since 2024-03-01", "");
    let seen = verifier.run("verify grant -o report.html").json();
    assert_eq!([&seen["disclosed"], &seen["lost"]], [30, 1]);
    assert!(
        fs::read_to_string(world.dir.path().join("report.html")).unwrap().contains("have lost")
    );
    // The grant excuses that record alone.
    let liar = Liar::start(&world.nodes[0], Lie::Withhold).await.unwrap();
    verifier.run(&format!("verify grant --node {}", liar.url())).fails(3, "withheld");
    subject.run("grant request --offline --yes -o packed").fails(2, "grant online");

    let erased = subject.run("erase --since 2024-02-01 --until 2024-02-29 --yes");
    assert!(erased.json()["erased"] == 30 && erased.err.contains("could show 1 of your records"));
    assert_eq!(subject.run("erase --all --yes").json()["erased"], 60);
    world.quiet().await;
}

#[tokio::test(flavor = "multi_thread")]
async fn a_newer_or_foreign_lake_is_refused_untouched() {
    let mut world = World::up(1).await;
    let (folder, operator) = (world.nodes[0].folder().clone(), world.person("operator"));
    let run = format!("node run --dir {}", folder.path().display());
    operator.run(&run).fails(1, "in use");
    assert!(world.nodes[0].stop().await.unwrap().unwrap().success());
    let contents = || {
        files(&folder.lake_path())
            .into_iter()
            .map(|file| (fs::read(&file).unwrap(), file))
            .collect::<Vec<_>>()
    };
    for (format, words) in [
        ("999 tapestry-lake", "upgrade"),
        ("1 tapestry-lake 00\n", "another network"),
        ("", "holds no Tapestry lake"),
    ] {
        fs::write(folder.lake_path().join("FORMAT"), format).unwrap();
        let before = contents();
        operator.run(&run).fails(1, words);
        assert!(contents() == before);
    }
}
