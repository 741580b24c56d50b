//! What the user has told the guard.

use std::{
    collections::{BTreeMap, BTreeSet},
    str::FromStr,
};

use serde::{Deserialize, Serialize};

use crate::{Account, Card, Error, Model, Profile, social};

/// Everything that does not come from a conversation.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Preferences {
    /// The user's own facts.
    pub profile: Profile,
    /// Trust below this is warned of.
    pub threshold: Share,
    /// A draft's words are marked from this risk up.
    pub draft_threshold: Share,
    /// The user's edits to the dictionary, as TOML.
    pub dictionary: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    models: Vec<Model>,
    stances: BTreeMap<Account, Stance>,
    cards: BTreeMap<String, Card>,
    pub(crate) links: BTreeSet<(Account, Account)>,
}

/// The user's say about one account. A new account with the same name does not inherit it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Stance {
    /// On the safe list: never warned of, and drafts to it are not checked.
    pub safe: bool,
    /// Replaces the initial trust that the guard works out.
    pub trust: Option<Share>,
    /// The terms that cost it nothing.
    pub ignored: BTreeSet<String>,
}

/// A number from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Share(f32);

impl Default for Preferences {
    fn default() -> Self {
        Self {
            profile: Profile::default(),
            threshold: Share(0.2),
            draft_threshold: Share(0.15),
            dictionary: None,
            models: Vec::new(),
            stances: BTreeMap::new(),
            cards: BTreeMap::new(),
            links: BTreeSet::new(),
        }
    }
}

impl Preferences {
    /// The user's say about an account.
    pub fn stance(&self, account: &Account) -> &Stance {
        static NONE: Stance = Stance { safe: false, trust: None, ignored: BTreeSet::new() };
        self.stances.get(account).unwrap_or(&NONE)
    }

    /// Changes the user's say about each of `accounts`.
    pub fn change(&mut self, accounts: &[Account], change: impl Fn(&mut Stance)) {
        for account in accounts {
            change(self.stances.entry(account.clone()).or_default());
        }
        self.stances.retain(|_, stance| *stance != Stance::default());
    }

    /// Says that two accounts are one person.
    pub fn link(&mut self, one: Account, other: Account) {
        self.links.insert((one, other));
    }

    /// Takes back every link to one of `accounts`.
    pub fn unlink(&mut self, accounts: &[Account]) {
        self.links.retain(|(one, other)| !accounts.contains(one) && !accounts.contains(other));
    }

    /// What somebody's public profile shows, if the user has said.
    pub fn card(&self, name: &str) -> Option<&Card> {
        self.cards.get(&social::name_key(name))
    }

    /// Notes what somebody's public profile shows. They need not have written yet.
    pub fn set_card(&mut self, name: &str, card: Card) {
        self.cards.insert(social::name_key(name), card);
    }

    /// The user's own models, which are read with besides the built-in ones.
    pub fn models(&self) -> impl Iterator<Item = &Model> {
        self.models.iter()
    }

    /// Reads with this model from now on, in place of any other of its language.
    pub fn add_model(&mut self, model: Model) {
        self.models.retain(|old| old.language() != model.language());
        self.models.push(model);
    }

    /// Drops the user's own model of a language, and gives it if there was one.
    pub fn remove_model(&mut self, language: &str) -> Option<Model> {
        let language = language.trim().to_lowercase();
        let place = self.models.iter().position(|model| model.language() == language)?;
        Some(self.models.remove(place))
    }

    pub(crate) fn forget(&mut self, accounts: &[Account]) {
        self.change(accounts, |stance| *stance = Stance::default());
        self.unlink(accounts);
        for account in accounts {
            self.cards.remove(&social::name_key(account.name()));
        }
    }
}

impl Share {
    /// The number.
    pub fn get(self) -> f32 {
        self.0
    }
}

impl FromStr for Share {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let number =
            text.trim().replace(',', ".").parse().ok().filter(|it| (0.0..=1.0).contains(it));
        number.map(Self).ok_or_else(|| Error::Mistake("write a number from 0 to 1".into()))
    }
}
