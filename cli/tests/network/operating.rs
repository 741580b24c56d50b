//! What an operator does: founding, access, limits, monitoring, backup.

use std::{
    fs,
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    os::unix::fs::PermissionsExt,
    path::Path,
    process::{Child, Command, Stdio},
};

use tapestry_client::{
    Client, Credentials, NetworkFile, Wallet,
    rpc::{
        self, CommitRequest, encoder_service_client::EncoderServiceClient,
        operator_service_client::OperatorServiceClient,
    },
};
use tapestry_devnet::{Port, eventually, load};
use tonic::Code;
use tonic_health::pb::health_check_response::ServingStatus;

use crate::{
    grpc::until_health,
    lakes::holdings,
    support::{Person, Ran, World},
};

/// Stops when its standard input is dropped.
fn spawn(operator: &Person, dir: &str) -> Child {
    let mut command = operator.command(&format!("node run --stop-with-stdin --dir {dir}"));
    command.stdin(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap()
}

fn edit(file: &Path, from: &str, to: &str) {
    let text = fs::read_to_string(file).unwrap();
    assert!(text.contains(from));
    fs::write(file, text.replacen(from, to, 1)).unwrap();
}

fn http_get(address: SocketAddr, path: &str) -> String {
    let (mut socket, mut answer) = (TcpStream::connect(address).unwrap(), String::new());
    write!(socket, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
    socket.read_to_string(&mut answer).unwrap();
    answer
}

#[tokio::test(flavor = "multi_thread")]
async fn two_organisations_found_a_network_with_tls_and_tokens() {
    let dir = tempfile::tempdir().unwrap();
    let [operator, user] =
        ["operator", "user"].map(|name| Person::new(dir.path(), Path::new("network.json"), name));
    let ports = [(); 4].map(|()| Port::reserve().unwrap());
    let urls = [1, 3].map(|at| format!("https://localhost:{}", ports[at].address().port()));
    for (name, ports, url) in [("a", &ports[..2], &urls[0]), ("b", &ports[2..], &urls[1])] {
        let [p2p, grpc] = [0, 1].map(|at| ports[at].address());
        operator.run(&format!("node init --dir {name} --name {name} --p2p {p2p} --address localhost:{} --grpc {grpc} --url {url}", p2p.port())).json();
    }
    operator.run("node run --dir a").fails(1, "tapestry node join");
    let id = operator
        .run("genesis --name test --interval 100ms a/card.json b/card.json -o network.json")
        .json()["network"]
        .clone();

    let certificate = "req -x509 -newkey ed25519 -nodes -keyout tls.key -out tls.crt -subj /CN=localhost \
                       -addext subjectAltName=DNS:localhost -addext basicConstraints=critical,CA:FALSE";
    assert!(
        Command::new("openssl")
            .args(certificate.split_whitespace())
            .current_dir(&dir)
            .output()
            .unwrap()
            .status
            .success()
    );
    let tokens = ["a", "b"].map(|name| {
        assert_eq!(operator.run(&format!("node join --dir {name}")).json()["network"], id);
        edit(
            &dir.path().join(name).join("node.toml"),
            "# [tls]",
            "[tls]\ncertificate = \"../tls.crt\"\nkey = \"../tls.key\"",
        );
        operator.run(&format!("node token app --dir {name}")).json()["token"]
            .as_str()
            .unwrap()
            .to_string()
    });
    let nodes = ["a", "b"].map(|name| spawn(&operator, name));
    let is_ready = |name| {
        operator
            .run(&format!("node status --dir {name} --ca tls.crt"))
            .out
            .contains(r#""ready":true"#)
    };
    eventually("both are ready", async || (is_ready("a") && is_ready("b")).then_some(()))
        .await
        .unwrap();

    user.run("init").json();
    user.write_posts();
    let commit = |flags: &str, tokens: String| {
        Ran::of(user.command(&format!("commit posts.jsonl{flags}")).env("TAPESTRY_TOKENS", tokens))
    };
    let right = format!("{}={}", urls[1], tokens[1]);
    commit(" --ca tls.crt", String::new()).fails(1, "needs a token");
    commit(" --ca tls.crt", format!("{}={}", urls[1], tokens[0]))
        .fails(1, "does not know that token");
    assert_ne!(commit("", right.clone()).status, Some(0), "the certificate is nobody's");
    commit(" --node http://node.invalid:1", "http://node.invalid:1=secret".into())
        .fails(2, "in the clear");
    assert_eq!(commit(" --ca tls.crt", right).json()["committed"], 90);

    let credentials = Credentials::default()
        .trusting(&dir.path().join("tls.crt"))
        .unwrap()
        .with_token(&urls[0], &tokens[0]);
    let client = Client::with_credentials(
        &NetworkFile::load(&dir.path().join("network.json")).unwrap(),
        &credentials,
    )
    .unwrap();
    let (_, connection) = client.channels().next().unwrap();
    let encoded = EncoderServiceClient::new(connection.clone())
        .encode(rpc::EncodeRequest::default())
        .await
        .unwrap_err();
    let backed_up = OperatorServiceClient::new(connection)
        .backup(rpc::BackupRequest::default())
        .await
        .unwrap_err();
    assert_eq!([encoded.code(), backed_up.code()], [Code::Unauthenticated; 2]);
    nodes.into_iter().for_each(|mut node| assert!(node.wait().unwrap().success()));
}

#[test]
fn a_mistake_in_the_setup_names_its_place_and_its_cure() {
    let world = World::found(1);
    let (folder, operator) = (world.nodes[0].folder().path(), world.person("operator"));
    let (run, settings) = (
        format!("node run --stop-with-stdin --dir {}", folder.display()),
        folder.join("node.toml"),
    );
    let with = |name: &str, value: &str| Ran::of(operator.command(&run).env(name, value));
    with("TAPESTRY_NODE_GRPC", "0.0.0.0:1").fails(1, "beyond loopback and has no TLS");
    with("TAPESTRY_NODE_METRICS", "0.0.0.0:1").fails(1, "unprotected = [\"metrics\"]");
    with("TAPESTRY_NODE_LIMITS__SUBJECT_RECORDS", "many")
        .fails(1, "TAPESTRY_NODE_LIMITS__SUBJECT_RECORDS");

    let sound = fs::read_to_string(&settings).unwrap();
    for (line, cure) in
        [("metrics = 7402", "like \"127.0.0.1:7401\""), ("metrix = 1", "expected one of")]
    {
        fs::write(&settings, sound.replacen("\n", &format!("\n{line}\n"), 1)).unwrap();
        operator.run(&run).fails(1, "line 2").fails(1, cure);
    }
    fs::write(&settings, sound).unwrap();
    fs::set_permissions(folder.join("node.key"), fs::Permissions::from_mode(0o640)).unwrap();
    operator.run(&run).fails(1, "chmod 600");
    assert!(!folder.join("lake").exists());
}

#[tokio::test(flavor = "multi_thread")]
async fn limits_refuse_the_excess_and_the_client_goes_elsewhere() {
    let mut world = World::found(4);
    let limits = [
        ("client_mib_per_day = 0", "client_mib_per_day = 1"),
        ("client_calls_per_second = 0", "client_calls_per_second = 5"),
        ("subject_entries_per_second = 0", "subject_entries_per_second = 1"),
        ("[limits]\nclient", "[limits]\nsubject_records = 3\nclient"),
    ];
    for (node, (from, to)) in world.nodes.iter().zip(limits) {
        edit(&node.folder().path().join("node.toml"), from, to);
    }
    world.start().await.unwrap();
    for (node, records, code, words) in [
        (0, 500, Code::ResourceExhausted, "1 MiB a day"),
        (1, 1, Code::ResourceExhausted, "5 calls a second"),
        (2, 1, Code::ResourceExhausted, "1 entries a second"),
        (3, 4, Code::FailedPrecondition, "takes 3 records"),
    ] {
        let (wallet, mut rpc) = (Wallet::generate().unwrap(), world.nodes[node].rpc());
        let commit = || {
            CommitRequest::from(load::commit(
                world.network(),
                wallet.key(),
                records,
                &mut rand::rng(),
            ))
        };
        let refusal = loop {
            if let Err(refusal) = rpc.commit(commit()).await {
                break refusal;
            }
        };
        assert!(refusal.code() == code && refusal.message().contains(words), "{refusal}");
    }
    let wallet = Wallet::generate().unwrap();
    let records = load::commit(world.network(), wallet.key(), 900, &mut rand::rng()).records;
    assert_eq!(
        world.client().unwrap().commit_sealed(&wallet, &records).await.unwrap().committed,
        900
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn metrics_and_readiness_follow_the_quorum() {
    let (mut world, port) = (World::found(2), Port::reserve().unwrap());
    edit(
        &world.nodes[0].folder().path().join("node.toml"),
        "# metrics = \"127.0.0.1:7402\"",
        &format!("metrics = \"{}\"", port.address()),
    );
    world.start().await.unwrap();
    let ready = async |words| {
        eventually(words, async || http_get(port.address(), "/ready").contains(words).then_some(()))
            .await
            .unwrap()
    };
    ready("200 OK").await;
    until_health(&world.nodes[0], ServingStatus::Serving).await;
    world.nodes[1].kill();
    ready("no quorum").await;
    until_health(&world.nodes[0], ServingStatus::NotServing).await;

    let metrics = http_get(port.address(), "/metrics");
    assert!(
        metrics.contains("tapestry_member_connected{member=\"node2\"} 0\n")
            && metrics.contains("tapestry_ready 0"),
        "{metrics}"
    );
    let alerts =
        fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("../packaging/alerts.yml"))
            .unwrap();
    for name in alerts
        .split(|c: char| !c.is_ascii_alphanumeric() && c != '_')
        .filter(|word| word.starts_with("tapestry_"))
    {
        assert!(metrics.contains(&format!("# TYPE {name} ")), "an alert uses {name}");
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn a_backup_of_a_running_node_restores_it_with_no_peer_to_help() {
    let mut world = World::up(1).await;
    let (subject, operator) = (world.subject("subject"), world.person("operator"));
    let dir = world.nodes[0].folder().path().display().to_string();
    operator.run(&format!("node backup {dir}/inside --dir {dir}")).fails(1, "outside the node's");
    operator.run(&format!("node backup backup --dir {dir}")).json();
    operator.run(&format!("node backup backup --dir {dir}")).fails(1, "a new folder");
    operator.run(&format!("node restore backup --dir {dir}")).fails(1, "a lake is there");

    world.nodes[0].wipe().unwrap();
    operator.run(&format!("node restore backup --dir {dir}")).json();
    world.start().await.unwrap();
    operator.ask(&subject, "--since 2024-01-01", "");
    assert_eq!(operator.run("verify grant").json()["disclosed"], 90);
    assert_eq!(holdings(&mut world).await, [90]);
}
