//! Having the members vouch for an account, and keeping their word fresh.

use std::{collections::BTreeMap, time::Duration};

use futures::{StreamExt, stream::FuturesUnordered};
use tapestry_evidence::{
    Depth, Proven,
    account::{self, Account, Address, Application, FRESH_DAYS, Vouch},
};
use tapestry_ledger::{Day, Days, Roster, Scope, Signed, Time, codec};
use tapestry_proto::v1::{self, VouchState, vouch_service_client::VouchServiceClient};
use tonic::Code;

use crate::{
    Client, Connection, Error, Notice, Request, Result, Wallet, calendar, silence,
    timer::{Instant, sleep, timeout},
};

const POLL: Duration = Duration::from_secs(20);
/// The least time between two polls of one node, should it answer at once.
const PAUSE: Duration = Duration::from_millis(200);
/// How long the rest get once a quorum has signed.
const STRAGGLERS_WAIT: Duration = Duration::from_secs(20);
/// A check is due again after so many days, and is given up on after so many without success.
const RENEW_AFTER_DAYS: i32 = 7;
const GIVE_UP_AFTER_DAYS: i32 = 90;
/// Where a block or two of lag does no harm, no fresh block is waited for.
const ANY_TIME: Time = Time(0);
const MAX_REASON_CHARS: usize = 200;

/// An account whose statements are final.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Vouched {
    /// What a verifier will see, read back from the ledger.
    pub account: Account,
    /// How many members signed.
    pub signed: usize,
    /// How many there are.
    pub members: usize,
}

impl Client {
    /// Has every member look for the wallet's [token](Wallet::account_token) at `address`, commits
    /// what they sign, and waits until it is final.
    pub async fn vouch(&self, wallet: &Wallet, address: &Address) -> Result<Vouched> {
        let today = self.read_statements(wallet, self.last_days(0), ANY_TIME).await?;
        let roster = today.roster().clone();
        let account = self.canvass(wallet, address, &roster).await?;
        let signed = account.members;
        let account =
            account.without_outliers(&self.network, &roster, self.network.clock(calendar::now()));
        let records = wallet.seal_account(&self.network, address, &account, self.today())?;
        self.commit_sealed(wallet, &records).await?;

        let mut own =
            self.accounts_within(wallet, self.last_days(1), calendar::now()).await?.into_iter();
        let changed = || Error::NotVouched("the members changed meanwhile; try again".into());
        let account = own.find(|it| it.name.as_ref() == Some(address)).ok_or_else(changed)?;
        Ok(Vouched { account, signed, members: roster.members.len() })
    }

    /// The wallet's vouched accounts, each with its name. The phrase alone brings them back.
    pub async fn accounts(&self, wallet: &Wallet) -> Result<Vec<Account>> {
        self.accounts_within(wallet, Days::ALL, calendar::now()).await
    }

    /// The accounts that are due to be [vouched for](Self::vouch) again. An erased one never is.
    pub async fn accounts_due(&self, wallet: &Wallet) -> Result<Vec<Address>> {
        let accounts =
            self.accounts_within(wallet, self.last_days(GIVE_UP_AFTER_DAYS), ANY_TIME).await?;
        let due =
            accounts.into_iter().filter(|it| self.today().0 - it.checked.0 >= RENEW_AFTER_DAYS);
        Ok(due.filter_map(|account| account.name).collect())
    }

    pub(crate) async fn accounts_within(
        &self,
        wallet: &Wallet,
        days: Days,
        not_before: Time,
    ) -> Result<Vec<Account>> {
        let own = self.read_statements(wallet, days, not_before).await?;
        Ok(wallet.disclose(&self.network, own, self.detector())?.accounts)
    }

    /// A post that the lakes have lost must not stand in the way of an account.
    async fn read_statements(
        &self,
        wallet: &Wallet,
        days: Days,
        not_before: Time,
    ) -> Result<Proven> {
        let permit = self.own_permit(wallet, statements_of(days));
        self.read_with_gaps(wallet.key(), &permit, Depth::Sealed, not_before, &|_| true).await
    }

    /// People are often asked first, and vouched for a day or two later. So that such a check is not
    /// outside the days asked for, its statements are committed again under the last of them. They
    /// bear their own date, so this claims nothing.
    pub(crate) async fn bring_checks_within(
        &self,
        wallet: &Wallet,
        request: &Request,
        scope: &Scope,
    ) -> Result<()> {
        let asked_on = calendar::day_of(calendar::timestamp(request.issued()));
        let wants_the_present = scope.days.until >= asked_on || request.account().is_some();
        let has_kind = scope.kinds.is_empty() || scope.kinds.contains(&account::kind());
        if scope.days.until >= self.today() || !wants_the_present || !has_kind {
            return Ok(());
        }
        let fresh =
            self.accounts_within(wallet, self.last_days(FRESH_DAYS), calendar::now()).await?;
        if fresh.is_empty() {
            return Ok(());
        }
        let within = self.accounts_within(wallet, scope.days, ANY_TIME).await?;
        for account in fresh.iter().filter(|fresh| !within.contains(fresh)) {
            let Some(address) = account.name.as_ref().filter(|_| self.is_fresh(account)) else {
                continue;
            };
            let records = wallet.seal_account(&self.network, address, account, scope.days.until)?;
            self.commit_sealed(wallet, &records).await?;
        }
        Ok(())
    }

    /// With a day to spare for the commit.
    fn is_fresh(&self, account: &Account) -> bool {
        self.today().0 - account.checked.0 < FRESH_DAYS
    }

    /// Asks every node at once, and tallies what the members among them sign.
    async fn canvass(
        &self,
        wallet: &Wallet,
        address: &Address,
        roster: &Roster,
    ) -> Result<Account> {
        let application = Application::new(wallet, &self.network, address)?;
        let name = application.name(&self.network, wallet.subject());
        let ask =
            async |(url, connection)| (url, self.apply(connection, wallet, &application).await);
        let mut answers: FuturesUnordered<_> = self.channels().map(ask).collect();
        let (mut statements, mut refusals) = (Vec::new(), BTreeMap::<String, Vec<&str>>::new());
        let (mut account, mut deadline) = (None, Instant::now() + self.patience);
        let left = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        while let Ok(Some((url, answer))) = timeout(left(deadline), answers.next()).await {
            match answer {
                Ok(statement) if statement.body.name == name => statements.push(statement),
                Ok(_) => {
                    refusals.entry("it signed for another account".into()).or_default().push(url)
                }
                Err(why) => refusals.entry(why).or_default().push(url),
            }
            let now = self.network.clock(calendar::now());
            account = Account::vouched_by(
                &self.network,
                wallet.subject(),
                roster,
                now,
                statements.clone(),
            );
            if account.is_some() {
                deadline = deadline.min(Instant::now() + STRAGGLERS_WAIT);
            }
        }
        let told = refusals.iter().map(|(why, nodes)| match nodes.len() == self.nodes.len() {
            true => why.clone(),
            false => format!("{}: {why}", nodes.join(", ")),
        });
        let mut reasons = Vec::from_iter(told);
        if let Some(account) = account {
            reasons.into_iter().for_each(|why| self.tell(Notice::Warning(why)));
            return Ok(account);
        }
        if !answers.is_empty() {
            reasons.push("the host was not reached in time; try again later".into());
        } else if reasons.is_empty() {
            reasons.push("the network file lists too few of them; get a newer one".into());
        }
        let (signed, members) = (statements.len(), roster.members.len());
        Err(Error::NotVouched(format!(
            "{signed} of {members} members signed, and it takes over two thirds: {}",
            reasons.join(". ")
        )))
    }

    /// One node's statement, unchecked, or why it gave none.
    async fn apply(
        &self,
        connection: Connection,
        wallet: &Wallet,
        application: &Application,
    ) -> Result<Signed<Vouch>, String> {
        let mut node = VouchServiceClient::new(connection);
        loop {
            let application =
                codec::encode(&application.signed(wallet, &self.network, calendar::now()));
            let request = v1::VouchRequest { application, wait_ms: POLL.as_millis() as u32 };
            let answer = node.vouch(request).await.map_err(|status| match status.code() {
                Code::Unimplemented => "its Tapestry is too old to vouch for accounts".into(),
                _ => silence::explain(&status),
            });
            let answer = answer?.into_inner();
            match answer.state() {
                VouchState::Waiting => sleep(PAUSE).await,
                VouchState::Signed => {
                    return codec::decode(&answer.statement).map_err(|why| why.to_string());
                }
                _ => return Err(format!("{:.MAX_REASON_CHARS$}", answer.reason)),
            }
        }
    }

    fn today(&self) -> Day {
        calendar::day_of(calendar::timestamp(self.network.clock(calendar::now())))
    }

    /// From so many days before today, on.
    fn last_days(&self, days: i32) -> Days {
        Days { since: Day(self.today().0 - days), ..Days::ALL }
    }
}

fn statements_of(days: Days) -> Scope {
    Scope { days, kinds: [account::kind()].into() }
}
