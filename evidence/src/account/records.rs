//! Statements as sealed records. That gives them a witnessed time, erasure, recovery from the
//! phrase and grants, and the ledger need know nothing of them.

use std::collections::BTreeMap;

use borsh::{BorshDeserialize, BorshSerialize};
use tapestry_encoder::{ModelId, Vector};
use tapestry_ledger::{
    Day, Found, Hash, Kind, Metadata, Network, PublicKey, Record, Signed, Time, codec,
};

use super::{Account, Address, Vouch, address::MAX_ADDRESS_BYTES, statement::name_hash};
use crate::{
    Proven, Rejection, Result, Wallet, calendar, random, seal,
    wallet::{self, Secret},
};

/// The kind of the records that hold statements. No post may have it.
pub const KIND: &str = "tapestry:account";
/// Stands in a model's place, so that older verifiers take the record for a post that they cannot read.
const NO_MODEL: ModelId = ModelId(*b"vouch\0\0\0");
const VERSION: u8 = 1;

/// Fills a record in a vector's place.
#[derive(BorshSerialize, BorshDeserialize)]
struct Contents {
    version: u8,
    statement: Signed<Vouch>,
    /// The address, padded, under a key that is never granted: the subject's own note of it.
    address: Vec<u8>,
}

/// The accounts in a proven history.
pub(crate) struct Accounts {
    /// Each address's latest check, oldest first, with the subject's note of it.
    checks: Vec<(Account, Vec<u8>)>,
    /// How many more were offered, with no quorum's statements that hold.
    pub(crate) unproven: u64,
}

/// [`KIND`], as the ledger's type.
pub fn kind() -> Kind {
    KIND.parse().expect("the constant is a label in lower case")
}

/// A grant's key of this kind is the salt that opens the name which its request asked for.
pub(crate) fn name_kind() -> Kind {
    "tapestry:name".parse().expect("the constant is a label in lower case")
}

impl Wallet {
    /// Seals the statements for the account at `address`, as records that claim `day`. They must be
    /// committed together.
    pub fn seal_account(
        &self,
        network: &Network,
        address: &Address,
        account: &Account,
        day: Day,
    ) -> Result<Vec<Record>> {
        let padded = format!("{:MAX_ADDRESS_BYTES$}", address.to_string());
        let seal = |statement: &Signed<Vouch>| {
            // Each key boxes only the address that it is derived from, so its nonce can be fixed.
            let key = self.derive("account note", &statement.body.name);
            let address = wallet::shut(&key, &[0; 24], padded.as_bytes());
            let contents = Contents { version: VERSION, statement: statement.clone(), address };
            let vector = Vector { model: NO_MODEL, bytes: codec::encode(&contents) };
            // At random, or a check that repeats an earlier one's words would be taken for it.
            let metadata = Metadata { day, kind: kind(), salt: random()? };
            Ok(self.seal(network, metadata, calendar::timestamp(day.start()), vector))
        };
        account.statements.iter().map(seal).collect()
    }
}

impl Accounts {
    /// Takes the statements out of `proven`, which leaves the posts, and tallies those with a `key`.
    pub(crate) fn take(
        network: &Network,
        proven: &mut Proven,
        key: impl Fn(&Found) -> Result<Option<Secret>, Rejection>,
    ) -> Result<Self, Rejection> {
        let records = proven.history.records.extract_if(.., |it| it.metadata.kind.as_str() == KIND);
        let mut offered = BTreeMap::<Hash, BTreeMap<Time, Vec<Contents>>>::new();
        for found in Vec::from_iter(records) {
            let Some(key) = key(&found)? else { continue };
            let (_, vector) = seal::open_found(&key, &found)?;
            // What a later version wrote is not the subject's fault, and is only passed over.
            let contents = codec::decode::<Contents>(&vector.bytes).ok();
            if let Some(contents) = contents.filter(|contents| contents.version == VERSION) {
                let checks = offered.entry(contents.statement.body.name).or_default();
                checks.entry(found.witnessed).or_default().push(contents);
            }
        }
        let tally = |(witnessed, contents): (Time, Vec<Contents>)| {
            let note = contents.first()?.address.clone();
            let statements = contents.into_iter().map(|contents| contents.statement).collect();
            let roster = proven.roster_at(witnessed);
            let account =
                Account::vouched_by(network, proven.subject, roster, witnessed, statements)?;
            Some((account, note, witnessed))
        };
        let names = offered.len();
        let latest = |checks: BTreeMap<_, _>| checks.into_iter().rev().find_map(tally);
        let mut checks = Vec::from_iter(offered.into_values().filter_map(latest));
        // Two checks of one day are told apart by their blocks, or a hash would choose the later.
        checks.sort_by_key(|(account, _, witnessed)| (account.checked, *witnessed));
        Ok(Self {
            unproven: (names - checks.len()) as u64,
            checks: checks.into_iter().map(|(account, note, _)| (account, note)).collect(),
        })
    }

    /// For their own subject, each with its name.
    pub(crate) fn named_by_owner(self, wallet: &Wallet) -> Vec<Account> {
        self.distinct(|name, note| {
            let padded = wallet::open(&wallet.derive("account note", &name), &[0; 24], note)?;
            str::from_utf8(&padded).ok()?.parse().ok()
        })
    }

    /// For a verifier, who learns only the name that it `asked` for, if that salt opens it.
    pub(crate) fn named_by_grant(
        self,
        network: &Network,
        subject: PublicKey,
        asked: Option<(Address, &[u8; 32])>,
    ) -> Vec<Account> {
        self.distinct(|name, _| {
            let (address, salt) = asked.as_ref()?;
            (name == name_hash(network, subject, &address.to_string(), salt))
                .then(|| address.clone())
        })
    }

    /// One account vouched for under two names or salts counts once: as the named one, or else the
    /// later. They are given with any named first, and then oldest first.
    fn distinct(self, name: impl Fn(Hash, &[u8]) -> Option<Address>) -> Vec<Account> {
        let named = self.checks.into_iter().rev().map(|(account, note)| Account {
            name: name(account.statements[0].body.name, &note),
            ..account
        });
        let mut named = Vec::from_iter(named);
        named.sort_by_key(|account| account.name.is_none());
        let mut distinct = Vec::<Account>::new();
        for account in named {
            if !distinct.iter().any(|kept| kept.is_same_as(&account)) {
                distinct.push(account);
            }
        }
        distinct.sort_by_key(|it| (it.name.is_none(), it.created.is_none(), it.created));
        distinct
    }
}
