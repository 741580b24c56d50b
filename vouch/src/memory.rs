//! Which keys each account has stood for: a small file for each, in `accounts/`.
//!
//! Accounts and keys are kept only as hashes under `accounts.key`. Erasure does not reach them, or
//! a buyer could have the seller erase, and look like the first holder.

use std::{
    io,
    path::{Path, PathBuf},
};

use borsh::{BorshDeserialize, BorshSerialize};
use hmac::{Hmac, KeyInit, Mac};
use parking_lot::Mutex;
use sha2::Sha256;
use tapestry_evidence::ledger::{Day, Hash, PublicKey, codec};
use tapestry_files::Readers;
use zeroize::Zeroizing;

use crate::{SetupError, read_if_there};

const FOLDER: &str = "accounts";
const SECRET: &str = "accounts.key";
/// Not derived from the node's key, so that the memory outlasts a change of that key.
const SECRET_PREFIX: &str = "tapestry-node-key-accounts-1:";
const VERSION: u8 = 1;
/// The count stops here, long after it has said all that it can.
const MAX_KEYS: usize = 100;

pub(crate) struct Memory {
    folder: PathBuf,
    secret: Zeroizing<[u8; 32]>,
    /// Of two keys that apply at once, one must see the other.
    turn: Mutex<()>,
}

/// What a member says of an account and a key.
pub(crate) struct Holding {
    pub(crate) alias: Hash,
    pub(crate) keys: u32,
    pub(crate) since: Day,
}

#[derive(BorshSerialize, BorshDeserialize)]
struct Holders {
    version: u8,
    /// The present holder is last.
    aliases: Vec<Hash>,
    since: Day,
}

impl Memory {
    /// Opens that of the node in `folder`, or starts one.
    pub(crate) fn open(folder: &Path) -> Result<Self, SetupError> {
        let (path, folder) = (folder.join(SECRET), folder.join(FOLDER));
        let mut secret = Zeroizing::new([0; 32]);
        match read_if_there(&path).map_err(SetupError::at(&path))?.map(Zeroizing::new) {
            Some(line) => {
                let digits = line.trim_ascii().strip_prefix(SECRET_PREFIX.as_bytes());
                hex::decode_to_slice(digits.unwrap_or_default(), &mut *secret)
                    .map_err(|_| SetupError::at(&path)("it is damaged; restore it"))?;
            }
            // A new secret would forget every key in silence.
            None if folder.exists() => {
                let cure = "it is missing; restore it, or move `accounts` away to forget them all";
                return Err(SetupError::at(&path)(cure));
            }
            None => {
                *secret = tapestry_evidence::random().map_err(SetupError::at(&path))?;
                let line = Zeroizing::new(format!("{SECRET_PREFIX}{}\n", hex::encode(*secret)));
                let written = tapestry_files::write_new(&path, Readers::Owner, line.as_bytes());
                written.map_err(SetupError::at(&path))?;
            }
        }
        Ok(Self { folder, secret, turn: Mutex::default() })
    }

    /// Notes that `subject` holds the account `today`. On `Ok` that is on disk, so nothing is signed
    /// that a restart could forget.
    pub(crate) fn note(
        &self,
        host: &str,
        id: &str,
        subject: PublicKey,
        today: Day,
    ) -> io::Result<Holding> {
        let account = self.hash(&("account", host, id)).to_string();
        let alias = self.hash(&("alias", host, id, subject));
        let (shelf, name) = account.split_at(2);
        let path = self.folder.join(shelf).join(name);

        let _turn = self.turn.lock();
        let mut holders = match read_if_there(&path)? {
            None => Holders { version: VERSION, aliases: Vec::new(), since: today },
            Some(bytes) => codec::decode(&bytes)
                .ok()
                .filter(|holders: &Holders| holders.version == VERSION)
                .ok_or(io::ErrorKind::InvalidData)?,
        };
        if holders.aliases.last() != Some(&alias) {
            holders.aliases.retain(|known| *known != alias);
            holders.aliases.truncate(MAX_KEYS - 1);
            holders.aliases.push(alias);
            holders.since = today;
            tapestry_files::make_private_folder(&self.folder.join(shelf))?;
            tapestry_files::write(&path, Readers::Owner, &codec::encode(&holders))?;
        }
        Ok(Holding { alias, keys: holders.aliases.len() as u32, since: holders.since.min(today) })
    }

    fn hash(&self, value: &impl BorshSerialize) -> Hash {
        let mac = Hmac::<Sha256>::new_from_slice(&*self.secret).expect("HMAC takes any key");
        Hash(mac.chain_update(codec::encode(value)).finalize().into_bytes().into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_key_is_counted_once_across_restarts_and_a_return_starts_afresh() {
        let folder = tempfile::tempdir().unwrap();
        let note = |id: &str, key: u8, day: i32| {
            let memory = Memory::open(folder.path()).unwrap();
            let holding = memory.note("a.example", id, PublicKey([key; 32]), Day(day)).unwrap();
            (holding.keys, holding.since.0)
        };
        assert_eq!([note("7", 1, 10), note("7", 1, 20)], [(1, 10), (1, 10)]);
        assert_eq!(
            [note("7", 2, 30), note("7", 1, 40), note("8", 2, 50)],
            [(2, 30), (2, 40), (1, 50)]
        );

        std::fs::remove_file(folder.path().join(SECRET)).unwrap();
        assert!(Memory::open(folder.path()).is_err_and(|why| why.problem.contains("restore it")));
    }
}
