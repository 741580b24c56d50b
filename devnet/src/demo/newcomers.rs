//! Three people whose wallets are minutes old: an account's owner, its copier, and its buyer.

use anyhow::{Result, bail};
use jiff::{SignedDuration, Timestamp};
use tapestry_client::{Activity, Address, Client, Error, Request, Wallet};
use tapestry_ledger::Scope;

use super::{DAY, GRANT_LIFETIME, Scene, sample};
use crate::StandIn;

const NAME: &str = "gardener";
/// 9 March 2017.
const CREATED: Timestamp = Timestamp::constant(1_489_017_600, 0);
const SOLD_AGO: SignedDuration = SignedDuration::from_hours(8 * 30 * 24);

pub(super) async fn run(
    client: &Client,
    host: &StandIn,
    tell: &mut impl FnMut(Scene<'_>) -> Result<()>,
) -> Result<()> {
    let (now, address) = (Timestamp::now(), format!("@{NAME}@{}", StandIn::DOMAIN).parse()?);
    let posts = sample::years_of_posts(&sample::GARDENER, CREATED, now, 5);
    host.sign_up(NAME, CREATED);
    host.set_posts(NAME, &posts);
    tell(Scene::Chapter("Three newcomers, with wallets made just now"))?;
    tell(Scene::Line(format!(
        "{} is a stand-in for a Mastodon server, on this machine. Its one account is generated.",
        StandIn::DOMAIN
    )))?;
    tell(Scene::Line(format!("The stranger asks each of them to show that it holds {address}.")))?;
    let prove = async |wallet: &Wallet| {
        host.set_bio(NAME, &wallet.account_token(client.network(), &address)?);
        client.vouch(wallet, &address).await
    };

    let owner = Wallet::generate()?;
    let signed = prove(&owner).await?.signed;
    tell(Scene::Line(format!(
        "The owner puts a token in the profile, and {signed} members vouch for it."
    )))?;
    answer(client, "newcomer", &owner, &address, tell).await?;
    tell(Scene::Line(String::new()))?;

    let copier = Wallet::generate()?;
    let copied = client.commit(&copier, client.encoder()?, &posts).await?.committed;
    match client.vouch(&copier, &address).await {
        Err(Error::NotVouched(_)) => tell(Scene::Line(format!(
            "A copier commits all {copied} of its posts. No member vouches: the token is not the copier's."
        )))?,
        other => bail!("a copier was not refused: {:?}", other.map(drop)),
    }
    answer(client, "copier", &copier, &address, tell).await?;
    tell(Scene::Line(String::new()))?;

    let (buyer, sold) = (Wallet::generate()?, now - SOLD_AGO);
    let before_the_sale = posts.into_iter().filter(|post| post.time < sold);
    let after = sample::years_of_posts(&sample::SCAMMER, sold, now, 6);
    host.set_posts(NAME, &Vec::<Activity>::from_iter(before_the_sale.chain(after)));
    prove(&buyer).await?;
    let months = SOLD_AGO.as_hours() / DAY.as_hours() / 30;
    tell(Scene::Line(format!(
        "Now suppose that a buyer has written its last {months} months, and puts in a token of their own."
    )))?;
    answer(client, "buyer", &buyer, &address, tell).await
}

async fn answer(
    client: &Client,
    name: &str,
    subject: &Wallet,
    address: &Address,
    tell: &mut impl FnMut(Scene<'_>) -> Result<()>,
) -> Result<()> {
    let (verifier, network) = (Wallet::generate()?, client.network());
    let days = tapestry_client::calendar::year_until(tapestry_client::calendar::now());
    let request = Request::new(
        &verifier,
        network,
        Scope { days, ..Scope::ALL },
        "The demo's verifier",
        GRANT_LIFETIME,
    )?
    .naming(&verifier, network, address)?;
    let grant = client.grant(subject, &request).await?;
    tell(Scene::Verified(name, network, &client.verify(&verifier, &grant, Some(&request)).await?))
}
