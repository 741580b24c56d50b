//! Audits of several sources, held against each other.

use std::path::{Path, PathBuf};

use tapestry_archive::Archive;
use tapestry_ledger::Network;
use tapestry_proto::Connection;

use super::{Audit, Error, Fault, Report, archive};
use crate::Folder;

/// What the audits of a network's nodes, or of one folder, found together.
#[derive(Default)]
#[non_exhaustive]
pub struct Survey {
    /// Each source that was audited: its URL or path, and its audit.
    pub audits: Vec<(String, Audit)>,
    /// Each wrong block, and each disagreement between two sources. The reasons name the sources.
    pub faults: Vec<Fault>,
}

impl Survey {
    /// Audits each node by its URL, with a folder of its own in `scratch`. `left_out` is told each
    /// one that could not be audited, and why.
    pub async fn of_nodes<'a>(
        network: &Network,
        nodes: impl Iterator<Item = (&'a str, Connection)>,
        scratch: &Path,
        progress: &dyn Fn(&str, u64),
        mut left_out: impl FnMut(&str, &Error),
    ) -> Result<Self, Error> {
        let (mut survey, mut outdated) = (Self::default(), None);
        for (url, node) in nodes {
            let state = state_of(url, scratch);
            match Audit::of_node(network, node, &state, |height| progress(url, height)).await {
                Err(why @ Error::Node(_)) => left_out(url, &why),
                Err(why @ Error::Outdated { .. }) => {
                    left_out(url, &why);
                    outdated = Some(why);
                }
                audit => survey.add(url.into(), audit?)?,
            }
        }
        // An audit that could not finish is no success, but it must not hide what the others found.
        outdated.filter(|_| survey.faults.is_empty()).map_or(Ok(survey), Err)
    }

    /// Audits one node's folder, its stored records too.
    pub fn of_folder(
        network: &Network,
        folder: &Folder,
        scratch: &Path,
        progress: impl Fn(u64),
    ) -> Result<Self, Error> {
        let source = folder.path().display().to_string();
        let audit = Audit::of_folder(network, folder, &state_of(&source, scratch), progress)?;
        let mut survey = Self::default();
        survey.add(source, audit).map(|()| survey)
    }

    /// Audits the chain of each member that has one in an object store, and asks no node. `path` is
    /// the store's folder, settings with an `[archive]` section, or the folder of a node.
    pub fn of_archive(
        network: &Network,
        path: &Path,
        scratch: &Path,
        progress: impl Fn(u64),
    ) -> Result<Self, Error> {
        let store = archive::locate(path)?;
        let mut survey = Self::default();
        for (member, volumes) in Archive::survey(&store, network.id())? {
            let source = format!("the archive of {member}");
            let part = Archive::new(store.clone(), network.id(), member);
            let state = state_of(&source, scratch);
            survey.add(source, archive::replay(network, &part, volumes, &state, &progress)?)?;
        }
        if survey.audits.is_empty() {
            let (path, id) = (path.display(), network.id());
            return Err(Error::Settings(format!(
                "{path}: the store has no block of the network {id}; see that both are the right ones"
            )));
        }
        Ok(survey)
    }

    /// The report on the longest chain, unless no source could be audited.
    pub fn longest(&self) -> Option<&Report> {
        self.audits.iter().map(|(_, audit)| &audit.report).max_by_key(|report| report.blocks)
    }

    fn add(&mut self, source: String, audit: Audit) -> Result<(), Error> {
        if let Some(Fault { height, reason }) = &audit.report.fault {
            let reason = format!("{source}: block {height} is wrong: {reason}");
            self.faults.push(Fault { height: *height, reason });
        }
        for (earlier, other) in &self.audits {
            if let Some(height) = audit.diverges_from(other)? {
                let both = format!("{earlier} and {source}");
                let reason = format!("{both} have different final blocks from block {height} on");
                self.faults.push(Fault { height, reason });
            }
        }
        self.audits.push((source, audit));
        Ok(())
    }
}

fn state_of(source: &str, scratch: &Path) -> PathBuf {
    scratch.join(source.replace(|c: char| !c.is_ascii_alphanumeric(), "-"))
}
