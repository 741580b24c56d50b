//! Asking, answering and publishing by link.

use tapestry_ledger::{Scope, codec};
use tapestry_proto::v1;

use crate::{
    Address, Client, Disclosure, Document, Error, GrantPlan, Home, Link, Linked, Page, Rejection,
    Request, Result, Standing, Wallet, calendar,
};

impl Client {
    /// Leaves `request` in the mailboxes, until it expires.
    pub async fn post_request(&self, request: &Request) -> Result<Link> {
        self.post_linked(&Linked::Request(request.clone().into())).await
    }

    /// The address to send: `link`, at [the site](Self::with_site) or else that of the first node
    /// that has one.
    pub async fn url_of(&self, link: &Link) -> Result<String> {
        if let Some(site) = &self.site {
            return Ok(format!("{site}{link}"));
        }
        let sites = self.ask_mailboxes(
            async |mut mailbox| Ok(mailbox.get_site(v1::GetSiteRequest {}).await?.into_inner().url),
            |url| Link::can_lead_to(url),
        );
        let site =
            sites.await?.into_iter().find(|url| Link::can_lead_to(url)).ok_or(Error::NoMailbox)?;
        Ok(format!("{site}{link}"))
    }

    /// What `link` stands for. Only this network's own nodes are asked, wherever the link leads.
    pub async fn follow(&self, link: &Link) -> Result<Linked> {
        let found = self.first_letter(&link.contents_box(), |it| link.recognise(it)).await?;
        found.ok_or(Error::UnknownLink)
    }

    /// Leaves a grant or a decline where its request's link finds it.
    pub async fn post_answer(&self, answer: &Document) -> Result<()> {
        let request = answer.request().filter(|_| !matches!(answer, Document::Request(_)));
        let mistake = || Error::Mistake(format!("this is a {}, not an answer", answer.kind()));
        let request = request.ok_or_else(mistake)?;
        let sealed = request.seal_answer(answer)?;
        self.post(&request.link().answers_box(), &sealed, request.expires()).await
    }

    /// The answers to `verifier`'s request so far, in the order that they came, and unchecked.
    /// Anybody who holds the link can have answered.
    pub async fn collect_answers(
        &self,
        verifier: &Wallet,
        request: &Request,
    ) -> Result<Vec<Document>> {
        let mut answers = Vec::new();
        for sealed in self.collect(&request.link().answers_box()).await? {
            let answer = request.unseal_answer(verifier, &sealed);
            answers.extend(answer.filter(|answer| !answers.contains(answer)));
        }
        Ok(answers)
    }

    /// Finds what a standing link for `page` would reveal, with the name of `account` if one is given.
    pub async fn plan_standing(
        &self,
        wallet: &Wallet,
        page: &Page,
        scope: Scope,
        account: Option<&Address>,
    ) -> Result<GrantPlan> {
        let now = calendar::now();
        let request = Standing::request(wallet, &self.network, page, scope, account, now)?;
        self.plan_grant(wallet, &request, request.scope().clone(), false).await
    }

    /// Publishes what was [planned](Self::plan_standing) for `page`. It is among the grants
    /// [given](Self::given), and is withdrawn like one.
    pub async fn publish(
        &self,
        home: &Home,
        wallet: &Wallet,
        page: &Page,
        plan: GrantPlan,
    ) -> Result<Link> {
        let standing = Standing::new(wallet, &self.network, page, plan.grant(wallet)?)?;
        let given = crate::Given::of(standing.grant(), false);
        // First, so that none stands that a restored wallet could not withdraw.
        self.journal(wallet, &given).await?;
        home.save_given(&given)?;
        self.post_linked(&Linked::Standing(standing.into())).await
    }

    /// Checks a standing disclosure, and gives the page that it was published for. Say where it was
    /// `found`, and a copy on any other page is refused.
    pub async fn verify_standing(
        &self,
        standing: &Standing,
        found: Option<&Page>,
    ) -> Result<(Page, Disclosure)> {
        let page = standing.check(&self.network)?;
        if let Some(found) = found.filter(|found| !page.is_shown_at(found)) {
            let (published, found) = (page.to_string(), found.to_string());
            return Err(Rejection::OtherPage { published, found }.into());
        }
        Ok((page, self.verify(&standing.reader(), standing.grant(), None).await?))
    }

    async fn post_linked(&self, linked: &Linked) -> Result<Link> {
        let link = linked.link();
        self.post(&link.contents_box(), &codec::encode(linked), linked.expires()).await?;
        Ok(link)
    }
}
