//! The embedded encoder, for clients that cannot run it.

use tapestry_encoder::{Encoder, Post};
use tapestry_ledger::MAX_RECORDS;
use tapestry_proto::{
    array, invalid,
    v1::{self, encoder_service_server::EncoderService},
};
use tokio::sync::Mutex;
use tonic::{Request, Response, Status};

const MAX_POST_BYTES: usize = 64 * 1024;

#[derive(Default)]
pub(super) struct Service {
    /// One batch at a time, since a batch uses every core.
    turn: std::sync::Arc<Mutex<()>>,
}

#[tonic::async_trait]
impl EncoderService for Service {
    async fn encode(
        &self,
        request: Request<v1::EncodeRequest>,
    ) -> super::Reply<v1::EncodeResponse> {
        let v1::EncodeRequest { posts, rotation } = request.into_inner();
        let (secret, private) = match rotation.split_first_chunk() {
            None if rotation.is_empty() => ([0; 32], false),
            Some((secret, [1])) => (*secret, true),
            _ => (array("rotation", &rotation).map_err(invalid)?, false),
        };
        if posts.len() > MAX_RECORDS || posts.iter().any(|post| post.text.len() > MAX_POST_BYTES) {
            let limits =
                format!("send at most {MAX_RECORDS} posts, of at most {MAX_POST_BYTES} bytes each");
            return Err(Status::invalid_argument(limits));
        }
        let turn = self.turn.clone().lock_owned().await;
        let encoded = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            let keyed = if private { Encoder::keyed_privately } else { Encoder::keyed };
            let encoder = keyed(Encoder::embedded()?, &secret);
            let posts: Vec<_> = posts
                .iter()
                .map(|post| Post { time: post.time_seconds, text: &post.text })
                .collect();
            let vectors = encoder.encode(&posts)?.into_iter().map(|vector| vector.bytes).collect();
            Ok::<_, tapestry_encoder::Error>(v1::EncodeResponse {
                model: encoder.id().0.into(),
                vectors,
            })
        });
        let encoded = encoded.await.map_err(|_| Status::internal("the encoder failed"))?;
        encoded.map(Response::new).map_err(|error| Status::internal(error.to_string()))
    }
}
