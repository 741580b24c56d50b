//! Accepting entries, and saying how far they have come.

use std::{
    sync::{Arc, atomic::Ordering},
    time::Duration,
};

use futures::FutureExt;
use tapestry_ledger::{
    Account, Action, CheckedSubmission, Entry, Hash, Invalid, Outcome, State, Submission, Verified,
    Void, codec,
};
use tapestry_proto::{
    array, invalid,
    v1::{self, CommitState},
};
use tokio::{sync::mpsc, time::timeout};
use tonic::{Status, Streaming};

use super::{Caller, Outlet, TIMEOUT};
use crate::{
    archive,
    intake::{self, Busy, Ticket},
    node::Node,
};

const MAX_WAIT: Duration = Duration::from_secs(30);
/// How many of a stream's commits may await the disk at once.
const PIPELINE: usize = 4096;
/// Commits that have arrived have their signatures checked together, up to about this many records.
const GROUP_RECORDS: usize = 512;

pub(super) async fn commit(
    node: &Node,
    caller: &Caller,
    request: v1::CommitRequest,
) -> Result<v1::CommitResponse, Status> {
    admit_one(node, caller, unpack(node, request)).await
}

pub(super) async fn submit(
    node: &Node,
    caller: &Caller,
    request: v1::SubmitRequest,
) -> Result<v1::CommitResponse, Status> {
    let alone = |entry: Entry| match entry.body.fingerprints() {
        [] => Ok(Submission { entry, records: Vec::new() }),
        _ => Err(Invalid::RecordsDiffer),
    };
    admit_one(node, caller, codec::decode(&request.entry).and_then(alone)).await
}

pub(super) async fn stream(
    node: Arc<Node>,
    caller: Caller,
    mut requests: Streaming<v1::CommitRequest>,
    outlet: Outlet<v1::CommitResponse>,
) -> Result<(), Status> {
    let (admitted, mut to_answer) = mpsc::channel(PIPELINE);
    let read = async move {
        loop {
            let (group, end) = next_group(&node, &caller, &mut requests).await;
            for submission in verify(&node, group) {
                if admitted.send(admit(&node, &caller, submission).await?).await.is_err() {
                    return Ok(());
                }
            }
            if let Some(end) = end {
                return end;
            }
        }
    };
    let write = async move {
        while let Some(admitted) = to_answer.recv().await {
            outlet.send(admitted.answer().await?).await?;
        }
        Ok::<_, Status>(())
    };
    // Those before a refusal are still answered.
    let (read, write) = tokio::join!(read, write);
    write.and(read)
}

pub(super) async fn status(
    node: &Node,
    request: v1::GetCommitStatusRequest,
    abridge: bool,
) -> Result<v1::CommitStatus, Status> {
    let id = Hash(array("id", &request.id).map_err(invalid)?);
    let mut settled = node.settled.subscribe();
    let is_final = || node.peek(|lake| lake.has_entry(id));
    let finality = async {
        while !is_final()? && settled.changed().await.is_ok() {}
        Ok::<_, Status>(())
    };
    let wait = Duration::from_millis(request.wait_ms.into()).min(MAX_WAIT);
    if let Some(waited) = node.stop.run_until_cancelled(timeout(wait, finality)).await {
        waited.unwrap_or(Ok(()))?;
    }

    // Asked in the order in which an entry moves, so that one on the move is not missed.
    let is_open = node.intake.is_open(id);
    let inclusion = match is_final()? {
        true => None,
        false => node.consensus.with(move |replica, _| Ok(replica.chain().inclusion(id))).await?,
    };
    let found = node.disk(move |lake| {
        let Some(placement) = lake.placement(id)? else { return Ok(None) };
        let receipt = if request.receipt { lake.receipt(id)? } else { None };
        Ok(Some((placement, lake.holds_all(id)?, receipt)))
    });
    let Some((placement, held, mut receipt)) = found.await? else {
        let state = match (inclusion, is_open) {
            (Some(_), _) => CommitState::Included,
            (None, true) => CommitState::Accepted,
            (None, false) => CommitState::Unspecified,
        };
        return Ok(v1::CommitStatus {
            state: state.into(),
            height: inclusion.unwrap_or(0),
            ..Default::default()
        });
    };
    if request.receipt && receipt.is_none() {
        receipt = archive::read::receipt(node, id, placement.height).await?;
    }
    receipt.iter_mut().filter(|_| abridge).for_each(|receipt| receipt.abridge(&node.network));
    let held = held || archive::read::holds_all(node, &mut Default::default(), id).await?;
    let (added, void_reason) = match placement.outcome {
        Outcome::Applied { added } => (added, String::new()),
        Outcome::Void(why) => (0, why.to_string()),
    };
    Ok(v1::CommitStatus {
        state: CommitState::Final.into(),
        height: placement.height,
        witnessed_ms: placement.witnessed.0,
        added,
        void_reason,
        held,
        receipt: receipt.as_ref().map(codec::encode).unwrap_or_default(),
    })
}

fn unpack(node: &Node, request: v1::CommitRequest) -> Result<Submission, Invalid> {
    Submission::of_commit(request.into_signed()?, &node.network, node.now())
}

/// The next commits of a stream: one, and those that have arrived behind it. Also gives what ended
/// the stream, if anything did, since those before a refusal are still answered.
async fn next_group(
    node: &Node,
    caller: &Caller,
    requests: &mut Streaming<v1::CommitRequest>,
) -> (Vec<Result<Submission, Invalid>>, Option<Result<(), Status>>) {
    let quiet = |_| Err(Status::deadline_exceeded("the client sent nothing for a minute"));
    let mut next = timeout(TIMEOUT, requests.message()).await.unwrap_or_else(quiet);
    let (mut group, mut records) = (Vec::new(), 0);
    loop {
        let request = match next {
            Ok(Some(request)) => request,
            ended => return (group, Some(ended.map(drop))),
        };
        if let Err(refusal) = node.guard.charge_call(caller) {
            return (group, Some(Err(refusal)));
        }
        records += request.records.len().max(1);
        group.push(unpack(node, request));
        let has_room = records < GROUP_RECORDS;
        match has_room.then(|| requests.message().now_or_never()).flatten() {
            Some(arrived) => next = arrived,
            None => return (group, None),
        }
    }
}

/// Checks the signatures of those that have come this far.
fn verify(
    node: &Node,
    group: Vec<Result<Submission, Invalid>>,
) -> impl Iterator<Item = Result<CheckedSubmission, Invalid>> + use<> {
    let mut entries = Vec::new();
    let mut split = |Submission { entry, records }| {
        entries.push(Arc::new(entry));
        records
    };
    let group: Vec<_> = group.into_iter().map(|submission| submission.map(&mut split)).collect();
    let mut verdicts =
        Verified::together(entries, &node.network, node.head().rules(), |_| None).into_iter();
    group.into_iter().map_while(move |records| match records {
        Ok(records) => Some(verdicts.next()?.map(|entry| (entry, records))),
        Err(why) => Some(Err(why)),
    })
}

async fn admit_one(
    node: &Node,
    caller: &Caller,
    submission: Result<Submission, Invalid>,
) -> Result<v1::CommitResponse, Status> {
    let checked = verify(node, vec![submission]).next();
    let checked = checked.ok_or_else(|| Status::internal("the commit went unchecked"))?;
    admit(node, caller, checked).await?.answer().await
}

struct Admitted {
    id: Hash,
    ticket: Ticket,
}

impl Admitted {
    async fn answer(self) -> Result<v1::CommitResponse, Status> {
        let is_final = self.ticket.stored().await?;
        let state = if is_final { CommitState::Final } else { CommitState::Accepted };
        Ok(v1::CommitResponse { id: self.id.0.into(), state: state.into() })
    }
}

async fn admit(
    node: &Node,
    caller: &Caller,
    submission: Result<CheckedSubmission, Invalid>,
) -> Result<Admitted, Status> {
    let admitted = try_admit(node, caller, submission).await;
    let count = if admitted.is_ok() { &node.accepted } else { &node.refused };
    count.fetch_add(1, Ordering::Relaxed);
    admitted
}

async fn try_admit(
    node: &Node,
    caller: &Caller,
    submission: Result<CheckedSubmission, Invalid>,
) -> Result<Admitted, Status> {
    node.check_in_service()?;
    let (entry, records) = submission.map_err(invalid)?;
    // After the signature, or anybody could use up a subject's allowance.
    node.guard.charge_entry(caller, entry.signer, intake::weight(&entry, &records))?;
    let id = entry.id();
    let account = node.peek(|lake| lake.account(entry.signer))?.unwrap_or_default();
    if let Err(refusal) = check_standing(node, &entry, &account)
        && !node.peek(|lake| lake.has_entry(id))?
    {
        return Err(refusal);
    }
    let busy = |Busy| {
        Status::resource_exhausted("too much here awaits finality; try again, or another node")
    };
    node.intake.keep_pace(node.head().roster.members.len()).await;
    let records = entry.body.fingerprints().iter().copied().zip(records);
    let ticket =
        node.intake.admit(intake::parcel(node.me, entry.clone(), records)).await.map_err(busy)?;
    Ok(Admitted { id, ticket })
}

/// Refuses a history that is too long, and refuses now what the rules would only void later.
fn check_standing(node: &Node, entry: &Verified<Action>, account: &Account) -> Result<(), Status> {
    let void = |why: Void| Err(Status::failed_precondition(why.to_string()));
    match &entry.body {
        Action::Commit(_) if account.revoked.is_some() => void(Void::Revoked),
        Action::Commit(new) => node.guard.check_history(account.tree.size() + new.len() as u64),
        Action::Ballot(_) | Action::Handover(_) | Action::Accuse(_)
            if !node.head().roster.is_member(entry.signer) =>
        {
            void(Void::NotAMember)
        }
        Action::Enact(_) => Err(invalid(Invalid::Unresolved)),
        _ => Ok(()),
    }
}
