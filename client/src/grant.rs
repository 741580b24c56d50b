//! The subject's side of a request: planning a grant, giving it, and taking it back.

use tapestry_evidence::Depth;
use tapestry_ledger::Scope;

use crate::{Client, Given, Grant, GrantPlan, Home, Request, Result, Wallet};

impl Client {
    /// Grants all that `request` asks for. [`Client::plan_grant`] gives more say.
    pub async fn grant(&self, wallet: &Wallet, request: &Request) -> Result<Grant> {
        self.plan_grant(wallet, request, request.scope().clone(), false).await?.grant(wallet)
    }

    /// Finds what granting `scope`, which is the request's or a part of it, would reveal. An
    /// `offline` grant carries its records and proofs, so its verifier needs no node.
    ///
    /// If members vouched for an account only after the days asked for, their statements are first
    /// committed again within those days. That reveals nothing.
    pub async fn plan_grant(
        &self,
        wallet: &Wallet,
        request: &Request,
        scope: Scope,
        offline: bool,
    ) -> Result<GrantPlan> {
        request.check(&self.network)?;
        request.allows(&scope)?;
        self.bring_checks_within(wallet, request, &scope).await?;
        let depth = if offline { Depth::Sealed } else { Depth::Metadata };
        let own = self.read_own_with_gaps(wallet, scope, depth, "the verifier is told so").await?;
        let as_of = own.history().as_of;
        let plan = GrantPlan::new(&self.network, request, own)?;
        if !plan.has_statements() {
            return Ok(plan);
        }
        let accounts = self.accounts_within(wallet, plan.scope().days, as_of).await?;
        Ok(plan.showing(accounts))
    }

    /// The grants given from `home` on this network, oldest first.
    pub fn given(&self, home: &Home) -> Result<Vec<Given>> {
        let mut given = home.given()?;
        given.retain(|given| given.network == self.network.id());
        Ok(given)
    }

    /// [Withdraws](Self::withdraw) a grant, and notes in `home` that it is withdrawn once that is final.
    pub async fn take_back(&self, home: &Home, wallet: &Wallet, given: Given) -> Result<()> {
        self.withdraw(wallet, given.id).await?;
        home.note_withdrawn(given)
    }
}

impl Home {
    /// Signs the grant, and notes it first, so that none goes out that could not be withdrawn.
    pub fn give(&self, wallet: &Wallet, plan: GrantPlan) -> Result<Grant> {
        let is_offline = plan.is_offline();
        let grant = plan.grant(wallet)?;
        self.note_given(&grant, is_offline)?;
        Ok(grant)
    }
}
