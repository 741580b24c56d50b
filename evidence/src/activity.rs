//! Activities to sealed records. The text goes no further than here.

use std::collections::BTreeMap;

use jiff::Timestamp;
use tapestry_encoder::{Design, Encoder, Post, Vector};
use tapestry_ledger::{CLOCK_TOLERANCE, Metadata, Network, Record, Time};

use crate::{Rejection, Result, Wallet, calendar};

/// Private even if nobody says so, since a program written for the first release has no way to.
const PRIVATE_KINDS: [&str; 2] = ["message", "email"];

/// Something that the subject wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Activity {
    /// When.
    pub time: Timestamp,
    /// Its type, in lower case, such as `post`.
    pub kind: String,
    /// Its words, which never leave this machine.
    pub text: String,
    /// The same bytes whenever this activity is committed, and other bytes for any other.
    pub identity: Vec<u8>,
    /// What an earlier program took it for, if that made another record. Where the ledger has that
    /// record, this activity counts as committed.
    pub formerly: Option<Box<Self>>,
    private: bool,
}

impl Activity {
    /// An activity that is told apart from others by its time, kind and text.
    pub fn new(time: Timestamp, kind: &str, text: &str) -> Self {
        let identity = tapestry_ledger::codec::encode(&(time.as_second(), kind, text));
        Self {
            time,
            kind: kind.into(),
            text: text.into(),
            identity,
            formerly: None,
            private: false,
        }
    }

    /// The same activity, told apart by `identity` alone, such as its id at a service.
    #[must_use]
    pub fn identified_by(self, identity: Vec<u8>) -> Self {
        Self { identity, ..self }
    }

    /// The same activity, written for chosen readers or not.
    #[must_use]
    pub fn private_if(self, private: bool) -> Self {
        Self { private, ..self }
    }

    /// Whether its vector gets the private rotation: if it is [marked so](Self::private_if), or is
    /// a `message` or an `email`. It is then compared with other private activities alone.
    pub fn is_private(&self) -> bool {
        self.private || PRIVATE_KINDS.contains(&self.kind.as_str())
    }

    /// Whether its time is so far ahead of `now` that the ledger would refuse it.
    pub fn is_early(&self, now: Time) -> bool {
        self.time > calendar::timestamp(now.plus(CLOCK_TOLERANCE))
    }
}

/// Activities that are fit to commit. Each has its metadata, which is enough to ask the ledger
/// whether it is there already, so only the rest need be encoded.
pub struct Batch<'a> {
    wallet: &'a Wallet,
    network: &'a Network,
    activities: &'a [Activity],
    posts: Vec<Post<'a>>,
    metadata: Vec<Metadata>,
}

impl<'a> Batch<'a> {
    /// Refuses activities that claim a time after `now`, or whose kind the ledger would not take.
    pub fn new(
        wallet: &'a Wallet,
        network: &'a Network,
        activities: &'a [Activity],
        now: Time,
    ) -> Result<Self> {
        let early = || activities.iter().filter(|it| it.is_early(now)).map(|it| it.time);
        if let Some(first) = early().min() {
            return Err(Rejection::FutureClaims { count: early().count(), first }.into());
        }
        let metadata = activities.iter().map(|activity| wallet.metadata(network, activity));
        let metadata = metadata.collect::<Result<_>>()?;
        let posts = activities.iter().map(|it| Post { time: it.time.as_second(), text: &it.text });
        Ok(Self { wallet, network, activities, posts: posts.collect(), metadata })
    }

    /// One for each activity, in order.
    pub fn metadata(&self) -> &[Metadata] {
        &self.metadata
    }

    /// Encodes and seals the activities at these places.
    ///
    /// # Panics
    ///
    /// If a place is beyond the last activity.
    pub fn seal(&self, encoder: &Encoder, places: &[usize]) -> Result<Vec<Record>> {
        let mut vectors = BTreeMap::new();
        for private in [false, true] {
            vectors.extend(self.encode(encoder, places, private)?);
        }
        let seal = |at: &usize| {
            let metadata = self.metadata[*at].clone();
            self.wallet.seal(self.network, metadata, self.activities[*at].time, vectors[at].clone())
        };
        Ok(places.iter().map(seal).collect())
    }

    /// The vectors of the private activities among `places`, or of the public ones, by place.
    fn encode(
        &self,
        encoder: &Encoder,
        places: &[usize],
        private: bool,
    ) -> Result<Vec<(usize, Vector)>> {
        let is_chosen = |at: &usize| self.activities[*at].is_private() == private;
        let posts = |places: &[usize]| Vec::from_iter(places.iter().map(|&at| self.posts[at]));
        let places = Vec::from_iter(places.iter().copied().filter(is_chosen));
        if places.is_empty() {
            return Ok(Vec::new());
        }
        let encoder = self.wallet.keyed(encoder, private);
        if encoder.design() == Design::Style {
            return Ok(places.iter().copied().zip(encoder.encode(&posts(&places))?).collect());
        }
        // Other designs read a post with those before it, whether or not they are being sealed.
        // A public post must not be read with private ones, or its vector would carry their words.
        let peers = Vec::from_iter((0..self.posts.len()).filter(is_chosen));
        let rank = |at: &usize| peers.partition_point(|peer| peer < at);
        let history = posts(&peers);
        let mut vectors = Vec::with_capacity(places.len());
        for run in places.chunk_by(|a, b| rank(a) + 1 == rank(b)) {
            let (earlier, later) = history.split_at(rank(&run[0]));
            vectors.extend(encoder.encode_after(earlier, &later[..run.len()])?);
        }
        Ok(places.into_iter().zip(vectors).collect())
    }
}

impl Wallet {
    /// `encoder`, turned by a secret so that a verifier cannot look words up with the public model.
    ///
    /// Whoever matches public posts to their vectors learns that rotation, so private
    /// posts have another.
    pub(crate) fn keyed(&self, encoder: &Encoder, private: bool) -> Encoder {
        let public = encoder.keyed(&self.derive("rotation", &()));
        if !private {
            return public;
        }
        let mut attempt = 0_u32;
        loop {
            let keyed = encoder.keyed_privately(&self.derive("private rotation", &attempt));
            if !keyed.is_compared_with(&public) {
                return keyed;
            }
            attempt += 1;
        }
    }
}
