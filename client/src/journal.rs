//! A sealed copy of the list of grants given, in the mailboxes, for a wallet that is restored.

use futures::{StreamExt, TryStreamExt, stream};
use tapestry_ledger::codec;

use crate::{Client, Error, Given, Grant, GrantPlan, GrantState, Home, Notice, Result, Wallet};

const VERSION: u8 = 1;
const CALLS_AT_ONCE: usize = 8;

impl Client {
    /// [Gives](Home::give) the grant, and notes it where a wallet restored from the same phrase
    /// can [find](Self::recover_given) it. A network that has no mailbox does without.
    pub async fn give(&self, home: &Home, wallet: &Wallet, plan: GrantPlan) -> Result<Grant> {
        let is_offline = plan.is_offline();
        let grant = home.give(wallet, plan)?;
        match self.journal(wallet, &Given::of(&grant, is_offline)).await {
            Ok(()) | Err(Error::NoMailbox) => {}
            Err(why) => self.tell(Notice::Warning(format!(
                "this grant can be withdrawn only from here, since {why}"
            ))),
        }
        Ok(grant)
    }

    /// Adds to `home` the unexpired grants that the wallet gave from anywhere else, and notes
    /// those that the ledger proves withdrawn. Gives the same list as [`Self::given`].
    pub async fn recover_given(&self, home: &Home, wallet: &Wallet) -> Result<Vec<Given>> {
        let known = self.given(home)?;
        let letters = match self.collect(&wallet.journal(&self.network)).await {
            Err(Error::NoMailbox) => Vec::new(),
            letters => letters?,
        };
        let noted =
            letters.iter().filter_map(|it| codec::decode(it.strip_prefix(&[VERSION])?).ok());
        for given in noted.filter(|noted: &Given| known.iter().all(|it| it.id != noted.id)) {
            home.save_given(&given)?;
        }
        let live = self.given(home)?.into_iter().filter(|it| it.state() == GrantState::Live);
        let refresh =
            async |given: Given| match self.is_withdrawn(wallet.subject(), given.id).await? {
                true => home.note_withdrawn(given),
                false => Ok(()),
            };
        stream::iter(live).map(refresh).buffer_unordered(CALLS_AT_ONCE).try_collect::<()>().await?;
        self.given(home)
    }

    pub(crate) async fn journal(&self, wallet: &Wallet, given: &Given) -> Result<()> {
        let contents = codec::encode(&(VERSION, given));
        self.post(&wallet.journal(&self.network), &contents, given.permit.expires).await
    }
}
