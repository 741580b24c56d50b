//! Sealing a vector under the key for its kind and day, and opening it.

use borsh::{BorshDeserialize, BorshSerialize};
use jiff::Timestamp;
use tapestry_encoder::{ModelId, Vector};
use tapestry_ledger::{Day, Found, Invalid, Kind, Metadata, Network, Record, codec};

use crate::{
    Activity, Error, Rejection, Result, Wallet, account, calendar,
    wallet::{self, Secret, prf},
};

const VERSION: u8 = 1;

/// A record's sealed bytes. The box fills the rest of them.
#[derive(BorshSerialize, BorshDeserialize)]
struct Envelope {
    version: u8,
    nonce: [u8; 24],
    /// Poly1305 does not commit to its key: a box can be made to open, differently, under two.
    key_commitment: [u8; 32],
}

#[derive(BorshSerialize, BorshDeserialize)]
struct Contents {
    seconds: i64,
    model: [u8; 8],
    vector: Vec<u8>,
}

/// Why a record did not open.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Unopened {
    WrongKey,
    Garbled,
}

impl Wallet {
    /// The same activity always gets the same metadata, so committing it again adds nothing.
    pub(crate) fn metadata(&self, network: &Network, activity: &Activity) -> Result<Metadata> {
        let unfit = |why: String| {
            Error::Mistake(format!(
                "the post of {} has the kind {:?}: {why}",
                activity.time, activity.kind
            ))
        };
        if activity.kind == account::KIND {
            return Err(unfit("Tapestry keeps that kind for itself; choose another".into()));
        }
        let salt = self.derive("salt", &(network.id(), &activity.identity));
        Ok(Metadata {
            day: calendar::day_of(activity.time),
            kind: activity.kind.parse().map_err(|why: Invalid| unfit(why.to_string()))?,
            salt: std::array::from_fn(|index| salt[index]),
        })
    }

    /// The paper's `PRF(s, PRF(s, pk, day), kind)`.
    pub(crate) fn day_key(&self, network: &Network, day: Day, kind: &Kind) -> Secret {
        let of_day = self.derive("day", &(network.id(), self.subject(), day));
        self.derive("kind", &(*of_day, kind))
    }

    pub(crate) fn seal(
        &self,
        network: &Network,
        metadata: Metadata,
        time: Timestamp,
        vector: Vector,
    ) -> Record {
        let seconds = time.as_second() - i64::from(time.subsec_nanosecond() < 0);
        let contents =
            codec::encode(&Contents { seconds, model: vector.model.0, vector: vector.bytes });
        // Derived from all that is sealed, so a nonce repeats only with the very same box.
        let nonce = self.derive("nonce", &(&metadata, &contents));
        let nonce = std::array::from_fn(|index| nonce[index]);
        let key = self.day_key(network, metadata.day, &metadata.kind);
        let mut sealed = codec::encode(&Envelope {
            version: VERSION,
            nonce,
            key_commitment: commitment(&key, &nonce),
        });
        sealed.extend(wallet::shut(&key, &nonce, &contents));
        Record { metadata, sealed }
    }
}

/// The claimed time and the vector in a record that the ledger witnessed.
pub(crate) fn open_found(key: &[u8; 32], found: &Found) -> Result<(Timestamp, Vector), Rejection> {
    let opened = open(key, found.metadata.day, found.sealed.as_deref().unwrap_or_default());
    opened.map_err(|why| match why {
        Unopened::WrongKey => Rejection::WrongKey { place: found.place },
        Unopened::Garbled => Rejection::Garbled { place: found.place },
    })
}

/// The claimed time and the vector in a record that claims `day`.
pub(crate) fn open(
    key: &[u8; 32],
    day: Day,
    mut sealed: &[u8],
) -> Result<(Timestamp, Vector), Unopened> {
    let envelope =
        Envelope::deserialize(&mut sealed).ok().filter(|envelope| envelope.version == VERSION);
    let Envelope { nonce, key_commitment, .. } = envelope.ok_or(Unopened::Garbled)?;
    if key_commitment != commitment(key, &nonce) {
        return Err(Unopened::WrongKey);
    }
    let contents =
        wallet::open(key, &nonce, sealed).and_then(|contents| codec::decode(&contents).ok());
    let Contents { seconds, model, vector } = contents.ok_or(Unopened::Garbled)?;
    let time = Timestamp::from_second(seconds).ok().filter(|time| calendar::day_of(*time) == day);
    Ok((time.ok_or(Unopened::Garbled)?, Vector { model: ModelId(model), bytes: vector }))
}

fn commitment(key: &[u8; 32], nonce: &[u8; 24]) -> [u8; 32] {
    *prf(key, "commitment", nonce)
}
