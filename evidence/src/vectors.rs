//! The published test vectors, which the Python example computes, against the Rust.

use data_encoding::HEXLOWER;
use jiff::Timestamp;
use serde_json::Value;
use tapestry_encoder::{ModelId, Vector};
use tapestry_ledger::{Frontier, Leaf, Network, Submission, codec};

use crate::{Activity, Wallet};

fn bytes(hex: &Value) -> Vec<u8> {
    HEXLOWER.decode(hex.as_str().unwrap().as_bytes()).unwrap()
}

#[test]
fn the_published_vectors_hold() {
    let vectors: Value =
        serde_json::from_str(include_str!("../../docs/test-vectors.json")).unwrap();
    let network =
        Network::new(serde_json::from_value(vectors["genesis"].clone()).unwrap()).unwrap();
    let wallet = Wallet::from_phrase(vectors["phrase"].as_str().unwrap()).unwrap();
    assert_eq!(codec::encode(network.genesis()), bytes(&vectors["genesis_bytes"]));
    assert_eq!(network.id().to_string(), vectors["network"]);
    assert_eq!(wallet.subject().to_string(), vectors["did"]);

    let seal = |expected: &Value| {
        let time = Timestamp::from_second(expected["seconds"].as_i64().unwrap()).unwrap();
        let activity = Activity::new(time, expected["kind"].as_str().unwrap(), "")
            .identified_by(bytes(&expected["identity"]));
        let model = ModelId(bytes(&expected["model"]).try_into().unwrap());
        let metadata = wallet.metadata(&network, &activity).unwrap();
        let record = wallet.seal(
            &network,
            metadata,
            time,
            Vector { model, bytes: bytes(&expected["vector"]) },
        );
        assert_eq!(record.sealed, bytes(&expected["sealed"]));
        record
    };
    let records = vectors["records"].as_array().unwrap().iter().map(seal).collect();
    let entry = Submission::commit(wallet.key(), &network, records).entry;
    assert_eq!(codec::encode(&entry), bytes(&vectors["entry"]["bytes"]));
    assert_eq!(entry.id(&network).to_string(), vectors["entry"]["id"]);

    let mut tree = Frontier::default();
    for expected in vectors["leaves"].as_array().unwrap() {
        tree.push(&codec::decode::<Leaf>(&bytes(&expected["bytes"])).unwrap());
        assert_eq!(tree.root().to_string(), expected["root"]);
    }
    let founders = network.founders();
    let name = |key| founders.members.iter().find(|member| member.key == key).unwrap().name.clone();
    assert_eq!(
        Value::from_iter(founders.lakes(&network, wallet.subject()).into_iter().map(name)),
        vectors["lakes"]
    );
}
