//! The names of sites and fields, kept once however many of a cohort use them.

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    hash::Hash,
    sync::Arc,
};

pub(crate) type Name = Arc<str>;

/// Every name met so far, and every set of them.
#[derive(Default)]
pub(crate) struct Names {
    names: HashSet<Name>,
    sets: HashSet<Arc<[Name]>>,
}

/// A map in order of name that takes no more room than its entries.
#[derive(Debug)]
pub(crate) struct ByName<T>(Box<[(Name, T)]>);

impl Names {
    pub(crate) fn name(&mut self, name: &str) -> Name {
        shared(&mut self.names, name)
    }

    /// In order.
    pub(crate) fn set(&mut self, names: &BTreeSet<String>) -> Arc<[Name]> {
        let names = Vec::from_iter(names.iter().map(|name| self.name(name)));
        shared(&mut self.sets, names.as_slice())
    }

    pub(crate) fn map<T>(&mut self, map: BTreeMap<String, T>) -> ByName<T> {
        let mut entries = Vec::with_capacity(map.len());
        entries.extend(map.into_iter().map(|(name, value)| (self.name(&name), value)));
        ByName(entries.into())
    }
}

impl<T> ByName<T> {
    pub(crate) fn get(&self, name: &str) -> Option<&T> {
        self.0.binary_search_by(|(own, _)| (**own).cmp(name)).ok().map(|at| &self.0[at].1)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &T)> {
        self.0.iter().map(|(name, value)| (&**name, value))
    }
}

fn shared<'a, T: Eq + Hash + ?Sized>(known: &mut HashSet<Arc<T>>, value: &'a T) -> Arc<T>
where
    Arc<T>: From<&'a T>,
{
    if let Some(earlier) = known.get(value) {
        return Arc::clone(earlier);
    }
    let new = Arc::<T>::from(value);
    known.insert(Arc::clone(&new));
    new
}
