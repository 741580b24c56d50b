//! The consortium as one node sees it, and what a member should know of that before it votes.

use tapestry_ledger::{Change, Member, PublicKey, Roster, Rules};
use tapestry_proto::{
    Connection,
    v1::{
        self, Standing, ledger_service_client::LedgerServiceClient,
        rules_service_client::RulesServiceClient,
    },
};
use tonic::{Code, Status};

/// Founders who are all running have raised the rules well before this height.
const FOUNDING_BLOCKS: u64 = 20;

/// One node's word on the members and their rules. Nothing proves it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overview {
    /// The node and the members.
    pub status: v1::NodeStatus,
    /// The rules.
    pub rules: v1::RulesStatus,
}

/// Why a member should not vote for a change now.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Unsafe {
    #[error(
        "this change would leave no quorum, and finality would stop: {} cannot be reached, or lags. \
         Bring back whoever is away, or vote them out first",
        .away.join(", ")
    )]
    NoQuorum { away: Vec<String> },
    #[error(
        "this change would leave no quorum until {newcomer} votes, and under rules 1 it would pass \
         even if {newcomer} never starts. Have the members run `tapestry member upgrade` first"
    )]
    RestsOnNewcomer { newcomer: String },
}

/// What an open change of members still needs.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Awaited {
    /// More of the present members' votes.
    Votes,
    /// The votes of some of these, who would be members afterwards.
    Successors(Vec<String>),
    /// Only that this newcomer has caught up. Its node then signs by itself.
    Newcomer(String),
}

impl Overview {
    /// Asks a node of this or any earlier release.
    pub async fn ask(node: Connection) -> Result<Self, Status> {
        let mut ledger = LedgerServiceClient::new(node.clone());
        let status = ledger.get_node_status(v1::GetNodeStatusRequest {}).await?.into_inner();
        let rules = match RulesServiceClient::new(node).get_rules(v1::GetRulesRequest {}).await {
            Err(refusal) if refusal.code() == Code::Unimplemented => first_rules(&status),
            rules => rules?.into_inner(),
        };
        Ok(Self { status, rules })
    }

    /// What the node says of the rules of the member with this key.
    pub fn peer(&self, key: &[u8]) -> Option<&v1::PeerRules> {
        self.rules.members.iter().chain(&self.rules.learners).find(|peer| peer.key == key)
    }

    /// Whether the network is so new that its founders' nodes are still raising its rules.
    pub fn is_founding(&self) -> bool {
        self.status.final_height < FOUNDING_BLOCKS
            && self.rules.members.iter().all(|member| member.knows > self.rules.in_force)
    }

    /// How many of the present members make a quorum.
    pub fn votes_needed(&self) -> usize {
        self.roster().members.len() * 2 / 3 + 1
    }

    /// Refuses a change whose members could not finalise a block, since it could not be undone.
    ///
    /// The first rules have no other guard. Later ones want the signatures of those members, but a
    /// ballot stays open after its member has gone.
    pub fn check(&self, change: &Change) -> Result<(), Unsafe> {
        let roster = self.roster();
        // The ledger voids a change that does not fit, and says why.
        let Ok(result) = roster.after(change) else { return Ok(()) };
        let newcomer = roster.newcomer(change);
        let is_ready = |key: PublicKey| self.peer(&key.0).is_some_and(|peer| peer.in_step);
        let may_be_ready =
            |key| is_ready(key) || newcomer.is_some_and(|newcomer| newcomer.key == key);
        let both = roster.joined_by(&result);
        if !both.has_quorum(may_be_ready) {
            let away = roster.members.iter().filter(|member| !is_ready(member.key));
            return Err(Unsafe::NoQuorum {
                away: away.map(|member| member.name.clone()).collect(),
            });
        }
        match newcomer {
            Some(newcomer) if !self.has_safe_changes() && !both.has_quorum(is_ready) => {
                Err(Unsafe::RestsOnNewcomer { newcomer: newcomer.name.clone() })
            }
            _ => Ok(()),
        }
    }

    /// What `change` still needs, given that `voter`'s open ballot is for it.
    pub fn awaited(&self, change: &Change, voter: PublicKey) -> Awaited {
        let roster = self.roster();
        let newcomer = roster.newcomer(change);
        let has_voted = |key| self.ballot(key) == self.ballot(voter);
        let will_sign =
            |key| has_voted(key) || newcomer.is_some_and(|newcomer| newcomer.key == key);
        let result = roster.after(change).unwrap_or_default();
        match newcomer {
            _ if !roster.has_quorum(has_voted) => Awaited::Votes,
            Some(newcomer) if roster.joined_by(&result).has_quorum(will_sign) => {
                Awaited::Newcomer(newcomer.name.clone())
            }
            _ => {
                let silent = result.into_iter().filter(|member| !will_sign(member.key));
                Awaited::Successors(silent.map(|member| member.name).collect())
            }
        }
    }

    /// A member's open ballot, in words.
    pub fn ballot(&self, member: PublicKey) -> Option<&str> {
        let member = self.status.members.iter().find(|it| it.key == member.0)?;
        Some(member.ballot.as_str()).filter(|ballot| !ballot.is_empty())
    }

    /// The present members, without the incoming ones.
    pub fn roster(&self) -> Roster {
        let present = self.status.members.iter().filter(|it| it.standing() != Standing::Joining);
        let members = present.filter_map(|member| {
            let key = PublicKey(member.key.as_slice().try_into().ok()?);
            Some(Member { name: member.name.clone(), key, address: member.address.clone() })
        });
        Roster { epoch: self.status.epoch, members: members.collect(), incoming: None }
    }

    fn has_safe_changes(&self) -> bool {
        Rules(self.rules.in_force) >= Rules::SECOND
    }
}

/// What a node of the first release would say, if it had the call.
fn first_rules(status: &v1::NodeStatus) -> v1::RulesStatus {
    let describe = |member: &v1::MemberStatus| v1::PeerRules {
        name: member.name.clone(),
        key: member.key.clone(),
        knows: if member.key == status.key { Rules::FIRST.0 } else { 0 },
        voted_for: 0,
        in_step: member.connected,
    };
    v1::RulesStatus {
        in_force: Rules::FIRST.0,
        known: Rules::FIRST.0,
        members: status.members.iter().map(describe).collect(),
        learners: Vec::new(),
    }
}
