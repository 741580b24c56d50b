//! What a mailbox keeps. It sees a box's address, and each letter's size and expiry, and no more.

use std::time::Duration;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_ledger::{Invalid, Network, PublicKey, SecretKey, Signed, Statement, Time};
use zeroize::Zeroizing;

use crate::{
    Wallet,
    wallet::{self, Secret, prf},
};

/// A grant of a century's days, and well within one gRPC message.
pub const MAX_LETTER_BYTES: usize = 2 << 20;
/// The most letters in one box.
pub const MAX_BOX_LETTERS: usize = 1000;
/// The most bytes in one box.
pub const MAX_BOX_BYTES: usize = 8 << 20;
/// A letter goes when its box has not been read for this long, whatever its expiry.
pub const LONGEST_UNREAD: Duration = Duration::from_hours(400 * 24);

const VERSION: u8 = 1;

/// Signed by its box's key, so that a node which learns the address cannot fill the box elsewhere.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Letter {
    /// When it may be thrown away.
    pub expires: Time,
    /// `VERSION ‖ nonce ‖ secretbox`.
    pub sealed: Vec<u8>,
}

impl Statement for Letter {
    const DOMAIN: &'static str = "letter";

    fn check(&self, _: &Network) -> Result<(), Invalid> {
        let too_large = || {
            let limit = MAX_LETTER_BYTES >> 20;
            Invalid::Malformed(format!("a mailbox takes {limit} MiB at most; send it as a file"))
        };
        (self.sealed.len() <= MAX_LETTER_BYTES).then_some(()).ok_or_else(too_large)
    }
}

/// The keys to one box.
pub struct LetterBox {
    signer: SecretKey,
    cipher: Secret,
}

impl LetterBox {
    pub(crate) fn new(secret: &[u8; 32]) -> Self {
        let signer = SecretKey::from_seed(&prf(secret, "box address", &()));
        Self { signer, cipher: prf(secret, "box cipher", &()) }
    }

    /// What a mailbox knows it by.
    pub fn address(&self) -> PublicKey {
        self.signer.public()
    }

    /// The same contents give the same letter, so posting again adds nothing.
    pub fn seal(&self, network: &Network, contents: &[u8], expires: Time) -> Signed<Letter> {
        let nonce = prf(&self.cipher, "box nonce", &contents);
        let nonce: [u8; 24] = std::array::from_fn(|index| nonce[index]);
        let sealed =
            [&[VERSION], &nonce[..], &wallet::shut(&self.cipher, &nonce, contents)].concat();
        Signed::new(&self.signer, network, Letter { expires, sealed })
    }

    /// `None` if it was not sealed for this box.
    pub fn open(&self, sealed: &[u8]) -> Option<Zeroizing<Vec<u8>>> {
        let (nonce, boxed) = sealed.strip_prefix(&[VERSION])?.split_first_chunk()?;
        wallet::open(&self.cipher, nonce, boxed)
    }
}

impl Wallet {
    /// Where the wallet notes its grants, so that the phrase alone can find them again.
    #[doc(hidden)]
    pub fn journal(&self, network: &Network) -> LetterBox {
        LetterBox::new(&self.derive("journal", &network.id()))
    }
}
