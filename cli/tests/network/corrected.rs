//! A post that the first release misread is not committed again now that it is read right.

use std::fs;

use serde_json::json;
use tapestry_client::{Activity, Encoder};

use crate::support::World;

#[tokio::test(flavor = "multi_thread")]
async fn a_corrected_time_adds_no_record_nor_undoes_an_erasure() {
    let world = World::up(1).await;
    let subject = world.person("subject");
    subject.run("init").json();
    let chat = "2024. 3. 25. PM 6:05 - A: misread\n2024. 3. 28. PM 6:05 - A: new\n";
    fs::write(world.dir.path().join("chat.txt"), chat).unwrap();

    // It passed over "PM", and so put the first message on the 25th in UTC, and not the 26th.
    let time: jiff::Timestamp = "2024-03-25T14:05:00Z".parse().unwrap();
    let key = ["whatsapp", "sent", &time.as_second().to_string(), "misread"];
    let identity = tapestry_import::Activity::new(&key, time, "message", "misread").identity();
    let released = [Activity::new(time, "message", "misread").identified_by(identity)];
    let (client, encoder) = (world.client().unwrap(), Encoder::embedded().unwrap());
    client.commit(&subject.wallet(), encoder, &released).await.unwrap();

    let commit = || {
        let done = subject.run("commit chat.txt --me A --timezone=-08:00 --private").json();
        json!([done["committed"], done["already_present"], done["erased_earlier"]])
    };
    assert_eq!(commit(), json!([1, 1, 0]));
    assert_eq!(subject.run("erase --all --yes").json()["erased"], 2);
    assert_eq!(commit(), json!([0, 0, 2]));
}
