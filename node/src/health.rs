//! What the node's tasks have found out about it, and how that is put to its operator.

use std::{
    collections::HashMap,
    time::{Duration, Instant},
};

use tapestry_ledger::{Head, PublicKey, Time};
use tonic::Status;

use crate::{archive, node::Node};

/// Time enough to get a certificate, and less than the 30 days at which many renew themselves.
const CERTIFICATE_WARNING: Duration = Duration::from_secs(21 * 24 * 60 * 60);
/// A twin that has not been seen for this long has stopped.
const TWIN_MEMORY: Duration = Duration::from_secs(30);
/// After this long without news of a move, a record that no lake has counts as lost.
const MOVE_MEMORY: Duration = Duration::from_secs(20);

/// Each field has one task that writes it.
#[derive(Clone, Default)]
pub(crate) struct Health {
    /// The height that was final here before the lake was lost, until the chain is back there.
    pub(crate) behind: Option<u64>,
    /// Whether salvaged blocks are being run again.
    pub(crate) is_replaying: bool,
    /// Whether damaged files have yet to be searched for records.
    pub(crate) must_search: bool,
    /// Damage that could not be salvaged, in words.
    pub(crate) damage: Option<String>,
    /// The epoch by whose members every record has been checked, since the start.
    pub(crate) scrubbed: Option<u64>,
    /// How many records this lake should have, and no member has.
    pub(crate) lost_records: usize,
    /// How many subjects' deleted records the last purge left on disk.
    pub(crate) unpurged: usize,
    /// When the members last changed, or one that left was last handing records over.
    pub(crate) moved: Option<Instant>,
    /// Whether a node that was voted out has no record left in any file.
    pub(crate) is_vacated: bool,
    /// Whether it has had time to look for a twin.
    pub(crate) has_looked_for_twin: bool,
    /// When another machine with our key last answered at our address.
    pub(crate) displaced: Option<Instant>,
    /// When one last called here, and from where.
    pub(crate) twin: Option<(Instant, String)>,
    /// Why the last call to each member failed, if it was answered at all.
    pub(crate) obstacles: HashMap<PublicKey, Obstacle>,
    pub(crate) certificate_expires: Option<Time>,
    pub(crate) archive: archive::Standing,
}

/// Who answered in a member's place.
#[derive(Clone, Copy)]
pub(crate) enum Obstacle {
    OtherGenesis,
    OtherKey,
}

impl Health {
    pub(crate) fn is_displaced(&self) -> bool {
        self.displaced.is_some_and(|seen| seen.elapsed() < TWIN_MEMORY)
    }

    /// Whether records that cannot be found may be on their way.
    pub(crate) fn expects_records(&self) -> bool {
        self.must_search
            || self.archive.is_unsurveyed
            || self.moved.is_some_and(|moved| moved.elapsed() < MOVE_MEMORY)
    }

    /// Whether the lake has less of the chain than it once had.
    pub(crate) fn is_incomplete(&self) -> bool {
        self.behind.is_some() || self.is_replaying
    }
}

impl Node {
    /// Whether mining or voting now could start a second chain, or contradict our own key.
    pub(crate) fn must_stand_by(&self) -> bool {
        let health = self.health.lock();
        let may_have_twin = !health.has_looked_for_twin || health.is_displaced();
        health.is_incomplete() || may_have_twin || self.lake.has_departed()
    }

    /// Sends clients elsewhere if this node has been voted out.
    pub(crate) fn check_not_departed(&self) -> Result<(), Status> {
        match self.lake.has_departed() {
            true => Err(Status::unavailable("this node has been voted out; ask another")),
            false => Ok(()),
        }
    }

    /// Also if it stands by for its twin. An auditor may still want that one's blocks, to compare.
    pub(crate) fn check_in_service(&self) -> Result<(), Status> {
        self.check_not_departed()?;
        if self.health.lock().is_displaced() {
            return Err(Status::unavailable("this node's key runs elsewhere; ask another"));
        }
        Ok(())
    }

    /// Also sends them elsewhere if it may have missed an erasure or a withdrawal, for all it knows.
    pub(crate) fn check_may_disclose(&self) -> Result<(), Status> {
        self.check_in_service()?;
        if !self.head().roster.voters().any(|member| member.key == self.me) {
            return Err(Status::unavailable("this node is not a member; ask another"));
        }
        if self.health.lock().is_incomplete() {
            return Err(Status::unavailable("this node is rebuilding its lake; ask another"));
        }
        Ok(())
    }
}

/// Whether nothing here keeps the node from being ready.
pub(crate) fn allows_ready(node: &Node) -> bool {
    let expires = node.health.lock().certificate_expires;
    node.check_may_disclose().is_ok() && expires.is_none_or(|expires| expires > real_time())
}

/// Whether the lake's chores are all that it has to repair. Until it has the chain up to now, and
/// has checked every record by the present members, it cannot know.
pub(crate) fn knows_its_repairs(node: &Node, head: &Head) -> bool {
    let health = node.health.lock();
    if node.lake.has_departed() {
        return health.is_vacated;
    }
    health.scrubbed == Some(head.roster.epoch)
        && head.roster.incoming.is_none()
        && head.time >= node.started
        && !health.must_search
        && archive::is_placed(node, &health.archive)
}

/// All that there is to say of a node that has been voted out.
pub(crate) fn departure(node: &Node) -> Option<String> {
    let progress = match node.health.lock().is_vacated {
        true => "it has handed its records over and wiped them, and can be shut down",
        false => "it is handing its records over, so keep it running and in reach of the members",
    };
    let words = format!("this node has been voted out, and serves nobody; {progress}");
    node.lake.has_departed().then_some(words)
}

pub(crate) fn problems(node: &Node, head: &Head) -> Vec<String> {
    let health = node.health.lock().clone();
    let mut problems = lake_problems(node, &health);
    if health.is_displaced() {
        problems.push(
            "one key runs on two machines: another with this node's key answers at its address. \
             This one stands by, so that they do not sign conflicting votes; stop one of them"
                .into(),
        );
    } else if let Some((_, from)) = health.twin.filter(|(seen, _)| seen.elapsed() < TWIN_MEMORY) {
        problems.push(format!(
            "one key runs on two machines: another with this node's key called from {from}; \
             stop one of them"
        ));
    }
    for member in &head.roster.members {
        let (name, address) = (&member.name, &member.address);
        let obstacle = health.obstacles.get(&member.key);
        problems.extend(obstacle.map(|obstacle| match obstacle {
            Obstacle::OtherGenesis => format!(
                "{name} is on another genesis than this node, whose network is {}; \
                 compare the ids that `tapestry node join` prints",
                node.network.id()
            ),
            Obstacle::OtherKey => format!(
                "another key than {name}'s answers at {address}; correct the address, \
                 or vote to replace the key"
            ),
        }));
        if head.accused.contains(&member.key) {
            problems.push(format!(
                "{name} has signed conflicting votes, as when one key runs on two machines; \
                 vote to replace its key, or to remove it"
            ));
        }
    }
    problems.extend(health.certificate_expires.and_then(certificate_problem));
    problems
}

pub(crate) fn real_time() -> Time {
    std::time::SystemTime::now().into()
}

fn lake_problems(node: &Node, health: &Health) -> Vec<String> {
    let mut problems = Vec::from_iter(health.damage.clone());
    if health.is_replaying {
        problems.push("the lake was damaged, and is being rebuilt from its own blocks".into());
    } else if let Some(height) = health.behind {
        problems.push(format!(
            "the lake has lost blocks that were final, up to {height}, so this node neither mines \
             nor votes until a peer has sent them. If no member has them, stop it and restore a \
             backup; `tapestry node salvage --accept-loss` goes on without them, for good"
        ));
    }
    if let Some(path) = node.lake.damaged_files() {
        problems.push(format!(
            "damaged files are kept in {}, out of erasure's reach, until the lake has every \
             record again",
            path.display()
        ));
    }
    problems.extend(health.archive.problems());
    if health.lost_records > 0 {
        problems.push(format!(
            "no member has {} of this lake's records, so they are lost until their subjects commit \
             their exports again",
            health.lost_records
        ));
    }
    if health.unpurged > 0 {
        problems.push(format!(
            "erased records are still on disk, since the files of {} of the subjects could not be \
             rewritten; make room, and the node tries again",
            health.unpurged
        ));
    }
    problems
}

fn certificate_problem(expires: Time) -> Option<String> {
    let cure = "renew it, and restart the node";
    match expires.since(real_time()) {
        Duration::ZERO => Some(format!("the TLS certificate has expired; {cure}")),
        left if left < CERTIFICATE_WARNING => {
            let hours = left.as_secs().div_ceil(60 * 60);
            let left = match hours {
                ..48 => format!("{hours} h"),
                _ => format!("{} days", hours / 24),
            };
            Some(format!("the TLS certificate expires in {left}; {cure}"))
        }
        _ => None,
    }
}
