//! The guard, between a stand-in resolver and a stand-in connector. No packet leaves loopback.

use std::{
    io::{Read, Write},
    net::{IpAddr, SocketAddr, TcpListener},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use ureq::{
    Error,
    config::Config,
    http::Uri,
    unversioned::{
        resolver::{ResolvedSocketAddrs, Resolver},
        transport::{ConnectionDetails, Connector, NextTimeout},
    },
};

use super::{Fetcher, domain_of};
use crate::{Refusal, pace::Rate};

const RATE: Rate = Rate { calls: 100, period: Duration::from_secs(60) };

#[derive(Debug)]
struct Resolves(Vec<IpAddr>);

impl Resolver for Resolves {
    fn resolve(&self, uri: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        let mut found = self.empty();
        self.0.iter().for_each(|ip| found.push((*ip, uri.port_u16().unwrap_or(443)).into()));
        Ok(found)
    }
}

/// Notes where it was asked to connect, and opens no socket.
#[derive(Clone, Debug, Default)]
struct Notes(Arc<Mutex<Vec<SocketAddr>>>);

impl Connector for Notes {
    type Out = ();

    fn connect(&self, details: &ConnectionDetails, _: Option<()>) -> Result<Option<()>, Error> {
        self.0.lock().extend(details.addrs.iter());
        Err(Error::ConnectionFailed)
    }
}

fn soon() -> Instant {
    Instant::now() + Duration::from_secs(30)
}

/// Where a connection would be tried, for a stranger's URL whose domain resolves to `ips`.
fn tried(url: &str, ips: &[&str]) -> Vec<String> {
    let (resolver, notes) =
        (Resolves(ips.iter().map(|ip| ip.parse().unwrap()).collect()), Notes::default());
    let fetcher = Fetcher::guarding(resolver, notes.clone());
    let host = fetcher.until(soon()).stranger(&domain_of(url).unwrap_or_default(), RATE);
    assert!(matches!(host.and_then(|host| host.get("/", &[])), Err(Refusal::NotReached(_))));
    notes.0.lock().iter().map(ToString::to_string).collect()
}

#[test]
fn a_strangers_domain_reaches_only_public_addresses() {
    let private = "0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 169.254.0.9 172.31.255.255 192.0.0.8 192.168.1.1 \
        198.19.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:10.0.0.1 64:ff9b::a00:1 2001::1 2001:db8::1 \
        2002:a00:1:: fd00::1 fe80::1 ff02::1";
    for ip in private.split_whitespace() {
        assert_eq!(tried("https://a.example", &[ip]), [""; 0], "{ip}");
    }
    let mixed = ["10.0.0.1", "172.32.0.1", "::1", "2a00::1"];
    assert_eq!(tried("https://a.example/x", &mixed), ["172.32.0.1:443", "[2a00::1]:443"]);
}

#[test]
fn a_strangers_url_gives_no_other_scheme_port_or_literal_address() {
    for url in [
        "http://a.example",
        "https://a.example:8443",
        "https://u@a.example",
        "https://172.32.0.1",
        "https://a.example#",
    ] {
        assert_eq!(tried(url, &["172.32.0.1"]), [""; 0], "{url}");
    }
}

/// What the fetcher makes of one answer from a listed host on loopback.
fn fetched(answer: String) -> Result<Option<serde_json::Value>, Refusal> {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let server = std::thread::spawn(move || {
        let mut stream = listener.accept().unwrap().0;
        // The fetcher may hang up on a long answer.
        let _ = (stream.read(&mut [0; 4096]), stream.write_all(answer.as_bytes()));
    });
    let found = Fetcher::new().until(soon()).listed(&url, RATE).get("/", &[]);
    server.join().unwrap();
    found
}

#[test]
fn no_redirect_is_followed_no_body_is_echoed_and_none_is_unbounded() {
    let answer = |head: &str, body: &str| {
        fetched(format!("HTTP/1.1 {head}\r\nContent-Length: {}\r\n\r\n{body}", body.len()))
    };
    assert_eq!(answer("200 OK", "[]"), Ok(Some(serde_json::json!([]))));
    assert_eq!(answer("404 Not Found", "secret"), Ok(None));
    let long = format!("[{}0]", "0,".repeat(3 << 20));
    for (head, body, why) in [
        ("302 Found\r\nLocation: /secret", "", "redirect"),
        ("500 secret", "secret", "an error"),
        ("429 Too Many Requests", "secret", "slow down"),
        ("200 OK", "secret", "not what was expected"),
        ("200 OK", &"[".repeat(100_000), "not what was expected"),
        ("200 OK", &long, "over 4 MiB"),
    ] {
        let said = answer(head, body).unwrap_err().to_string();
        assert!(
            said.contains("not reached") && said.contains(why) && !said.contains("secret"),
            "{said}"
        );
    }
}
