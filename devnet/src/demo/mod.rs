//! The whole story, on four real nodes.

mod newcomers;
mod sample;

use std::{path::Path, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use futures::{TryStreamExt, future::try_join_all, stream::FuturesUnordered};
use jiff::{SignedDuration, Timestamp};
use tapestry_client::{
    Activity, Client, Disclosure, Encoder, Error, Grant, Request, Wallet, calendar,
};
use tapestry_lake::Lake;
use tapestry_ledger::{Days, Network, Scope};
use tapestry_node::audit::Audit;

use crate::{Devnet, Liar, Lie, Plan, StandIn};

const DAY: SignedDuration = SignedDuration::from_hours(24);
const HISTORY: Duration = Duration::from_secs(8 * 7 * 24 * 3600);
/// The real time in which that history passes.
const REHEARSAL: Duration = Duration::from_secs(32);
const GRANT_LIFETIME: Duration = Duration::from_secs(3600);

/// One moment of the story.
pub enum Scene<'a> {
    /// A new part begins.
    Chapter(&'a str),
    /// Something happened.
    Line(String),
    /// The verifier has checked the grant of the account of this name.
    Verified(&'a str, &'a Network, &'a Disclosure),
}

struct Account {
    name: &'static str,
    wallet: Wallet,
    posts: Vec<Activity>,
    /// If set, nothing is committed before this.
    imports_at: Option<Timestamp>,
}

/// Runs the demo in `dir`, with `own` as a fourth account if given. It fails if anything that
/// should be caught is not.
pub async fn run(
    binary: &Path,
    dir: &Path,
    own: Option<Vec<Activity>>,
    tell: &mut impl FnMut(Scene<'_>) -> Result<()>,
) -> Result<()> {
    tell(Scene::Chapter("A consortium"))?;
    let plan = Plan {
        interval: Duration::from_millis(120),
        rehearsal: Some((HISTORY, REHEARSAL)),
        ..Plan::new(binary, 4)
    };
    let host = StandIn::start().await?;
    let mut devnet = Devnet::up_listing(&plan, dir, &host.as_hosts()?).await?;
    tell(Scene::Line("Four node processes are mining and voting on this machine.".into()))?;
    let seconds = REHEARSAL.as_secs();
    tell(Scene::Line(format!(
        "Their clock starts eight weeks ago and runs fast, catching up in {seconds} seconds."
    )))?;

    tell(Scene::Chapter("Eight weeks pass, for three accounts with generated posts"))?;
    tell(Scene::Line("steady       commits as it posts.".into()))?;
    tell(Scene::Line(
        "hijacked     does too, until a scammer takes it over for the last twelve days.".into(),
    ))?;
    tell(Scene::Line(
        "back-filled  appears yesterday, with eight weeks of history made up.".into(),
    ))?;
    let (client, mut accounts) = (devnet.client()?, cast(&devnet)?);
    try_join_all(accounts.iter().map(|account| live(&client, account))).await?;
    if let Some(posts) = own {
        let wallet = Wallet::generate()?;
        let committed = client.commit(&wallet, Encoder::embedded()?, &posts).await?.committed;
        tell(Scene::Line(format!(
            "yours        commits {committed} posts from your export, today."
        )))?;
        accounts.push(Account { name: "yours", wallet, posts, imports_at: None });
    }

    tell(Scene::Chapter("A stranger asks each for its history, and checks it against the ledger"))?;
    let verifier = Wallet::generate()?;
    let answers =
        try_join_all(accounts.iter().map(|account| challenge(&client, &verifier, account))).await?;
    for (account, (_, disclosure)) in accounts.iter().zip(&answers) {
        tell(Scene::Verified(account.name, devnet.network(), disclosure))?;
    }

    newcomers::run(&client, &host, tell).await?;

    tell(Scene::Chapter("A lake cheats"))?;
    let (grant, _) = answers.first().context("there are accounts")?;
    for (lie, deed) in
        [(Lie::Alter, "alters"), (Lie::Invent, "invents"), (Lie::Withhold, "withholds")]
    {
        let liar = Liar::start(&devnet.nodes[0], lie).await?;
        match devnet.client_of(liar.url())?.verify(&verifier, grant, None).await {
            Err(Error::Rejected(why)) => {
                tell(Scene::Line(format!("It {deed} a record. Rejected: {why}")))?
            }
            other => bail!("a lake that {deed} a record was not caught: {:?}", other.map(drop)),
        }
    }
    tamper(&mut devnet, tell).await?;

    tell(Scene::Chapter("An auditor replays the chain from its genesis"))?;
    for node in &devnet.nodes {
        let scratch = tempfile::tempdir()?;
        let report =
            Audit::of_node(devnet.network(), node.channel(), scratch.path(), drop).await?.report;
        ensure!(report.fault.is_none(), "the audit failed: {:?}", report.fault);
        let (name, blocks, records) = (node.member().name, report.blocks, report.records);
        tell(Scene::Line(format!("{name}: {blocks} blocks and {records} records, all sound.")))?;
    }
    devnet.stop().await
}

fn cast(devnet: &Devnet) -> Result<Vec<Account>> {
    let genesis = devnet.network().genesis();
    // From when the nodes were ready, which on the fast clock is days after their genesis.
    let since = calendar::timestamp(devnet.network().clock(calendar::now()));
    let until = calendar::timestamp(genesis.rehearsal.context("the clock is fast")?.until);
    let (takeover, yesterday) = (until - DAY * 12, until - DAY);
    let hijacked = [
        sample::posts(&sample::CYCLIST, since, takeover, 2),
        sample::posts(&sample::SCAMMER, takeover, until, 3),
    ];
    let account = |name, posts, imports_at| {
        Ok(Account { name, wallet: Wallet::generate()?, posts, imports_at })
    };
    [
        account("steady", sample::posts(&sample::GARDENER, since, until, 1), None),
        account("hijacked", hijacked.concat(), None),
        account(
            "back-filled",
            sample::posts(&sample::TRAVELLER, since, yesterday, 4),
            Some(yesterday),
        ),
    ]
    .into_iter()
    .collect()
}

/// Commits an account's posts as the network's clock reaches them.
async fn live(client: &Client, account: &Account) -> Result<()> {
    let network = client.network();
    let records = account.wallet.seal_all(network, Encoder::embedded()?, &account.posts)?;
    let mut commits = FuturesUnordered::new();
    let (mut sent, mut ticks) = (0, tokio::time::interval(Duration::from_millis(250)));
    while sent < records.len() {
        tokio::select! {
            _ = ticks.tick() => {
                let now = calendar::timestamp(network.clock(calendar::now()));
                let due = account.posts.partition_point(|post| account.imports_at.unwrap_or(post.time) <= now);
                commits.push(client.commit_sealed(&account.wallet, &records[sent..due]));
                sent = due;
            }
            done = commits.try_next(), if !commits.is_empty() => drop(done?),
        }
    }
    commits.try_for_each(async |_| Ok(())).await?;
    Ok(())
}

async fn challenge(
    client: &Client,
    verifier: &Wallet,
    account: &Account,
) -> Result<(Grant, Disclosure)> {
    let now = Timestamp::now();
    let since = account.posts.iter().map(|post| post.time).min().unwrap_or(now).min(now);
    let scope = Scope {
        days: Days { since: calendar::day_of(since), until: calendar::day_of(now) },
        ..Scope::ALL
    };
    let request =
        Request::new(verifier, client.network(), scope, "The demo's verifier", GRANT_LIFETIME)?;
    let grant = client.grant(&account.wallet, &request).await?;
    let disclosure = client.verify(verifier, &grant, Some(&request)).await?;
    Ok((grant, disclosure))
}

/// Changes a record on a node's disk, has the audit find it, and lets the node repair itself.
async fn tamper(devnet: &mut Devnet, tell: &mut impl FnMut(Scene<'_>) -> Result<()>) -> Result<()> {
    let network = devnet.network().clone();
    for node in &mut devnet.nodes {
        node.stop().await?;
        let flip = |records: &mut Vec<tapestry_ledger::Record>| {
            records.iter_mut().take(1).for_each(|record| record.sealed.reverse())
        };
        let tampered =
            Lake::open(&node.folder().lake_path(), &network, None)?.tamper_with_records(flip)?;
        let scratch = tempfile::tempdir()?;
        let fault = Audit::of_folder(&network, node.folder(), scratch.path(), drop)?.report.fault;
        node.start().await?;
        if tampered {
            let (name, fault) =
                (node.member().name, fault.context("the audit missed a tampered record")?);
            return tell(Scene::Line(format!(
                "{name}'s disk is edited. The audit names block {}, {}.",
                fault.height, fault.reason
            )));
        }
    }
    bail!("no lake holds a record")
}
