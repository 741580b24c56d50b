//! Reading a history of which the lakes have lost a part.
//!
//! A lost record shows no day, so it spoils the proof for every range that it was witnessed after.
//! It counts as lost only once every node has been asked for the whole, and none has given it.

use tapestry_evidence::{Depth, Proven};
use tapestry_ledger::{Permit, Scope, SecretKey, Signed, Time};

use crate::{Client, Error, Notice, Rejection, Result, Wallet, calendar};

impl Client {
    /// The wallet's own history, with a warning if it has gaps.
    pub(crate) async fn read_own_with_gaps(
        &self,
        wallet: &Wallet,
        scope: Scope,
        depth: Depth,
        consequence: &str,
    ) -> Result<Proven> {
        let permit = self.own_permit(wallet, scope);
        let own =
            self.read_with_gaps(wallet.key(), &permit, depth, calendar::now(), &|_| true).await?;
        if let count @ 1.. = own.gaps().len() {
            self.tell(Notice::Warning(format!(
                "no node could show {count} of your records, so their days are unknown and \
                 {consequence}. Until they are erased, committing your export again brings them back"
            )));
        }
        Ok(own)
    }

    /// A whole history if any node has one, and otherwise the one with the fewest gaps.
    pub(crate) async fn read_with_gaps(
        &self,
        reader: &SecretKey,
        permit: &Signed<Permit>,
        depth: Depth,
        not_before: Time,
        may_lack: &(dyn Fn(u64) -> bool + Sync),
    ) -> Result<Proven> {
        let refusal = match self.read(reader, permit, depth, not_before).await {
            Err(refusal @ Error::Rejected(Rejection::Node { .. })) => refusal,
            whole => return whole,
        };
        let mut answers = Vec::new();
        for node in self.nodes.iter().cloned() {
            answers.extend(
                self.read_from(node, reader, permit, depth, not_before, may_lack).await.ok(),
            );
        }
        answers.into_iter().min_by_key(|proven| proven.gaps().len()).ok_or(refusal)
    }
}
