//! A model on disk: JSON that starts with its version, and names its attributes.

use std::{fs::File, io::Read, path::Path};

use serde::{Deserialize, Serialize};

use super::{Attribute, Classifier, Experience, Model, Rules};
use crate::{Error, attributes::ATTRIBUTES, save::replace};

/// Version 1 has no `fallback` or `experience`, and its trees stop at a missing attribute.
const VERSION: u32 = 2;
/// A model of trees takes about a megabyte, however many accounts it learnt from.
const MAX_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
struct Stored<M> {
    tapestry_rank_model: u32,
    model: M,
}

/// Apart from [`Model`], so that none can be had without the checks of [`Model::load`].
#[derive(Serialize, Deserialize)]
struct Body<R, E> {
    classifier: Classifier,
    genuine: usize,
    bots: usize,
    rules: R,
    fallback: Option<R>,
    experience: Option<E>,
}

impl Model {
    /// Replaces the file whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        let &Self { classifier, genuine, bots, ref rules, ref fallback, ref experience } = self;
        let experience = (!experience.is_guessed).then_some(experience);
        let version = if experience.is_some() { VERSION } else { 1 };
        let model =
            Body { classifier, genuine, bots, rules, fallback: fallback.as_ref(), experience };
        let stored = Stored { tapestry_rank_model: version, model };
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
        if !(1..=VERSION).contains(&version) {
            return Err(format!(
                "this model has version {version}, and this program reads 1 to {VERSION}; upgrade, or train it again"
            ));
        }
        let damaged = |why: String| format!("this model is damaged ({why}); train it again");
        let stored: Stored<Body<Rules, Experience>> =
            serde_json::from_slice(bytes).map_err(|why| damaged(why.to_string()))?;
        let Body { classifier, genuine, bots, rules, fallback, experience } = stored.model;
        let is_sound = rules.is_sound()
            && fallback.iter().all(Rules::is_sound)
            && experience.as_ref().map_or(version == 1, Experience::is_sound)
            && genuine.min(bots) > 0;
        let experience = experience.unwrap_or_else(|| Experience::guess(&rules));
        let model = Self { classifier, genuine, bots, rules, fallback, experience };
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
