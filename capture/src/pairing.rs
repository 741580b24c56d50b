//! Which browsers may hand posts in. The user carries a short-lived code to the extension, which
//! trades it for a token. Only hashes of the two are stored.

use hmac::{Hmac, KeyInit, Mac};
use jiff::{SignedDuration, Timestamp};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Result;

/// Where the extension finds us, unless the user chooses otherwise.
pub const DEFAULT_PORT: u16 = 7439;
/// How long a pairing code works.
pub const INVITATION_MINUTES: i64 = 10;

/// Crockford's base 32, which has no look-alikes.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";

/// The paired browsers, and the one that may pair next.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Browsers {
    port: u16,
    invitation: Option<Invitation>,
    paired: Vec<Browser>,
}

/// An extension that has paired.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Browser {
    /// Such as `chrome-extension://ID`.
    pub origin: String,
    /// When it paired.
    pub since: Timestamp,
    /// Whether its private posts are committed too.
    pub private: bool,
    token_hash: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Invitation {
    code_hash: String,
    expires: Timestamp,
    private: bool,
}

impl Browsers {
    /// The port to listen on, while any browser is paired or invited.
    pub fn port(&self) -> Option<u16> {
        (!self.paired.is_empty() || self.open_invitation().is_some()).then_some(self.port)
    }

    /// Those that are paired, oldest first.
    pub fn paired(&self) -> &[Browser] {
        &self.paired
    }

    /// A code that pairs one browser: the port, then 60 random bits. It replaces any earlier code.
    pub fn invite(&mut self, port: u16, private: bool) -> Result<String> {
        let letters = random::<12>()?.map(|byte| char::from(ALPHABET[usize::from(byte % 32)]));
        let groups = Vec::from_iter(letters.chunks(4).map(String::from_iter));
        let code = format!("{port}-{}", groups.join("-"));
        let expires = Timestamp::now() + SignedDuration::from_mins(INVITATION_MINUTES);
        self.port = port;
        self.invitation = Some(Invitation { code_hash: code_hash(&code), expires, private });
        Ok(code)
    }

    pub(crate) fn expects(&self, code: &str) -> bool {
        self.open_invitation().is_some_and(|invitation| invitation.code_hash == code_hash(code))
    }

    /// Spends `code`, and gives the token that `origin` shows from now on.
    pub(crate) fn pair(&mut self, code: &str, origin: &str) -> Result<Option<String>> {
        let (token, is_expected) = (hex::encode(random::<32>()?), self.expects(code));
        let Some(Invitation { private, .. }) = self.invitation.take_if(|_| is_expected) else {
            return Ok(None);
        };
        let (origin, since) = (origin.into(), Timestamp::now());
        self.paired.push(Browser { origin, since, private, token_hash: hash(&token) });
        Ok(Some(token))
    }

    /// Hashes are compared, so the time that it takes says nothing of a token.
    pub(crate) fn admit(&self, origin: &str, token: &str) -> Option<&Browser> {
        self.at(origin).find(|browser| browser.token_hash == hash(token))
    }

    /// Shows the extension that we are whom it paired with, and not whatever took the port while
    /// we were away. There is one proof for each browser profile that has paired from `origin`.
    pub(crate) fn proofs(&self, origin: &str, challenge: &str) -> Vec<String> {
        // With the port, a proof cannot be passed on by a program at one that we have left.
        let message = format!("{} {challenge}", self.port);
        let prove = |browser: &Browser| {
            let mac = Hmac::<Sha256>::new_from_slice(browser.token_hash.as_bytes()).ok()?;
            Some(hex::encode(mac.chain_update(&message).finalize().into_bytes()))
        };
        self.at(origin).filter_map(prove).collect()
    }

    fn at(&self, origin: &str) -> impl Iterator<Item = &Browser> {
        let origin = origin.to_owned();
        self.paired.iter().filter(move |browser| browser.origin == origin)
    }

    fn open_invitation(&self) -> Option<&Invitation> {
        self.invitation.as_ref().filter(|invitation| Timestamp::now() < invitation.expires)
    }
}

/// Letter case, spacing and look-alikes do not matter.
fn code_hash(code: &str) -> String {
    let code = code.to_uppercase().replace('O', "0").replace(['I', 'L'], "1");
    hash(&code.replace(|c: char| !c.is_ascii_alphanumeric(), ""))
}

fn hash(secret: &str) -> String {
    hex::encode(Sha256::digest(secret))
}

fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|why| tapestry_client::Error::Randomness(why.to_string()))?;
    Ok(bytes)
}
