//! What the members decide while one of them is down, through the commands that operators use.

use anyhow::{Context, Result, ensure};
use serde_json::json;
use tapestry_files::Readers;
use tapestry_ledger::{Member, Rules};
use tapestry_proto::v1::{MemberStatus, Standing};

use crate::{Devnet, NodeProcess, eventually, relay::Relays};

/// Starts a new network under the first rules, so that there is an upgrade to come. Founders raise
/// the rules by themselves if they are all there on their first run.
pub(super) async fn start_under_first_rules(devnet: &mut Devnet) -> Result<()> {
    let all_but_one = &mut devnet.nodes[1..];
    for node in all_but_one.iter_mut() {
        node.start().await?;
    }
    for node in all_but_one.iter() {
        node.until("blocks become final", |status| status.final_height > 0).await?;
    }
    devnet.stop().await?;
    devnet.start().await
}

/// Kills the node at `absent`, and has the others raise the rules.
pub(super) async fn upgrade(devnet: &mut Devnet, absent: usize) -> Result<()> {
    let rules =
        async |node: &NodeProcess| node.operate(&["node", "status"]).await.ok()?["rules"].as_u64();
    let before = rules(&devnet.nodes[absent]).await.context("the node names no rules")?;
    ensure!(before < Rules::NEWEST.0.into(), "the rules rose without a vote");
    devnet.nodes[absent].kill();
    for voter in running(devnet) {
        voter.operate(&["member", "upgrade"]).await?;
    }
    for voter in running(devnet) {
        let has_risen = async || rules(voter).await.filter(|now| *now > before);
        eventually("the rules rise", has_risen).await?;
    }
    Ok(())
}

/// Kills the node at `place`, and has the others vote in a new one that takes that place: under the
/// same name, or else by adding it and then removing the old. Gives the node that is out.
pub(super) async fn replace(
    devnet: &mut Devnet,
    relays: &mut Relays,
    place: usize,
    keeps_name: bool,
) -> Result<NodeProcess> {
    let status = devnet.nodes[place].until("it answers", |_| true).await?;
    let leaving = status.members.iter().find(|member| member.key == status.key);
    let leaving = leaving.context("the node is not a member")?.name.clone();
    devnet.nodes[place].kill();

    devnet.add_node()?;
    let leaver = devnet.nodes.swap_remove(place);
    relays.connect(&devnet.nodes, |from, to| from == place || to == place).await?;
    let newcomer = &mut devnet.nodes[place];
    newcomer.start().await?;
    let member = match keeps_name {
        true => Member { name: leaving.clone(), ..newcomer.member() },
        false => newcomer.member(),
    };
    let card = newcomer.folder().path().join("card.json");
    let text = json!({ "version": 1, "member": member, "url": newcomer.url() }).to_string();
    tapestry_files::write(&card, Readers::Usual, text.as_bytes())?;

    let motion = if keeps_name { "replace" } else { "add" };
    carry(devnet, &["member", motion, &card.to_string_lossy()], status.epoch).await?;
    if !keeps_name {
        carry(devnet, &["member", "remove", &leaving], status.epoch + 1).await?;
    }
    Ok(leaver)
}

/// Has the running members of `epoch` vote until the change has passed, and waits until it is done.
async fn carry(devnet: &Devnet, motion: &[&str], epoch: u64) -> Result<()> {
    for voter in running(devnet) {
        let mut refusal = String::new();
        let vote = eventually("the member votes", async || {
            let status = voter.status().await?;
            let is_member =
                |it: &MemberStatus| it.key == status.key && it.standing() != Standing::Joining;
            if status.epoch > epoch || !status.members.iter().any(is_member) {
                return Some(());
            }
            // It is refused while another member lags, or once the change has passed.
            voter.operate(motion).await.map(drop).map_err(|why| refusal = why.to_string()).ok()
        });
        vote.await.context(refusal)?;
    }
    for node in running(devnet) {
        node.until("the members have changed", |status| status.epoch > epoch).await?;
    }
    Ok(())
}

fn running(devnet: &Devnet) -> impl Iterator<Item = &NodeProcess> {
    devnet.nodes.iter().filter(|node| node.pid().is_some())
}
