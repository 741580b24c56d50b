//! Mistakes of set-up that a node names, and callers that must not be able to stop it.

use std::{
    fs,
    net::TcpStream,
    process::{Command, Stdio},
};

use tapestry_client::{
    ledger::{Genesis, Time},
    rpc::NodeStatus,
};
use tapestry_devnet::{Port, eventually};

use crate::support::{BINARY, World, copy_folder};

fn says(words: &str) -> impl Fn(&NodeStatus) -> bool {
    move |status| status.problems.iter().any(|problem| problem.contains(words))
}

#[tokio::test(flavor = "multi_thread")]
async fn both_sides_name_a_peer_on_another_genesis() {
    let mut world = World::found(2);
    let genesis = world.network().genesis().clone();
    let other = Genesis { time: Time(genesis.time.0 - 1), ..genesis };
    world.nodes[1].folder().set_genesis(&other).unwrap();
    for node in &mut world.nodes {
        node.start().await.unwrap();
    }
    for (node, words) in [(0, "node2 is on another genesis"), (1, "node1 is on another genesis")] {
        world.nodes[node].until(words, says(words)).await.unwrap();
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_copy_of_a_running_node_stands_by_and_both_say_so() {
    let mut world = World::up(1).await;
    let operator = world.person("operator");
    world.stop().await.unwrap();
    copy_folder(world.nodes[0].folder().path(), &world.dir.path().join("twin"));
    world.start().await.unwrap();
    assert!(!says("two machines")(&world.nodes[0].status().await.unwrap()));

    let ports = [(); 2].map(|()| Port::reserve().unwrap());
    let [grpc, p2p] = [0, 1].map(|at| ports[at].address().to_string());
    let mut twin = operator.command("node run --stop-with-stdin --dir twin");
    twin.env("TAPESTRY_NODE_GRPC", &grpc).env("TAPESTRY_NODE_P2P", p2p);
    let mut twin = twin.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let original =
        world.nodes[0].until("it has seen its twin", says("two machines")).await.unwrap();
    assert!(original.ready);
    let ask = || operator.run(&format!("node status --node {grpc}"));
    let seen = async || Some(ask()).filter(|ran| ran.out.contains("stands by"));
    let status = eventually("the twin stands by", seen).await.unwrap().json();
    assert_eq!(status["ready"], false);

    let later = |it: &NodeStatus| it.final_height > original.final_height + 10;
    world.nodes[0].until("the original goes on", later).await.unwrap();
    assert_eq!(ask().json()["tip_height"], status["tip_height"]);
    assert!(twin.wait().unwrap().success());
}

#[tokio::test(flavor = "multi_thread")]
async fn a_certificate_is_warned_of_before_it_expires() {
    let world = World::found(1);
    let (folder, operator) = (world.nodes[0].folder(), world.person("operator"));
    folder
        .extend_config("[tls]\ncertificate = \"../../tls.crt\"\nkey = \"../../tls.key\"")
        .unwrap();
    let url = world.nodes[0].url().replace("http:", "https:");
    for (days, warning) in [(400, None), (10, Some("the TLS certificate expires in 10 days"))] {
        let request = format!(
            "req -x509 -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=node -days {days} \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE"
        );
        let mut openssl = Command::new("openssl");
        openssl.args(request.split_whitespace()).current_dir(&world.dir);
        assert!(openssl.output().unwrap().status.success());
        let run = format!("node run --stop-with-stdin --dir {}", folder.path().display());
        let mut node = operator.command(&run);
        let mut node = node.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let ask = || operator.run(&format!("node status --node {url} --ca tls.crt"));
        let ready = async || Some(ask()).filter(|ran| ran.out.contains(r#""ready":true"#));
        let status = eventually("it is ready", ready).await.unwrap().json();
        let problems = status["problems"].as_array().unwrap().iter().filter_map(|it| it.as_str());
        let said = problems.filter_map(|it| it.split(';').next()).find(|it| it.contains("TLS"));
        assert_eq!(said, warning);
        assert!(node.wait().unwrap().success());
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn idle_connections_make_way_for_clients_and_leave_the_lake_its_files() {
    let world = World::found(1);
    let node = &world.nodes[0];
    let mut limited = Command::new("sh");
    limited.args(["-c", r#"ulimit -n 128 && exec "$0" node run --stop-with-stdin --dir "$1""#]);
    limited.arg(BINARY).arg(node.folder().path()).stdin(Stdio::piped());
    let log = fs::File::create(node.folder().path().join("node.log")).unwrap();
    let mut process = limited.stderr(log).spawn().unwrap();
    node.until("it is ready", |status| status.ready).await.unwrap();

    let config = node.folder().config().unwrap();
    let connect = |address| (0..120).map(move |_| TcpStream::connect(address).unwrap());
    let idle: Vec<_> = connect(config.grpc).chain(connect(config.p2p)).collect();
    let subject = world.subject("subject");
    assert_eq!(subject.run("erase --all --yes").json()["erased"], 90);
    let purged = async || node.log().contains("purged erased records").then_some(());
    eventually("it has rewritten its tables", purged).await.unwrap();
    drop(idle);
    assert!(process.wait().unwrap().success());
}
