//! A verifier's challenge, and a subject's signed no.

use std::time::Duration;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Hash, Invalid, Network, PublicKey, Scope, Signed, Statement, Time};

use crate::{
    Error, Rejection, Result, Wallet,
    account::{self, Address},
    calendar,
    wallet::random,
};

/// The longest note on a request.
pub const MAX_NOTE_BYTES: usize = 500;

/// Starts the last line of a note that asks for an account. As a part of the note it is signed, is
/// never sent to a lake, and can be read by a subject whose program knows nothing of accounts.
const ASKS_FOR_ACCOUNT: &str = "\nPlease show that you hold ";

/// What a verifier asks to see. Anybody who is given it can answer, but only to this verifier.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Request(Signed<Challenge>);

#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct Challenge {
    /// Only so that a mix-up gets a clear message; the signature binds the network anyway.
    network: Hash,
    nonce: [u8; 16],
    /// The X25519 key that the day keys are sealed to.
    inbox: [u8; 32],
    scope: Scope,
    note: String,
    issued: Time,
    expires: Time,
}

impl Statement for Challenge {
    const DOMAIN: &'static str = "request";

    fn check(&self, _: &Network) -> Result<(), Invalid> {
        if self.note.len() > MAX_NOTE_BYTES {
            return Err(Invalid::Malformed(format!("a note is at most {MAX_NOTE_BYTES} bytes")));
        }
        self.scope.check()
    }
}

impl Request {
    /// How long a request lasts unless its verifier chooses.
    pub const USUAL_LIFETIME: Duration = Duration::from_hours(7 * 24);

    /// A fresh challenge for `scope`. It and its answers expire `lifetime` after it is `issued`.
    pub fn new_at(
        verifier: &Wallet,
        network: &Network,
        scope: Scope,
        note: &str,
        lifetime: Duration,
        issued: Time,
    ) -> Result<Self> {
        let nonce = random()?;
        let inbox = inbox(verifier, nonce).public_key().to_bytes();
        let expires = issued.plus(lifetime);
        let challenge = Challenge {
            network: network.id(),
            nonce,
            inbox,
            scope,
            note: note.into(),
            issued,
            expires,
        };
        challenge.check(network).map_err(|why| Error::Mistake(why.to_string()))?;
        Ok(Self(Signed::new(verifier.key(), network, challenge)))
    }

    /// The same request, which also asks the subject to show that it holds the account at `address`.
    /// Name the account that you are talking to, and a request that is passed on gains nothing.
    pub fn naming(self, verifier: &Wallet, network: &Network, address: &Address) -> Result<Self> {
        let note = format!("{}{ASKS_FOR_ACCOUNT}{address}", self.note());
        let mut challenge = Challenge { note, ..self.0.body };
        if !challenge.scope.kinds.is_empty() {
            challenge.scope.kinds.insert(account::kind());
        }
        let too_long = |why| Error::Mistake(format!("{why}, with the account's line; shorten it"));
        challenge.check(network).map_err(too_long)?;
        Ok(Self(Signed::new(verifier.key(), network, challenge)))
    }

    /// The account that the subject is asked to show by name.
    pub fn account(&self) -> Option<Address> {
        self.note_and_account().1
    }

    /// Who asks.
    pub fn verifier(&self) -> PublicKey {
        self.0.signer
    }

    /// What for.
    pub fn scope(&self) -> &Scope {
        &self.0.body.scope
    }

    /// What the verifier says of itself. Nothing proves it.
    pub fn note(&self) -> &str {
        self.note_and_account().0
    }

    /// When it was made.
    pub fn issued(&self) -> Time {
        self.0.body.issued
    }

    /// When it and its answers expire.
    pub fn expires(&self) -> Time {
        self.0.body.expires
    }

    /// Checks that it is genuine, for this network, and can still be answered `now`.
    pub fn check_at(&self, network: &Network, now: Time) -> Result<(), Rejection> {
        self.check_signed(network)?;
        match now < self.expires() {
            true => Ok(()),
            false => Err(Rejection::RequestExpired(calendar::timestamp(self.expires()))),
        }
    }

    /// A signed no, given `now`.
    pub fn decline_at(&self, subject: &Wallet, network: &Network, now: Time) -> Result<Decline> {
        let refusal = Refusal { request: self.check_signed(network)?, answered: now };
        Ok(Decline { request: self.clone(), refusal: Signed::new(subject.key(), network, refusal) })
    }

    /// The id of the network that it is for.
    pub fn network(&self) -> Hash {
        self.0.body.network
    }

    fn note_and_account(&self) -> (&str, Option<Address>) {
        let whole = self.0.body.note.as_str();
        let parts = whole.rsplit_once(ASKS_FOR_ACCOUNT);
        let parts = parts.and_then(|(note, address)| Some((note, Some(address.parse().ok()?))));
        parts.unwrap_or((whole, None))
    }

    pub(crate) fn check_signed(&self, network: &Network) -> Result<Hash, Rejection> {
        if self.network() != network.id() {
            return Err(Rejection::OtherNetwork);
        }
        Ok(self.0.check(network)?)
    }

    /// Checks that `verifier` made this request, and that it is the `expected` one, if one is.
    pub(crate) fn check_own(
        &self,
        network: &Network,
        verifier: PublicKey,
        expected: Option<&Self>,
    ) -> Result<Hash, Rejection> {
        let id = self.check_signed(network)?;
        if self.verifier() != verifier {
            return Err(Rejection::OtherVerifier(self.verifier()));
        }
        expected.is_none_or(|expected| expected == self).then_some(id).ok_or(Rejection::Replayed)
    }

    pub(crate) fn inbox(&self) -> crypto_box::PublicKey {
        self.0.body.inbox.into()
    }

    pub(crate) fn inbox_secret(&self, verifier: &Wallet) -> crypto_box::SecretKey {
        inbox(verifier, self.0.body.nonce)
    }
}

/// Derived rather than stored, so that a restored wallet can open its answers.
fn inbox(verifier: &Wallet, nonce: [u8; 16]) -> crypto_box::SecretKey {
    (*verifier.derive("inbox", &nonce)).into()
}

/// A subject's signed no.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Decline {
    request: Request,
    refusal: Signed<Refusal>,
}

#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
struct Refusal {
    request: Hash,
    answered: Time,
}

impl Statement for Refusal {
    const DOMAIN: &'static str = "decline";
}

impl Decline {
    /// The request that it answers.
    pub fn request(&self) -> &Request {
        &self.request
    }

    /// Checks that it answers a request by `verifier`, and gives who declined and when.
    pub fn check(
        &self,
        network: &Network,
        verifier: PublicKey,
        expected: Option<&Request>,
    ) -> Result<(PublicKey, Time), Rejection> {
        let request = self.request.check_own(network, verifier, expected)?;
        self.refusal.check(network)?;
        let answer = (self.refusal.signer, self.refusal.body.answered);
        (self.refusal.body.request == request).then_some(answer).ok_or(Rejection::Replayed)
    }
}
