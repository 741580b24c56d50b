//! A model on disk: JSON that starts with its version, and names its attributes.

use std::{fs::File, io::Read, path::Path};

use serde::{Deserialize, Serialize};

use super::{Attribute, Classifier, Model, Rules, Term, Tree};
use crate::{Error, attributes::ATTRIBUTES, save::replace};

const VERSION: u32 = 1;
/// A model of trees takes about half a megabyte, however many accounts it learnt from.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Stored<M> {
    tapestry_rank_model: u32,
    model: M,
}

/// Apart from [`Model`], so that none can be had without the checks of [`Model::load`].
#[derive(Serialize, Deserialize)]
struct Body<R> {
    classifier: Classifier,
    genuine: usize,
    bots: usize,
    rules: R,
}

impl Model {
    /// Replaces the file whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let &Self { classifier, genuine, bots, ref rules } = self;
        let model = Body { classifier, genuine, bots, rules };
        let stored = Stored { tapestry_rank_model: VERSION, model };
        replace(path, |file| Ok(serde_json::to_writer(file, &stored)?))
    }

    /// Reads what [`Self::save`] wrote.
    pub fn load(path: &Path) -> Result<Self, Error> {
        let mut bytes = Vec::new();
        let read = File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes));
        read.map_err(|why| Error::file(path, why))?;
        Self::parse(&bytes).map_err(|why| Error::file(path, why))
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let envelope = serde_json::from_slice::<Stored<serde::de::IgnoredAny>>(bytes);
        let version = envelope
            .map_err(|_| "this is not a whole model; make one with `tapestry rank train`")?
            .tapestry_rank_model;
        if version != VERSION {
            return Err(format!(
                "this model has version {version}, and this program reads version {VERSION}; upgrade, or train it again"
            ));
        }
        let damaged = |why: String| format!("this model is damaged ({why}); train it again");
        let Stored::<Body<Rules>> { model: Body { classifier, genuine, bots, rules }, .. } =
            serde_json::from_slice(bytes).map_err(|why| damaged(why.to_string()))?;
        let is_sound = rules.bias.is_finite()
            && rules.terms.iter().all(Term::is_sound)
            && rules.trees.iter().all(Tree::is_sound);
        let model = Self { classifier, genuine, bots, rules };
        if is_sound { Ok(model) } else { Err(damaged("its rules make no sense".into())) }
    }
}

impl From<Attribute> for String {
    fn from(attribute: Attribute) -> Self {
        ATTRIBUTES[attribute.index()].name.into()
    }
}

impl TryFrom<String> for Attribute {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let index = ATTRIBUTES.iter().position(|attribute| attribute.name == name);
        index.map(|index| Self(index as u8)).ok_or("an unknown attribute")
    }
}
