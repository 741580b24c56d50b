//! Models that a user trained, from `commit` to `verify`. They are the first release's, so this
//! shows too that those still open.

use std::fs;

use serde_json::Value;

use crate::support::{World, copy_folder};

const MODELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/stored/0.1.0/models");

fn unusual(checked: &Value) -> usize {
    checked["posts"].as_array().unwrap().iter().filter(|post| post["unusual"] == true).count()
}

#[tokio::test(flavor = "multi_thread")]
async fn a_trained_encoder_commits_and_its_detector_verifies() {
    let world = World::up(1).await;
    let models = world.dir.path().join("models");
    copy_folder(MODELS.as_ref(), &models);
    let (subject, verifier) = (world.person("subject"), world.person("verifier"));
    subject.run("init").json();
    subject.run("commit models/feed.jsonl --model models/style.model").json();
    verifier.ask(&subject, "--since 2024-01-01", "--offline");

    let trained = "--model models/style.model --detector models/detector.model";
    let checked = subject.run(&format!("check models/feed.jsonl {trained}")).json();
    let verified = verifier.run(&format!("verify grant {trained}"));
    assert_eq!(verified.json()["models"][0], checked["model"]);
    assert!(verified.json()["unusual"].as_u64() > Some(0) && unusual(&checked) > 0);
    assert!(!verified.err.contains("another model"), "{}", verified.err);
    verifier.run("verify grant --model models/paper.model").fails(0, "encoded 240 records");

    // Weights so large that their sums overflow, behind a header that is whole.
    let mut broken = fs::read(models.join("detector.model")).unwrap();
    let header = u64::from_le_bytes(broken[8..16].try_into().unwrap()) as usize;
    broken[16 + header..].as_chunks_mut().0.fill(f32::MAX.to_le_bytes());
    fs::write(models.join("broken.model"), broken).unwrap();
    let failed = verifier.run("verify grant --detector models/broken.model -o report.html");
    assert!(failed.fails(0, "the detector failed").json()["detector_failure"].is_string());
    let report = fs::read_to_string(world.dir.path().join("report.html")).unwrap();
    assert!(report.contains("The writing could not be compared."));
    subject.run("check models/feed.jsonl --detector models/broken.model").fails(1, "cannot tell");
}

#[test]
fn stored_models_give_what_they_gave_in_their_release() {
    let folder = tempfile::tempdir().unwrap();
    copy_folder(MODELS.as_ref(), &folder.path().join("models"));
    let desk = folder.path().join("models");
    let user = crate::support::Person::new(&desk, "unused".as_ref(), "user");
    let released = |name: &str| fs::read_to_string(desk.join(name)).unwrap();
    let near =
        |now: &Value, then: &Value| (now.as_f64().unwrap() - then.as_f64().unwrap()).abs() < 0.02;

    for (flags, answer) in [
        ("--model style.model --detector detector.model", "style.json"),
        ("--model paper.model", "paper.json"),
    ] {
        let now = user.run(&format!("check feed.jsonl {flags}")).json();
        let then: Value = serde_json::from_str(&released(answer)).unwrap();
        assert_eq!([&now["model"], &now["stretches"]], [&then["model"], &then["stretches"]]);
        let posts = then["posts"].as_array().unwrap().iter().enumerate();
        assert!(
            posts.into_iter().all(|(at, then)| near(&now["posts"][at]["score"], &then["score"]))
        );
    }

    let scores = user.run("rank score accounts.csv --model trees.model").out;
    let then = released("trees.jsonl");
    assert_eq!(scores.lines().count(), 200);
    for (now, then) in scores.lines().zip(then.lines()) {
        let [now, then] = [now, then].map(|line| line.parse::<Value>().unwrap());
        assert_eq!([&now["account"], &now["predicted"]], [&then["account"], &then["predicted"]]);
        assert!(near(&now["trust"], &then["trust"]), "{now}");
    }
}
