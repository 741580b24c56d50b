//! A small HTTP server on loopback, whose state a test can change between polls.

use std::{
    collections::{HashMap, VecDeque},
    io::{BufRead, BufReader, Write},
    net::{SocketAddr, TcpListener, TcpStream},
    sync::{Arc, Mutex},
    thread,
};

pub(crate) struct Request {
    /// The path and the query.
    pub(crate) target: String,
    pub(crate) path: String,
    pub(crate) query: HashMap<String, String>,
    pub(crate) headers: HashMap<String, String>,
}

pub(crate) struct Response(u16, String, Vec<u8>);

impl Response {
    pub(crate) fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        Self(status, String::new(), body.into())
    }

    pub(crate) fn with(self, name: &str, value: impl std::fmt::Display) -> Self {
        Self(self.0, format!("{}{name}: {value}\r\n", self.1), self.2)
    }
}

pub(crate) struct Server<State> {
    address: SocketAddr,
    shared: Arc<Mutex<(State, VecDeque<Response>)>>,
}

impl<State: Send + 'static> Server<State> {
    pub(crate) fn start(state: State, answer: fn(&State, &Request) -> Response) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let shared = Arc::new(Mutex::new((state, VecDeque::new())));
        let server = Self { address: listener.local_addr().unwrap(), shared: shared.clone() };
        thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                let Some(request) = request(&stream) else { return };
                let (state, faults) = &mut *shared.lock().unwrap();
                let Response(status, headers, body) =
                    faults.pop_front().unwrap_or_else(|| answer(state, &request));
                let length = body.len();
                let head = format!(
                    "HTTP/1.1 {status} X\r\n{headers}content-length: {length}\r\nconnection: close\r\n\r\n"
                );
                let _ = stream.write_all(&[head.as_bytes(), &body].concat());
            }
        });
        server
    }

    pub(crate) fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    pub(crate) fn change(&self, change: impl FnOnce(&mut State)) {
        change(&mut self.shared.lock().unwrap().0);
    }

    /// Gives this once, in place of the next answer.
    pub(crate) fn answer_next(&self, response: Response) {
        self.shared.lock().unwrap().1.push_back(response);
    }
}

impl<State> Drop for Server<State> {
    /// A connection without a request ends the thread.
    fn drop(&mut self) {
        let _ = TcpStream::connect(self.address);
    }
}

fn request(stream: &TcpStream) -> Option<Request> {
    let mut lines =
        BufReader::new(stream).lines().map_while(Result::ok).take_while(|line| !line.is_empty());
    let target = lines.next()?.split(' ').nth(1)?.replace("%3A", ":").replace("%40", "@");
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let pair = |text: &str, between| {
        text.split_once(between).map(|(k, v)| (k.to_lowercase(), v.trim().to_owned()))
    };
    Some(Request {
        target: target.clone(),
        path: path.into(),
        query: query.split('&').filter_map(|text| pair(text, '=')).collect(),
        headers: lines.filter_map(|line| pair(&line, ':')).collect(),
    })
}
