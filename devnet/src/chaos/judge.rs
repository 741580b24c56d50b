//! Holds a healed network to what it promised.

use std::collections::HashSet;

use anyhow::Result;
use tapestry_client::Wallet;
use tapestry_lake::Lake;
use tapestry_ledger::{Hash, Scope};
use tapestry_node::audit::Audit;
use tapestry_proto::v1::CommitState;

use super::{Outcome, settle, traffic::Book};
use crate::{Devnet, NodeProcess};

pub(super) async fn judge(
    devnet: &mut Devnet,
    subjects: &[Wallet],
    book: Book,
    outcome: &mut Outcome,
) -> Result<()> {
    for node in &devnet.nodes {
        node.until("nothing is pending", |status| status.pending == 0).await?;
    }
    settle(devnet).await?;

    // Proven whole, so every record in these is both on the chain and in a lake.
    let (client, mut served) =
        (devnet.client_of(devnet.nodes[0].url())?, Vec::<HashSet<Hash>>::new());
    for wallet in subjects {
        let history = client.history(wallet, Scope::ALL).await;
        outcome
            .violations
            .extend(history.as_ref().err().map(|why| format!("a history cannot be shown: {why}")));
        served.push(
            history.iter().flat_map(|history| &history.records).map(|found| found.id).collect(),
        );
    }
    for promise in &book.promises {
        let id = promise.id;
        outcome.accepted += 1;
        outcome.seen_final += usize::from(promise.seen_final.is_some());
        if promise.records.iter().all(|record| served[promise.subject].contains(record)) {
            if let Some(height) = promise.seen_final {
                let status = client.entry_status(id).await?;
                if (status.state(), status.height) != (CommitState::Final, height) {
                    outcome
                        .violations
                        .push(format!("{id} was final in block {height}, and has moved"));
                }
            }
        } else if promise.seen_final.is_some() {
            outcome.violations.push(format!("{id} was final, and is lost"));
        } else if book.wipes[promise.node] == promise.wipes {
            outcome
                .violations
                .push(format!("{id} was accepted by a node that kept its disk, and is lost"));
        } else {
            outcome.lost_with_a_disk += 1;
        }
    }
    devnet.stop().await?;
    audit(devnet, outcome)
}

/// Starts a node that was voted out while it was down. It must find that out, and keep no record.
pub(super) async fn see_out(
    devnet: &Devnet,
    mut leaver: NodeProcess,
    outcome: &mut Outcome,
) -> Result<()> {
    leaver.start().await?;
    leaver.until("it has handed over", |status| !status.ready && status.repairs == 0).await?;
    leaver.stop().await?;
    let lake = Lake::inspect(&leaver.folder().lake_path(), devnet.network(), None)?;
    if !lake.has_departed() || !lake.bundles(None, 1, 1)?.is_empty() {
        outcome
            .violations
            .push(format!("{} was voted out, and keeps records", leaver.member().name));
    }
    Ok(())
}

fn audit(devnet: &Devnet, outcome: &mut Outcome) -> Result<()> {
    let (scratch, mut audits) = (tempfile::tempdir()?, Vec::<Audit>::new());
    for node in &devnet.nodes {
        let name = node.member().name;
        let audit =
            Audit::of_folder(devnet.network(), node.folder(), &scratch.path().join(&name), drop)?;
        let (report, violations) = (&audit.report, &mut outcome.violations);
        violations.extend(
            report
                .fault
                .iter()
                .map(|fault| format!("{name}, block {}: {}", fault.height, fault.reason)),
        );
        violations.extend(
            report.equivocators.iter().map(|liar| format!("{} signed conflicting votes", liar.key)),
        );
        for earlier in &audits {
            violations.extend(
                audit
                    .diverges_from(earlier)?
                    .map(|height| format!("{name} has another final block {height}")),
            );
        }
        outcome.blocks = outcome.blocks.max(report.blocks);
        audits.push(audit);
    }
    Ok(())
}
