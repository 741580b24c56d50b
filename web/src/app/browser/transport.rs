//! gRPC over a browser's `fetch`. gRPC-Web differs in one thing: the trailers are the body's last frame.
//!
//! `tonic-web`'s client adds up a frame's length unchecked, which a node could overflow in 32 bits.

use bytes::{Buf, Bytes, BytesMut};
use futures::stream;
use http_body::Frame;
use http_body_util::{BodyExt, StreamBody};
use send_wrapper::SendWrapper;
use tapestry_client::Connection;
use tonic::Status;
use tonic::body::Body;
use tonic::codegen::http::{HeaderMap, HeaderName, HeaderValue, Request, Response};
use wasm_bindgen::{JsCast, JsValue};

use super::bridge::{Bridge, Call, message};

/// A flag, and a length of four bytes.
const PREFIX_BYTES: usize = 5;
const TRAILERS_FLAG: u8 = 0x80;
/// As much as the SDK takes in one message.
const MAX_FRAME_BYTES: u32 = 64 << 20;
const STATUS_HEADERS: [&str; 2] = ["grpc-status", "grpc-message"];

/// The body of an answer. Dropping it ends the call.
struct Frames {
    call: Call,
    unread: BytesMut,
    has_ended: bool,
}

pub(super) fn connection(bridge: &Bridge, url: &str) -> Connection {
    let bridge = SendWrapper::new(bridge.clone());
    let url = url.trim_end_matches('/').to_owned();
    Connection::hosted(move |request| {
        SendWrapper::new(carry((*bridge).clone(), url.clone(), request))
    })
}

async fn carry(
    bridge: Bridge,
    node: String,
    request: Request<Body>,
) -> Result<Response<Body>, Status> {
    let (head, body) = request.into_parts();
    let own = head.headers.iter().filter(|(name, _)| name.as_str().starts_with("tapestry-"));
    let headers = own.flat_map(|(name, value)| [name.as_str(), value.to_str().unwrap_or_default()]);
    let body = body.collect().await?.to_bytes().into();
    let call = bridge.call(&node, head.uri.path(), headers.map(String::from).collect(), body);
    let call: Call = call.await.map_err(unavailable)?.unchecked_into();

    // A call that fails at once has its status in the headers, and no body.
    let status = status(|name| call.header(name));
    let frames = Frames { call, unread: BytesMut::new(), has_ended: !status.is_empty() };
    let frames = stream::try_unfold(frames, async |mut frames| {
        Ok::<_, Status>(frames.next().await?.map(|frame| (frame, frames)))
    });
    let mut response = Response::new(Body::new(StreamBody::new(SendWrapper::new(frames))));
    *response.headers_mut() = status;
    Ok(response)
}

impl Frames {
    async fn next(&mut self) -> Result<Option<Frame<Bytes>>, Status> {
        if self.has_ended {
            return Ok(None);
        }
        self.fill(PREFIX_BYTES).await?;
        let length = (&self.unread[1..]).get_u32();
        if length > MAX_FRAME_BYTES {
            return Err(Status::out_of_range("it sent a message that is too large"));
        }
        self.fill(PREFIX_BYTES + length as usize).await?;
        let frame = self.unread.split_to(PREFIX_BYTES + length as usize).freeze();
        if frame[0] != TRAILERS_FLAG {
            return Ok(Some(Frame::data(frame)));
        }
        self.has_ended = true;
        let text = String::from_utf8_lossy(&frame[PREFIX_BYTES..]);
        let fields = || text.lines().filter_map(|line| line.split_once(':'));
        let field = |name: &str| {
            Some(fields().find(|it| it.0.eq_ignore_ascii_case(name))?.1.trim().to_owned())
        };
        Ok(Some(Frame::trailers(status(field))))
    }

    /// A body that ends without its trailers was cut off, and must not pass for a node's whole word.
    async fn fill(&mut self, bytes: usize) -> Result<(), Status> {
        while self.unread.len() < bytes {
            let piece =
                self.call.next().await.map_err(unavailable)?.dyn_into::<js_sys::Uint8Array>();
            let piece = piece.map_err(|_| Status::unavailable("its answer was cut off"))?;
            self.unread.extend_from_slice(&piece.to_vec());
        }
        Ok(())
    }
}

impl Drop for Frames {
    fn drop(&mut self) {
        self.call.cancel();
    }
}

fn status(field: impl Fn(&str) -> Option<String>) -> HeaderMap {
    let header =
        |name| Some((HeaderName::from_static(name), HeaderValue::try_from(field(name)?).ok()?));
    STATUS_HEADERS.into_iter().filter_map(header).collect()
}

fn unavailable(thrown: JsValue) -> Status {
    Status::unavailable(message(&thrown))
}
