//! What a browser asks of the gRPC address: the site's files, and calls by gRPC-Web.

use std::{
    collections::HashMap,
    mem,
    sync::Arc,
    task::{Context, Poll},
};

use bytes::Bytes;
use futures::future::{self, BoxFuture, Either, FutureExt};
use tapestry_ledger::Hash;
use tonic::{
    body::Body,
    codegen::http::{self, HeaderMap, HeaderName, HeaderValue, Method, StatusCode, header},
};
use tonic_web::GrpcWebLayer;
use tower::{Layer, Service};

/// Any page may call these: a caller's rights come from its token, and never from its browser.
/// The others stay out of reach of the pages that an operator happens to visit.
const OPEN_SERVICES: [&str; 3] =
    ["/tapestry.v1.LedgerService/", "/tapestry.v1.MailboxService/", "/tapestry.v1.VouchService/"];
const CORS: [(&str, &str); 4] = [
    ("access-control-allow-origin", "*"),
    (
        "access-control-allow-headers",
        "authorization, content-type, grpc-timeout, tapestry-proofs, x-grpc-web, x-user-agent",
    ),
    ("access-control-expose-headers", "grpc-message, grpc-status"),
    ("access-control-max-age", "7200"),
];

type Request = http::Request<Body>;
type Response = http::Response<Body>;

/// The site's files, which the program that runs the node supplies.
#[derive(Clone, Default)]
pub struct Pages {
    files: HashMap<String, File>,
    headers: HeaderMap,
}

#[derive(Clone)]
struct File {
    media_type: &'static str,
    content: Bytes,
    tag: HeaderValue,
}

impl Pages {
    /// Serves `content` at `/name`. `index.html` is at `/` too.
    pub fn add(
        &mut self,
        name: &str,
        media_type: &'static str,
        content: impl AsRef<[u8]> + Send + 'static,
    ) {
        let hash = Hash::tagged("page", Hash::default(), &content.as_ref());
        let tag = HeaderValue::try_from(format!("\"{hash}\"")).expect("hex digits fit a header");
        let file = File { media_type, content: Bytes::from_owner(content), tag };
        self.files.insert(name.into(), file);
    }

    /// Sends a header with every file, unless no header could hold it.
    pub fn add_header(&mut self, name: &str, value: &str) {
        self.headers.extend(HeaderName::try_from(name).ok().zip(value.try_into().ok()));
    }

    fn serve(&self, request: &Request) -> Response {
        let name = request.uri().path().trim_start_matches('/');
        let Some(file) = self.files.get(if name.is_empty() { "index.html" } else { name }) else {
            return empty(StatusCode::NOT_FOUND);
        };
        let mut response = match request.headers().get(header::IF_NONE_MATCH) {
            Some(tag) if tag == file.tag => empty(StatusCode::NOT_MODIFIED),
            _ if request.method() == Method::HEAD => empty(StatusCode::OK),
            _ => Response::new(Body::new(axum::body::Body::from(file.content.clone()))),
        };
        let headers = response.headers_mut();
        headers.extend(self.headers.clone());
        headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(file.media_type));
        headers.insert(header::ETAG, file.tag.clone());
        // Kept, but asked after each time, so that a page never runs with another version's parts.
        headers.insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
        response
    }
}

/// Answers browsers if there are `pages`, and hands everything else to `grpc`.
#[derive(Clone)]
pub(super) struct Browsers<S> {
    pub(super) grpc: S,
    pub(super) pages: Option<Arc<Pages>>,
}

impl<S> Service<Request> for Browsers<S>
where
    S: Service<Request, Response = Response, Error: Send + 'static, Future: Send + 'static> + Clone,
{
    type Response = Response;
    type Error = S::Error;
    type Future = Either<S::Future, BoxFuture<'static, Result<Response, S::Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.grpc.poll_ready(context)
    }

    fn call(&mut self, request: Request) -> Self::Future {
        let Some(pages) = self.pages.as_ref().filter(|_| !is_plain_grpc(&request)) else {
            return Either::Left(self.grpc.call(request));
        };
        let is_open = OPEN_SERVICES.iter().any(|service| request.uri().path().starts_with(service));
        let response = match *request.method() {
            Method::GET | Method::HEAD => pages.serve(&request),
            Method::OPTIONS if is_open => with_cors(empty(StatusCode::NO_CONTENT)),
            Method::POST if is_open => {
                // The one that has been made ready must take the call.
                let spare = self.grpc.clone();
                let call =
                    GrpcWebLayer::new().layer(mem::replace(&mut self.grpc, spare)).call(request);
                return Either::Right(call.map(|reply| reply.map(with_cors)).boxed());
            }
            _ => empty(StatusCode::NOT_FOUND),
        };
        Either::Right(future::ready(Ok(response)).boxed())
    }
}

/// No page can send this type to another site without asking first.
fn is_plain_grpc(request: &Request) -> bool {
    let media_type = request.headers().get(header::CONTENT_TYPE).map(HeaderValue::as_bytes);
    let rest = media_type.and_then(|it| it.strip_prefix(b"application/grpc"));
    request.version() == http::Version::HTTP_2 && rest.is_some_and(|rest| !rest.starts_with(b"-"))
}

fn with_cors(mut response: Response) -> Response {
    for (name, value) in CORS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

fn empty(status: StatusCode) -> Response {
    let mut response = Response::new(Body::empty());
    *response.status_mut() = status;
    response
}
