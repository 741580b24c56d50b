//! Posts to vectors.

use std::{
    path::Path,
    sync::{Arc, OnceLock},
};

use sha2::{Digest, Sha256};

use crate::{
    error::Result,
    paper::PaperModel,
    rotation::Rotation,
    style::StyleModel,
    vector::{ModelId, Vector},
    weights::{self, Weights},
};

pub(crate) static EMBEDDED: &[u8] = include_bytes!("../model/style.model");

/// Something that a person wrote.
#[derive(Clone, Copy)]
pub struct Post<'a> {
    /// When, in Unix seconds.
    pub time: i64,
    /// What. Only the first 4,096 characters are read.
    pub text: &'a str,
}

/// The two kinds of model.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
#[non_exhaustive]
pub enum Design {
    /// Spelling, punctuation and form, in any language. The embedded model is one of these.
    Style,
    /// The paper's: topical word embeddings of English stems, under a bidirectional LSTM.
    Paper,
}

/// A loaded model.
#[derive(Clone)]
pub struct Encoder {
    id: ModelId,
    parameters: usize,
    model: Arc<Model>,
    rotation: Arc<Rotation>,
}

enum Model {
    Style(StyleModel),
    Paper(PaperModel),
}

impl Encoder {
    /// The model inside this program, loaded on first use.
    pub fn embedded() -> Result<&'static Self> {
        static LOADED: OnceLock<Encoder> = OnceLock::new();
        if let Some(encoder) = LOADED.get() {
            return Ok(encoder);
        }
        let encoder = Self::parse(EMBEDDED)?;
        Ok(LOADED.get_or_init(|| encoder))
    }

    /// Loads a model that `tapestry model train` wrote.
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(&weights::read_file(path)?)
    }

    /// The file of the [embedded](Self::embedded) model, for a browser to fetch when it needs it.
    #[doc(hidden)]
    pub fn embedded_file() -> &'static [u8] {
        EMBEDDED
    }

    /// The same model, with its vectors turned by a rotation that only `secret` gives.
    ///
    /// [`assess`](crate::assess) needs no secret and does as well, but whoever holds such vectors
    /// can no longer look their words up with the public model. Use it for the public posts that are
    /// committed, with one secret for the whole of a subject's life.
    pub fn keyed(&self, secret: &[u8; 32]) -> Self {
        Self { rotation: Arc::new(Rotation::new(secret)), ..self.clone() }
    }

    /// As [`Self::keyed`], for private posts, with a secret of their own. Whoever knows a hundred
    /// posts and their vectors can undo that rotation whole, so this one is deeper.
    pub fn keyed_privately(&self, secret: &[u8; 32]) -> Self {
        Self { rotation: Arc::new(Rotation::private(secret)), ..self.clone() }
    }

    /// Whether the detector would compare this encoder's vectors with `other`'s. They carry only two
    /// bytes of their rotation, so one pair of secrets in 65,536 passes for the same, and would be
    /// taken for two writers.
    pub fn is_compared_with(&self, other: &Self) -> bool {
        self.id == other.id && self.rotation.tag() == other.rotation.tag()
    }

    /// The name that this model's vectors carry.
    pub fn id(&self) -> ModelId {
        self.id
    }

    /// Which kind of model this is.
    pub fn design(&self) -> Design {
        match *self.model {
            Model::Style(_) => Design::Style,
            Model::Paper(_) => Design::Paper,
        }
    }

    /// How many numbers the model holds.
    pub fn parameters(&self) -> usize {
        self.parameters
    }

    /// One vector a post, in order. With [`Design::Style`], each depends on its own text alone, so
    /// a history gives the same bytes in pieces as at once.
    pub fn encode(&self, posts: &[Post]) -> Result<Vec<Vector>> {
        self.encode_after(&[], posts)
    }

    /// Encodes the next piece of a history, giving the bytes that encoding all of it would.
    /// [`Design::Paper`] needs this, since it reads each post with the seven before it.
    pub fn encode_after(&self, earlier: &[Post], posts: &[Post]) -> Result<Vec<Vector>> {
        let packed = match &*self.model {
            Model::Style(model) => model.encode(posts, &self.rotation)?,
            Model::Paper(model) => model.encode(earlier, posts, &self.rotation)?,
        };
        let vectors = packed.into_iter().zip(posts).map(|(bytes, post)| {
            let mut vector = Vector { model: self.id, bytes };
            if post.text.trim().is_empty() {
                vector.erase();
            }
            vector
        });
        Ok(vectors.collect())
    }

    /// Loads a model from the contents of its file.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let weights = Weights::parse(bytes)?;
        let model = Arc::new(if PaperModel::is_in(&weights) {
            Model::Paper(PaperModel::load(&weights)?)
        } else {
            Model::Style(StyleModel::load(&weights)?)
        });
        let digest = Sha256::digest(bytes);
        let id = ModelId(std::array::from_fn(|at| digest[at]));
        let rotation = Arc::new(Rotation::new(&[0; 32]));
        Ok(Self { id, parameters: weights.parameters(), model, rotation })
    }
}
