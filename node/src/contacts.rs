//! The last members that a node knew, kept beside its lake.
//!
//! A node that loses its lake knows only the founders. If they have all left, it would neither find
//! the present members nor let them in.

use std::{fs, io, path::PathBuf};

use serde::{Deserialize, Serialize};
use tapestry_files::Readers;
use tapestry_ledger::{Hash, Member, Network, Roster};
use tracing::warn;

use crate::Folder;

const FILE: &str = "members.json";
const VERSION: u32 = 1;

pub(crate) struct AddressBook {
    path: PathBuf,
    page: Page,
}

#[derive(Serialize, Deserialize)]
struct Page {
    version: u32,
    network: String,
    /// Orders rosters: the epoch, and whether its change had passed.
    stage: (u64, bool),
    members: Vec<Member>,
}

impl AddressBook {
    /// A book that cannot be read starts afresh: the chain says all that it did.
    pub(crate) fn open(folder: &Folder, network: &Network) -> Self {
        let path = folder.path().join(FILE);
        let founders = Page::of(network.id(), &network.founders());
        let stored =
            fs::read(&path).ok().and_then(|text| serde_json::from_slice::<Page>(&text).ok());
        let stored =
            stored.filter(|page| page.version == VERSION && page.network == founders.network);
        Self { path, page: stored.unwrap_or(founders) }
    }

    /// Notes a final roster, unless we have known a later one.
    pub(crate) fn note(&mut self, network: &Network, roster: &Roster) {
        if stage(roster) > self.page.stage {
            self.page = Page::of(network.id(), roster);
            if let Err(error) = self.save() {
                warn!(path = %self.path.display(), %error, "could not note the members' addresses");
            }
        }
    }

    /// The members of a later roster than `roster`, if we have known one.
    pub(crate) fn beyond(&self, roster: &Roster) -> &[Member] {
        if self.page.stage > stage(roster) { &self.page.members } else { &[] }
    }

    fn save(&self) -> io::Result<()> {
        tapestry_files::write(&self.path, Readers::Usual, &serde_json::to_vec_pretty(&self.page)?)
    }
}

impl Page {
    fn of(network: Hash, roster: &Roster) -> Self {
        let members = roster.voters().cloned().collect();
        Self { version: VERSION, network: network.to_string(), stage: stage(roster), members }
    }
}

fn stage(roster: &Roster) -> (u64, bool) {
    (roster.epoch, roster.incoming.is_some())
}
