//! Whether a source can be read at all, and whether all of it was.

use std::{
    io::{BufRead, BufReader},
    process::{Child, Command, Stdio},
};

use serde_json::json;

use crate::{
    services::{Services, TIME, feed},
    support::Desk,
};

/// Serves the desk's files, under a certificate from the authority in its `ca.pem`.
struct TlsServer {
    url: String,
    child: Child,
}

impl TlsServer {
    fn start(desk: &Desk) -> Self {
        let openssl = |line: &str| {
            let mut command = Command::new("openssl");
            command.args(line.split_whitespace()).current_dir(desk.path("")).stderr(Stdio::null());
            command
        };
        let certificates = [
            "-keyout ca.key -out ca.pem -subj /CN=authority",
            "-keyout tls.key -out tls.pem -subj /CN=server -CA ca.pem -CAkey ca.key \
             -addext subjectAltName=IP:127.0.0.1 -addext basicConstraints=critical,CA:FALSE",
        ];
        for flags in certificates {
            assert!(
                openssl(&format!("req -x509 -newkey ed25519 -nodes {flags}"))
                    .status()
                    .unwrap()
                    .success()
            );
        }
        let mut serve = openssl("s_server -WWW -accept 127.0.0.1:0 -cert tls.pem -key tls.key");
        let mut child = serve.stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let url = lines.find_map(|line| Some(format!("https://{}", line.strip_prefix("ACCEPT ")?)));
        Self { url: url.unwrap(), child }
    }
}

impl Drop for TlsServer {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

#[tokio::test]
async fn pollers_trust_the_systems_authorities_and_those_that_are_named() {
    let desk = Desk::online().await;
    desk.write("feed.xml", &feed(&[TIME]));
    let server = TlsServer::start(&desk);
    let add = format!("watch add feed {}/feed.xml", server.url);
    desk.ends(&add, 1, "name its PEM file with --ca");
    desk.ends(&format!("{add} --ca feed.xml"), 1, "holds no certificate");
    assert!(desk.command(&add).env("SSL_CERT_FILE", "ca.pem").output().unwrap().status.success());
    desk.run(&format!("{add} --ca ca.pem"));
    desk.ends("watch --once", 1, "name its PEM file with --ca");
    assert_eq!(desk.run("watch --once --ca ca.pem")["committed"], 1);
}

#[tokio::test]
async fn a_source_is_added_only_once_a_page_of_it_has_been_read() {
    let (desk, services) = (Desk::offline(), Services::start());
    let url = &services.url;
    desk.write("token", "a-typo");
    desk.ends(&format!("watch add mastodon {url}/@closed"), 1, "404");
    desk.ends(
        &format!("watch add mastodon {url}/@me --token-file token"),
        1,
        "does not accept the access token",
    );
    desk.ends(
        &format!("watch add feed {url}/xrpc/com.atproto.identity.resolveHandle"),
        1,
        "is not an RSS",
    );
    desk.ends("watch add feed blog.example --untried", 1, "must start with https://");
    services.state().trouble = Some("502 Bad Gateway");
    desk.ends(&format!("watch add feed {url}/feed.xml"), 1, "--untried");
    assert_eq!(desk.run("watch list")["sources"], json!([]));

    assert_eq!(desk.run(&format!("watch add feed {url}/feed.xml --untried"))["tried"], false);
    services.state().trouble = Some("429 Too Many Requests");
    assert_eq!(desk.ends(&format!("watch add feed {url}/feed.xml"), 0, "429")["tried"], false);
    services.state().trouble = None;
    assert_eq!(desk.run(&format!("watch add feed {url}/feed.xml"))["tried"], true);
}

#[tokio::test]
async fn a_pass_fails_when_the_history_is_known_to_be_short() {
    let (desk, services) = (Desk::online().await, Services::start());
    services.state().feed =
        Some(feed(&[TIME]).replace("</feed>", r#"<link rel="next" href="gone"/></feed>"#));
    desk.run(&format!("watch add feed {}/feed.xml", services.url));
    let pass = desk.ends("watch --once", 1, "page 2: the server answered 404");
    assert_eq!(
        [pass["committed"].clone(), pass["unread"].as_array().unwrap().len().into()],
        [1, 1]
    );
    desk.run("watch --once");
}
