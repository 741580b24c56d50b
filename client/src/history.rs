//! Reading a history from a node, and checking its proof.

use std::time::Duration;

use tapestry_evidence::{Depth, Dossier, Proven};
use tapestry_ledger::{
    CLOCK_TOLERANCE, Flaw, Hash, History, HistoryProof, Pass, Permit, Scope, SecretKey, Signed,
    Time, codec,
};
use tapestry_proto::{abridged, v1};
use tonic::Status;

use crate::{
    Client, Result, Wallet, calendar,
    client::{CALL_TIMEOUT, Miss, Node},
    timer::timeout,
};

/// A history further behind than this, and ten blocks, sends us to look for a fresher node.
const ACCEPTABLE_LAG: Duration = Duration::from_secs(30);

impl Client {
    /// The wallet's own history in `scope`, proven whole as of about now, without the sealed bytes.
    pub async fn history(&self, wallet: &Wallet, scope: Scope) -> Result<History> {
        Ok(self.read_own(wallet, scope, Depth::Metadata, calendar::now()).await?.into_history())
    }

    pub(crate) async fn read_own(
        &self,
        wallet: &Wallet,
        scope: Scope,
        depth: Depth,
        not_before: Time,
    ) -> Result<Proven> {
        self.read(wallet.key(), &self.own_permit(wallet, scope), depth, not_before).await
    }

    pub(crate) fn own_permit(&self, wallet: &Wallet, scope: Scope) -> Signed<Permit> {
        let expires = calendar::now().plus(2 * CLOCK_TOLERANCE);
        let permit = Permit { reader: wallet.subject(), scope, expires, grant: Hash::default() };
        Signed::new(wallet.key(), &self.network, permit)
    }

    /// A proven history, from `not_before` or later if the network has one, else its freshest.
    pub(crate) async fn read(
        &self,
        reader: &SecretKey,
        permit: &Signed<Permit>,
        depth: Depth,
        not_before: Time,
    ) -> Result<Proven> {
        let read = |node| self.read_from(node, reader, permit, depth, not_before, &|_| false);
        let mut best = self.any(read).await?;
        let acceptable = calendar::now().minus(ACCEPTABLE_LAG + self.network.interval() * 10);
        for _ in 1..self.nodes.len() {
            if best.history().as_of >= self.network.clock(acceptable) {
                break;
            }
            self.move_on();
            let other = self
                .any(|node| self.read_from(node, reader, permit, depth, Time(0), &|_| false))
                .await;
            best = other
                .ok()
                .filter(|other| other.history().height > best.history().height)
                .unwrap_or(best);
        }
        Ok(best)
    }

    /// A node that leaves out a record, other than those that it `may_lack`, counts as lying.
    pub(crate) async fn read_from(
        &self,
        node: Node,
        reader: &SecretKey,
        permit: &Signed<Permit>,
        depth: Depth,
        not_before: Time,
        may_lack: &(dyn Fn(u64) -> bool + Sync),
    ) -> Result<Proven, Miss> {
        let network = &self.network;
        let pass = Signed::new(
            reader,
            network,
            Pass { permit: permit.id(network), time: calendar::now() },
        );
        let request = v1::VerifyRequest {
            access: Some(v1::Access::new(permit, &pass)),
            metadata_only: depth == Depth::Metadata,
            not_before_ms: not_before.0,
        };
        let mut replies = node.rpc().verify(abridged(request)).await?.into_inner();
        let mut next = async || {
            let reply = timeout(CALL_TIMEOUT, replies.message()).await;
            reply.unwrap_or_else(|_| Err(Status::deadline_exceeded("the node went quiet")))
        };

        let first = next().await?.unwrap_or_default();
        let proof: HistoryProof = codec::decode(&first.proof).map_err(Flaw::NotFinal)?;
        // Checked before the items, so that a node cannot feed us without end.
        let expected = proof.check_head(network, permit.signer)?;
        let mut items = Vec::new();
        while let Some(reply) = next().await?.filter(|reply| !reply.items.is_empty()) {
            for item in reply.items {
                let place = proof.before.size() + items.len() as u64;
                items.push(codec::decode(&item).map_err(|why| match why.needs_upgrade() {
                    true => Flaw::NotFinal(why),
                    false => Flaw::Altered { place },
                })?);
            }
            if items.len() as u64 > expected {
                return Err(Flaw::Invented.into());
            }
        }
        let dossier = Dossier::new(proof, items);
        let proven = dossier.check_with_gaps(network, permit.signer, &permit.body.scope, depth)?;
        match proven.gaps().iter().find(|place| !may_lack(**place)) {
            Some(&place) => Err(Flaw::Withheld { place }.into()),
            None => Ok(proven),
        }
    }
}
