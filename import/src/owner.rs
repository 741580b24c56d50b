//! Telling the owner from the other authors of a file.

use std::{
    cmp::Reverse,
    collections::{BTreeMap, BTreeSet},
};

use crate::{Options, Question, found::Found, item::Whose};

const CANDIDATES_SHOWN: usize = 12;

/// The authors of an export, by id.
#[derive(Default)]
pub(crate) struct Authors(BTreeMap<String, Author>);

#[derive(Default)]
struct Author {
    names: BTreeSet<String>,
    /// What `--me` also accepts, but a question does not show.
    aliases: BTreeSet<String>,
    items: usize,
}

/// Authors' ids.
pub(crate) type Ids = BTreeSet<String>;

/// Under which ids the owner writes.
#[derive(Default)]
pub(crate) struct Owner {
    ids: Ids,
    is_presumed: bool,
}

impl Owner {
    /// For an export that names its account.
    pub(crate) fn account(id: String) -> Self {
        Self::known([id].into())
    }

    fn known(ids: Ids) -> Self {
        Self { ids, is_presumed: false }
    }

    pub(crate) fn is(&self, author: &str) -> bool {
        self.ids.contains(author)
    }

    pub(crate) fn whose(&self, author: &str) -> Whose {
        match self.is(author) {
            true if self.is_presumed => {
                Whose::Unknown("nothing says that the author is you; say so with --me")
            }
            true => Whose::Owner,
            false => Whose::Other,
        }
    }
}

impl Authors {
    pub(crate) fn count(&mut self, id: &str, name: &str) {
        let Author { names, items, .. } = self.0.entry(id.to_owned()).or_default();
        if !names.contains(name) {
            names.insert(name.to_owned());
        }
        *items += 1;
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// Adds another name or address by which `--me` may know an author who is counted already.
    pub(crate) fn alias(&mut self, id: &str, name: &str) {
        if let Some(author) = self.0.get_mut(id) {
            author.aliases.insert(name.to_owned());
        }
    }

    /// The authors who have one of `names`.
    pub(crate) fn called(&self, names: &[String]) -> Ids {
        let is_named = |name: &str| is_among(names, name);
        let named = self.0.iter().filter(|(id, Author { names, aliases, .. })| {
            // Telegram writes an id both bare and after "user".
            is_named(id)
                || is_named(&format!("user{id}"))
                || names.union(aliases).any(|name| is_named(name))
        });
        named.map(|(id, _)| id.clone()).collect()
    }

    /// The user's word comes first, then what the format `implied`. An only author is presumed to
    /// be the owner, which is not enough to make anything public.
    pub(crate) fn owner(
        &self,
        implied: Option<Ids>,
        options: &Options,
        found: &mut Found,
    ) -> Result<Owner, Question> {
        if self.0.is_empty() {
            return Ok(Owner::default());
        }
        if let Some(me) = options.me.first() {
            let ids = self.called(&options.me);
            return if ids.is_empty() {
                Err(self.question(Some(me)))
            } else {
                Ok(Owner::known(ids))
            };
        }
        match (implied, self.0.first_key_value()) {
            (Some(ids), _) => Ok(Owner::known(ids)),
            (None, Some((only, _))) if self.0.len() == 1 => {
                found.warn(format!("only {only} writes here, and is taken to be you"));
                Ok(Owner { ids: [only.clone()].into(), is_presumed: true })
            }
            _ => Err(self.question(None)),
        }
    }

    /// For a file that is one account's, unless it turns out to have several authors.
    pub(crate) fn only_owner(
        &self,
        options: &Options,
        found: &mut Found,
    ) -> Result<Owner, Question> {
        match self.0.len() {
            1 => Ok(Owner::known(self.0.keys().cloned().collect())),
            _ => self.owner(None, options, found),
        }
    }

    pub(crate) fn question(&self, unknown: Option<&String>) -> Question {
        let mut authors = Vec::from_iter(&self.0);
        authors.sort_by_key(|(_, author)| Reverse(author.items));
        let label = |(id, author): (&String, &Author)| match author.names.last() {
            // An address says more than a name, and a name more than a number.
            Some(name) if !name.is_empty() && !id.contains('@') => name.clone(),
            _ => id.clone(),
        };
        let candidates = authors.into_iter().take(CANDIDATES_SHOWN).map(label).collect();
        Question::Owner { candidates, unknown: unknown.cloned() }
    }
}

pub(crate) fn is_me(options: &Options, name: &str) -> bool {
    is_among(&options.me, name)
}

fn is_among(names: &[String], name: &str) -> bool {
    names.iter().any(|me| me == "*" || (!name.is_empty() && loosely(me) == loosely(name)))
}

/// The one member of every thread, if there are several threads and just one such member.
pub(crate) fn in_every(threads: impl IntoIterator<Item = BTreeSet<String>>) -> Option<Ids> {
    let threads = Vec::from_iter(threads.into_iter().filter(|members| !members.is_empty()));
    let [first, _, ..] = &threads[..] else { return None };
    let everywhere = |member: &&String| threads.iter().all(|members| members.contains(*member));
    Some(first.iter().filter(everywhere).cloned().collect::<Ids>()).filter(|all| all.len() == 1)
}

/// A name as it would be typed: phones add odd spaces, hyphens and direction marks.
fn loosely(name: &str) -> String {
    let unseen = |c: char| {
        c.is_whitespace()
            || matches!(c, '-' | '~' | '\u{200e}'..='\u{2011}' | '\u{202a}'..='\u{202e}')
    };
    name.trim().trim_start_matches('@').to_lowercase().replace(unseen, "")
}
