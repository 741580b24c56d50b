//! Shares out the files that the process may open, so that no caller can take those of the lake.

use std::{
    io,
    net::SocketAddr,
    pin::Pin,
    sync::{
        Arc, Weak,
        atomic::{AtomicBool, AtomicU64, Ordering},
    },
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use futures::task::AtomicWaker;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::{
    io::{AsyncRead, AsyncWrite, ReadBuf},
    net::{TcpListener, TcpStream},
    sync::{OwnedSemaphorePermit, Semaphore},
    time::{sleep, timeout},
};
use tonic::transport::server::{Connected, TcpConnectInfo};

use crate::Error;

const WANTED_FILES: u64 = 65_536;
const PAUSE: Duration = Duration::from_millis(50);

/// How many connections of each kind may be open. The lake takes a quarter of the limit, and what
/// is left over is for members and the node's own files.
pub(crate) struct Shares {
    pub(crate) clients: usize,
    pub(crate) handshakes: usize,
    pub(crate) monitors: usize,
}

impl Shares {
    pub(crate) fn of_limit() -> Self {
        let files = getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX).min(WANTED_FILES);
        let share = |sixteenths: u64, most: u64| (files * sixteenths / 16).clamp(1, most) as usize;
        Self { clients: share(5, 16_384), handshakes: share(2, 256), monitors: share(1, 64) }
    }
}

/// Shells set a low limit on open files for the sake of `select`, which nothing here uses.
pub(crate) fn raise_limit() {
    let Rlimit { current, maximum } = getrlimit(Resource::Nofile);
    let wanted = maximum.unwrap_or(u64::MAX).min(WANTED_FILES);
    if current.is_some_and(|current| current < wanted) {
        // If it is refused, the shares are of the limit as it stands.
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), maximum });
    }
}

/// A listener with a fixed number of connections. When all are taken, the idlest makes way for a
/// new one: to refuse the new one would let idle callers shut everybody else out.
pub(crate) struct Listener {
    socket: TcpListener,
    free: Arc<Semaphore>,
    open: Vec<Weak<Activity>>,
    since: Instant,
}

pub(crate) struct Connection {
    stream: TcpStream,
    activity: Arc<Activity>,
    since: Instant,
    _place: OwnedSemaphorePermit,
}

#[derive(Default)]
struct Activity {
    has_spoken: AtomicBool,
    /// When it opened or was last heard, in microseconds of its listener's life.
    heard: AtomicU64,
    is_evicted: AtomicBool,
    waker: AtomicWaker,
}

impl Listener {
    pub(crate) async fn bind(address: SocketAddr, connections: usize) -> Result<Self, Error> {
        let socket = TcpListener::bind(address).await.map_err(|error| Error::Listen {
            address: address.to_string(),
            problem: error.to_string(),
        })?;
        let free = Semaphore::new(connections).into();
        Ok(Self { socket, free, open: Vec::new(), since: Instant::now() })
    }

    pub(crate) async fn next(&mut self) -> (Connection, SocketAddr) {
        let (stream, from) = loop {
            match self.socket.accept().await {
                Ok(accepted) => break accepted,
                // The caller gave up, or the machine is short of something for now.
                Err(_) => sleep(PAUSE).await,
            }
        };
        let _ = stream.set_nodelay(true);
        let place = loop {
            if self.free.available_permits() == 0 {
                self.evict_idlest();
            }
            if let Ok(Ok(place)) = timeout(PAUSE, self.free.clone().acquire_owned()).await {
                break place;
            }
        };
        // Before the list grows, forget those that have closed.
        if self.open.len() == self.open.capacity() {
            self.open.retain(|activity| activity.strong_count() > 0);
            self.open.reserve(self.open.len());
        }
        let activity =
            Arc::new(Activity { heard: micros(self.since).into(), ..Default::default() });
        self.open.push(Arc::downgrade(&activity));
        (Connection { stream, activity, since: self.since, _place: place }, from)
    }

    /// Those that have never said a word go first.
    fn evict_idlest(&self) {
        let open = self.open.iter().filter_map(Weak::upgrade);
        let idlest = open.filter(|it| !it.is_evicted.load(Ordering::Relaxed)).min_by_key(|it| {
            let heard = it.heard.load(Ordering::Relaxed);
            let is_new = micros(self.since) - heard < Duration::from_secs(1).as_micros() as u64;
            (it.has_spoken.load(Ordering::Relaxed) || is_new, heard)
        });
        if let Some(idlest) = idlest {
            idlest.is_evicted.store(true, Ordering::Release);
            idlest.waker.wake();
        }
    }
}

impl axum::serve::Listener for Listener {
    type Io = Connection;
    type Addr = SocketAddr;

    async fn accept(&mut self) -> (Connection, SocketAddr) {
        self.next().await
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }
}

impl Connection {
    /// The socket, unless it has been told to make way.
    fn stream(&mut self, context: &Context<'_>) -> io::Result<Pin<&mut TcpStream>> {
        self.activity.waker.register(context.waker());
        match self.activity.is_evicted.load(Ordering::Acquire) {
            true => Err(io::ErrorKind::ConnectionAborted.into()),
            false => Ok(Pin::new(&mut self.stream)),
        }
    }
}

impl AsyncRead for Connection {
    fn poll_read(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        ready!(self.stream(context)?.poll_read(context, buffer))?;
        self.activity.has_spoken.store(true, Ordering::Relaxed);
        self.activity.heard.store(micros(self.since), Ordering::Relaxed);
        Poll::Ready(Ok(()))
    }
}

impl AsyncWrite for Connection {
    fn poll_write(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.stream(context)?.poll_write(context, bytes)
    }

    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
        parts: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.stream(context)?.poll_write_vectored(context, parts)
    }

    fn is_write_vectored(&self) -> bool {
        self.stream.is_write_vectored()
    }

    fn poll_flush(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(context)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(context)
    }
}

impl Connected for Connection {
    type ConnectInfo = TcpConnectInfo;

    fn connect_info(&self) -> TcpConnectInfo {
        self.stream.connect_info()
    }
}

fn micros(since: Instant) -> u64 {
    since.elapsed().as_micros() as u64
}
