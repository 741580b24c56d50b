//! The verifier's side of a request: whatever came back, checked.

use tapestry_evidence::Depth;
use tapestry_ledger::{Flaw, Header, Network, PublicKey, Receipt, Scope, Time};

use crate::{
    Client, Disclosure, Document, Error, Grant, Home, Rejection, Request, Result, Wallet, calendar,
};

/// A subject's answer that has passed its checks.
#[derive(Clone, Debug)]
pub enum Answer {
    /// A yes.
    #[non_exhaustive]
    Granted {
        /// The grant's id.
        id: tapestry_ledger::Hash,
        /// What it showed.
        disclosure: Box<Disclosure>,
        /// When it was first opened here, if that was before now. If so, it is no fresh proof
        /// that whoever sent it holds the key.
        opened_before: Option<Time>,
    },
    /// A signed no.
    #[non_exhaustive]
    Declined {
        /// Whose.
        subject: PublicKey,
        /// When, by their clock.
        answered: Time,
    },
}

impl Client {
    /// Checks a grant or a decline that was sent to `home`'s wallet or [asker](Home::asker), and
    /// remembers a grant as opened.
    /// `unlock` is called only if the wallet's secret is needed.
    pub async fn open_answer<E: From<Error>>(
        &self,
        home: &Home,
        unlock: impl FnOnce() -> Result<Wallet, E>,
        answer: &Document,
        expected: Option<&Request>,
    ) -> Result<Answer, E> {
        match answer {
            Document::Grant(grant) => {
                let verifier = home.verifier_of(grant.request(), unlock)?;
                let disclosure = self.verify(&verifier, grant, expected).await?.into();
                let opened_before = home.note_opened(grant)?;
                Ok(Answer::Granted { id: grant.id(), disclosure, opened_before })
            }
            Document::Decline(decline) => {
                let verifier = match home.asker_of(decline.request())? {
                    Some(asker) => asker.subject(),
                    None => home.subject()?,
                };
                let declined = decline.check(&self.network, verifier, expected);
                let (subject, answered) = declined.map_err(Error::from)?;
                Ok(Answer::Declined { subject, answered })
            }
            other => {
                Err(Error::Mistake(format!("this is a {}, not an answer", other.kind())).into())
            }
        }
    }

    /// Checks a grant against the ledger, and opens it. An offline grant needs no node.
    ///
    /// Name the request that you are waiting on as `expected`, and an answer to any other of yours
    /// is refused as a replay.
    pub async fn verify(
        &self,
        verifier: &Wallet,
        grant: &Grant,
        expected: Option<&Request>,
    ) -> Result<Disclosure> {
        let now = calendar::now();
        let mut open = grant.open(&self.network, verifier, expected, now)?;
        let fetched = match open.unpack()? {
            Some(packed) => Ok(packed),
            None if open.lost().is_empty() => {
                self.read(verifier.key(), open.permit(), Depth::Sealed, now).await
            }
            None => {
                let is_lost = |place| open.lost().binary_search(&place).is_ok();
                self.read_with_gaps(verifier.key(), open.permit(), Depth::Sealed, now, &is_lost)
                    .await
            }
        };
        // A node's word for a withdrawal is not enough: the ledger must show it.
        if let Err(Error::Rejected(_)) = fetched
            && self.is_withdrawn(grant.subject(), grant.id()).await.unwrap_or(false)
        {
            return Err(Rejection::Withdrawn.into());
        }
        open.disclose(fetched?, self.detector())
    }

    /// What a verifier would see of the wallet's own history in `scope`.
    pub async fn introspect(&self, wallet: &Wallet, scope: Scope) -> Result<Disclosure> {
        let own =
            self.read_own_with_gaps(wallet, scope, Depth::Sealed, "they are left out").await?;
        wallet.disclose(&self.network, own, self.detector())
    }
}

/// Checks each receipt with no node, and gives the headers of the blocks that witnessed them.
/// A list of none proves nothing, and is rejected.
pub fn check_receipts<'a>(
    network: &Network,
    receipts: &'a [Receipt],
) -> Result<Vec<&'a Header>, Rejection> {
    if receipts.is_empty() {
        return Err(tapestry_ledger::Invalid::Malformed("it holds no receipt".into()).into());
    }
    let headers = receipts.iter().map(|receipt| receipt.check(network));
    headers.collect::<Result<_, Flaw>>().map_err(Rejection::Evidence)
}
