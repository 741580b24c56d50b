//! Calls about the rules, and about this node's own vote.

use std::sync::Arc;

use tapestry_lake::Lake;
use tapestry_ledger::{Member, Replica, Rules, StoreError};
use tapestry_proto::v1::{
    self, recovery_service_server::RecoveryService, rules_service_server::RulesService,
};
use tonic::{Request, Response, Status};
use tracing::warn;

use super::Reply;
use crate::node::Node;

pub(super) struct Service(pub(super) Arc<Node>);

#[tonic::async_trait]
impl RulesService for Service {
    async fn get_rules(&self, _: Request<v1::GetRulesRequest>) -> Reply<v1::RulesStatus> {
        let node = self.0.clone();
        let rules = self.0.consensus.with(move |replica, _| {
            let chain = replica.chain();
            let describe = |member| describe(&node, replica, member);
            Ok(v1::RulesStatus {
                in_force: chain.settled().rules().0,
                known: Rules::NEWEST.0,
                members: chain
                    .participants()
                    .into_values()
                    .map(describe)
                    .collect::<Result<_, _>>()?,
                learners: chain.learners().into_values().map(describe).collect::<Result<_, _>>()?,
            })
        });
        Ok(Response::new(rules.await?))
    }
}

#[tonic::async_trait]
impl RecoveryService for Service {
    async fn resume_voting(
        &self,
        _: Request<v1::ResumeVotingRequest>,
    ) -> Reply<v1::ResumeVotingResponse> {
        let resumed = self.0.consensus.with(|replica, _| {
            let refusal = match replica.abstention() {
                _ if replica.can_resume_voting() => None,
                None => Some("it is voting already"),
                Some(_) => Some(
                    "it is not waiting for an absent member alone; it votes by itself once it has \
                     heard over two thirds of the members, or all of them if its record was lost",
                ),
            };
            replica.resume_voting();
            Ok(refusal)
        });
        if let Some(refusal) = resumed.await? {
            return Err(Status::failed_precondition(refusal));
        }
        warn!("told to vote again without hearing from every member");
        Ok(Response::new(v1::ResumeVotingResponse {}))
    }
}

fn describe(
    node: &Node,
    replica: &Replica<Lake>,
    member: &Member,
) -> Result<v1::PeerRules, StoreError> {
    let chain = replica.chain();
    let is_up = member.key == node.me || node.peers.is_connected(member.key);
    let view = replica.peer(member.key).filter(|_| is_up);
    let mut voted_for = 0;
    for rules in chain.settled().rules().successors() {
        if chain.has_voted_for(chain.settled(), member.key, rules)? {
            voted_for = rules.0;
        }
    }
    Ok(v1::PeerRules {
        name: member.name.clone(),
        key: member.key.0.into(),
        knows: view.map_or(0, |view| view.knows.0),
        voted_for,
        in_step: view.is_some_and(|view| view.in_step && view.knows >= chain.settled().rules()),
    })
}
