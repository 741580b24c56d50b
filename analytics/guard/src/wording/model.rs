//! One language's model, and its file.

use std::{fmt, sync::Arc};

use borsh::{BorshDeserialize, BorshSerialize};
use data_encoding::BASE64;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{ByForm, features::Feature};
use crate::{Error, Result};

/// The file is these bytes, of which the first is its format, and then [`Stored`] in Borsh. A
/// change to the features needs a new format.
const HEADER: &[u8] = b"\x02guard";
const LONGEST_NAME: usize = 40;

/// What the guard has learned of one language: its common words, and what its scams read like. It
/// holds hashes and weights, and no text. [`Training`](crate::Training) makes one.
#[derive(Clone)]
pub struct Model(Arc<Loaded>);

struct Loaded {
    stored: Stored,
    vocabulary: FxHashSet<u32>,
    weights: FxHashMap<u32, ByForm<i8>>,
}

#[derive(PartialEq, BorshSerialize, BorshDeserialize)]
pub(super) struct Stored {
    pub(super) language: String,
    /// The ISO 639-3 code that `whatlang` gives most of its texts, or nothing.
    pub(super) detected_as: String,
    pub(super) vocabulary: Vec<u32>,
    /// The share of the words of its own texts that are in the vocabulary.
    pub(super) coverage: f32,
    pub(super) heads: ByForm<Option<Head>>,
}

/// One classifier. Its score is 0 where it would, alone, just warn of a stranger.
#[derive(PartialEq, BorshSerialize, BorshDeserialize)]
pub(super) struct Head {
    pub(super) bias: f32,
    /// What a weight of 1 stands for.
    pub(super) unit: f32,
    pub(super) weights: Vec<(u32, i8)>,
}

impl Model {
    /// The largest file that is read. Training makes none over 1 MiB.
    pub const MAX_BYTES: usize = 4 << 20;

    /// A model from its file.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let refuse = |why: &str| Error::File(why.into());
        let Some(body) = bytes.strip_prefix(HEADER) else {
            return Err(refuse(if bytes.get(1..HEADER.len()) == Some(&HEADER[1..]) {
                "this model's format is unknown; upgrade Tapestry"
            } else {
                "this is not a model; `tapestry guard train` makes one"
            }));
        };
        if bytes.len() > Self::MAX_BYTES {
            return Err(refuse("a model may hold at most 4 MiB"));
        }
        let is_sound = |stored: &Stored| {
            let mut numbers = stored.heads.iter().flatten().flat_map(|it| [it.bias, it.unit]);
            numbers.all(|it| it.abs() < 1e3) && is_language_name(&stored.language)
        };
        let stored = borsh::from_slice(body).ok().filter(is_sound);
        stored.map(Self::new).ok_or_else(|| refuse("this model is damaged; train it again"))
    }

    /// Its file.
    pub fn to_bytes(&self) -> Vec<u8> {
        let body = borsh::to_vec(&self.0.stored).expect("a model's numbers are finite");
        [HEADER, &body].concat()
    }

    /// What its maker called its language, in lower case.
    pub fn language(&self) -> &str {
        &self.0.stored.language
    }

    pub(super) fn new(stored: Stored) -> Self {
        let mut weights = FxHashMap::<u32, ByForm<i8>>::default();
        for (form, head) in stored.heads.iter().enumerate() {
            for &(hash, weight) in head.iter().flat_map(|head| &head.weights) {
                weights.entry(hash).or_default()[form] = weight;
            }
        }
        let vocabulary = stored.vocabulary.iter().copied().collect();
        Self(Arc::new(Loaded { stored, vocabulary, weights }))
    }

    pub(super) fn knows(&self, word: u32) -> bool {
        self.0.vocabulary.contains(&word)
    }

    pub(super) fn coverage(&self) -> f32 {
        self.0.stored.coverage
    }

    pub(super) fn detected_as(&self) -> &str {
        &self.0.stored.detected_as
    }

    pub(super) fn heads(&self) -> &ByForm<Option<Head>> {
        &self.0.stored.heads
    }

    /// Adds the features' weights to `sums`, in each head's units.
    pub(super) fn add(&self, features: &[Feature], sums: &mut ByForm<f32>) {
        for (hash, value) in features {
            if let Some(weights) = self.0.weights.get(hash) {
                *sums = std::array::from_fn(|form| sums[form] + value * f32::from(weights[form]));
            }
        }
    }
}

pub(super) fn is_language_name(name: &str) -> bool {
    (1..=LONGEST_NAME).contains(&name.chars().count())
        && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '-' | '_' | ' '))
}

impl PartialEq for Model {
    fn eq(&self, other: &Self) -> bool {
        self.0.stored == other.0.stored
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Model").field("language", &self.language()).finish_non_exhaustive()
    }
}

/// As its file, in Base64.
impl Serialize for Model {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64.encode(&self.to_bytes()))
    }
}

impl<'de> Deserialize<'de> for Model {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = BASE64.decode(<String as Deserialize>::deserialize(deserializer)?.as_bytes());
        Self::from_bytes(&bytes.map_err(de::Error::custom)?).map_err(de::Error::custom)
    }
}
