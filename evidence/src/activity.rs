//! Activities to sealed records. The text goes no further than here.

use jiff::Timestamp;
use tapestry_encoder::{Design, Encoder, Post, Vector};
use tapestry_ledger::{CLOCK_TOLERANCE, Metadata, Network, Record, Time};

use crate::{Rejection, Result, Wallet, calendar};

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
}

impl Activity {
    /// An activity that is told apart from others by its time, kind and text.
    pub fn new(time: Timestamp, kind: &str, text: &str) -> Self {
        let identity = tapestry_ledger::codec::encode(&(time.as_second(), kind, text));
        Self { time, kind: kind.into(), text: text.into(), identity, formerly: None }
    }

    /// The same activity, told apart by `identity` alone, such as its id at a service.
    #[must_use]
    pub fn identified_by(self, identity: Vec<u8>) -> Self {
        Self { identity, ..self }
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
        // Turned by a secret, so that a verifier cannot look their words up with the public model.
        let encoder = encoder.keyed(&self.wallet.derive("rotation", &()));
        let seal = |(&at, vector): (&usize, Vector)| {
            let metadata = self.metadata[at].clone();
            self.wallet.seal(self.network, metadata, self.activities[at].time, vector)
        };
        Ok(places.iter().zip(self.encode(&encoder, places)?).map(seal).collect())
    }

    fn encode(&self, encoder: &Encoder, places: &[usize]) -> Result<Vec<Vector>> {
        if encoder.design() == Design::Style {
            return Ok(encoder.encode(&Vec::from_iter(places.iter().map(|&at| self.posts[at])))?);
        }
        // Other designs read a post with those before it, whether or not they are being sealed.
        let mut vectors = Vec::with_capacity(places.len());
        for run in places.chunk_by(|a, b| a + 1 == *b) {
            let (earlier, later) = self.posts.split_at(run[0]);
            vectors.extend(encoder.encode_after(earlier, &later[..run.len()])?);
        }
        Ok(vectors)
    }
}
