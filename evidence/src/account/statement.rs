//! What a subject and a member sign about an account.

use borsh::{BorshDeserialize, BorshSerialize};
use data_encoding::BASE32_NOPAD;
use tapestry_ledger::{Day, Hash, Invalid, Network, PublicKey, Signed, Statement, Time};

use super::{Address, Month, Usage, is_domain};
use crate::{Result, Wallet, random};

/// Thirty years, which still fit in one record.
pub const MAX_MONTHS: usize = 30 * 12;
/// 128 bits make 26 letters, so a token fits in any profile.
const TOKEN_BYTES: usize = 16;

/// A subject's request that a member look at an account.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Application {
    address: String,
    salt: [u8; 32],
    nonce: [u8; 16],
    time: Time,
}

/// What one member saw of an account. It holds no name.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Vouch {
    /// The key whose token was in the profile.
    pub subject: PublicKey,
    /// The domain whose word the dates are.
    pub host: String,
    /// A salted hash of the account's address.
    pub name: Hash,
    /// The same whenever this member sees this account for this subject, under any name or salt.
    pub alias: Hash,
    /// When the account was made, if the host is one that lends its dates.
    pub created: Option<Month>,
    /// The month of `day` first, and then each one before it.
    pub months: Vec<Usage>,
    /// How many keys the member has seen this account stand for, this one included.
    pub keys: u32,
    /// Since when it has seen no other key in the profile.
    pub held_since: Day,
    /// When it looked.
    pub day: Day,
}

impl Statement for Application {
    const DOMAIN: &'static str = "application";
}

impl Statement for Vouch {
    const DOMAIN: &'static str = "vouch";

    fn check(&self, _: &Network) -> Result<(), Invalid> {
        let is_sound = is_domain(&self.host)
            && self.months.len() <= MAX_MONTHS
            && self.keys > 0
            && self.held_since <= self.day
            && self.created <= Some(Month::of(self.day));
        is_sound.then_some(()).ok_or_else(|| Invalid::Malformed("the vouch makes no sense".into()))
    }
}

impl Application {
    /// A new one. A member does the work once, however often it is [signed](Self::signed) and sent.
    pub fn new(wallet: &Wallet, network: &Network, address: &Address) -> Result<Self> {
        let salt = wallet.account_salt(network, address);
        Ok(Self { address: address.to_string(), salt, nonce: random()?, time: Time(0) })
    }

    /// As it is sent `now`.
    pub fn signed(&self, wallet: &Wallet, network: &Network, now: Time) -> Signed<Self> {
        Signed::new(wallet.key(), network, Self { time: now, ..self.clone() })
    }

    /// The account to look at.
    pub fn address(&self) -> Result<Address> {
        self.address.parse()
    }

    /// Tells it from the subject's other applications.
    pub fn nonce(&self) -> [u8; 16] {
        self.nonce
    }

    /// When it was signed, by the subject's clock.
    pub fn time(&self) -> Time {
        self.time
    }

    /// What the profile must hold. It reveals nothing, and serves no other key, account or network.
    pub fn token(&self, network: &Network, subject: PublicKey) -> String {
        let hash = network.hash("account token", &(subject, &self.address, self.salt));
        format!("tapestry-{}", BASE32_NOPAD.encode(&hash.0[..TOKEN_BYTES]).to_ascii_lowercase())
    }

    /// The [`Vouch::name`] of its account.
    pub fn name(&self, network: &Network, subject: PublicKey) -> Hash {
        name_hash(network, subject, &self.address, &self.salt)
    }
}

impl Wallet {
    /// The token to put in the profile of the account at `address`. It is the same every time.
    pub fn account_token(&self, network: &Network, address: &Address) -> Result<String> {
        Ok(Application::new(self, network, address)?.token(network, self.subject()))
    }

    pub(crate) fn account_salt(&self, network: &Network, address: &Address) -> [u8; 32] {
        *self.derive("account salt", &(network.id(), address.to_string()))
    }
}

/// Of another domain than the token, so that no verifier can search the web for it.
pub(super) fn name_hash(
    network: &Network,
    subject: PublicKey,
    address: &str,
    salt: &[u8; 32],
) -> Hash {
    network.hash("account name", &(subject, address, salt))
}
