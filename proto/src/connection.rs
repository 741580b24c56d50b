//! A way to a node: a channel with its token, or whatever the program's host supplies.

use std::{
    fmt,
    sync::Arc,
    task::{Context, Poll},
};

use futures::future::{BoxFuture, FutureExt};
#[cfg(not(target_arch = "wasm32"))]
use tonic::transport::{Channel, Error};
use tonic::{
    Status,
    body::Body,
    codegen::{
        Service,
        http::{self, HeaderValue, header::AUTHORIZATION},
    },
};

#[cfg(target_arch = "wasm32")]
type Error = std::convert::Infallible;
type Request = http::Request<Body>;
type Response = http::Response<Body>;
type Reply = BoxFuture<'static, Result<Response, Error>>;

/// What the generated clients are made from. Cheap to clone.
#[derive(Clone)]
pub struct Connection {
    route: Route,
    authorization: Option<HeaderValue>,
}

#[derive(Clone)]
enum Route {
    #[cfg(not(target_arch = "wasm32"))]
    Channel(Channel),
    Hosted(Arc<dyn Fn(Request) -> Reply + Send + Sync>),
}

impl Connection {
    /// Sends `token` with every call. `None` if no header could hold it.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn with_token(channel: Channel, token: &str) -> Option<Self> {
        let mut header = HeaderValue::try_from(format!("Bearer {token}")).ok()?;
        header.set_sensitive(true);
        Some(Self { route: Route::Channel(channel), authorization: Some(header) })
    }

    /// Hands each gRPC call to `carry`, for a host that has its own way to a node.
    pub fn hosted<F>(carry: impl Fn(Request) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Response, Status>> + Send + 'static,
    {
        let call = move |request| {
            carry(request).map(|reply| Ok(reply.unwrap_or_else(Status::into_http))).boxed()
        };
        Self { route: Route::Hosted(Arc::new(call)), authorization: None }
    }
}

#[cfg(not(target_arch = "wasm32"))]
impl From<Channel> for Connection {
    fn from(channel: Channel) -> Self {
        Self { route: Route::Channel(channel), authorization: None }
    }
}

impl fmt::Debug for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Connection").finish_non_exhaustive()
    }
}

impl Service<Request> for Connection {
    type Response = Response;
    type Error = Error;
    type Future = Reply;

    fn poll_ready(&mut self, _context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        match &mut self.route {
            #[cfg(not(target_arch = "wasm32"))]
            Route::Channel(channel) => channel.poll_ready(_context),
            Route::Hosted(_) => Poll::Ready(Ok(())),
        }
    }

    fn call(&mut self, mut request: Request) -> Reply {
        request
            .headers_mut()
            .extend(self.authorization.clone().map(|header| (AUTHORIZATION, header)));
        match &mut self.route {
            #[cfg(not(target_arch = "wasm32"))]
            Route::Channel(channel) => channel.call(request).boxed(),
            Route::Hosted(call) => call(request),
        }
    }
}
