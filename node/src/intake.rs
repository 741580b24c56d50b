//! Takes entries in, from clients and from other members, and answers for them until final.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use ahash::{HashMap, HashSet};
use futures::{StreamExt, stream::FuturesOrdered};
use parking_lot::Mutex;
use tapestry_lake::{Lake, Parcel};
use tapestry_ledger::{
    Action, Entry, Fingerprint, Hash, Invalid, MAX_SEALED_BYTES, Network, PublicKey, Record, Rules,
    StoreError, Verified, codec,
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};

use crate::{
    node::{Node, Stopping},
    pace::Pace,
};

/// How much memory the entries that are not final may take, from all members together. At two
/// seconds a block, 90,000 records a second fill it in the four intervals that finality takes.
const BURDEN_PER_SECOND: usize = 120 * MIB;
const MAX_BURDEN: usize = 144 * MIB;
/// However many the members, we keep this much for our own clients: about 190,000 records.
const MIN_OWN_BURDEN: usize = 40 * MIB;
/// What an entry takes until it is final, in the pool, the lake's backlog and the blocks' effects.
const ENTRY_BURDEN: usize = 1536;
/// Each of its bytes is there about this many times.
const BURDEN_COPIES: usize = 3;
/// What an entry costs beyond its bytes: its signature and rows are as much work as six records.
const OVERHEAD_BYTES: usize = 3 * 1024;
/// How much may wait for the disk. Its records are all in memory, several times over.
const UNSTORED_BYTES: usize = 12 * MIB;
/// How much of our own clients' may be in memory on its way to the lakes.
const UNSENT_BYTES: usize = 24 * MIB;
const MIB: usize = 1024 * 1024;
/// How long a caller waits for room before it is told that we are busy.
const ROOM_WAIT: Duration = Duration::from_secs(2);
/// The least time between fsyncs, so that under load groups grow rather than multiply.
const GROUP_PAUSE: Duration = Duration::from_millis(10);

/// One group is written while another waits for its fsync.
const GROUPS_AT_ONCE: usize = 2;

pub(crate) struct Intake {
    me: PublicKey,
    /// How long an entry may stay open before we push it on, whoever accepted it.
    patience: Duration,
    open: Mutex<HashMap<Hash, Open>>,
    room: Mutex<HashMap<PublicKey, Arc<Semaphore>>>,
    /// The room for our own clients. Each other member has twice as much, since our view of
    /// finality may lag theirs.
    own_burden: usize,
    pace: Pace,
    unstored: Arc<Semaphore>,
    unsent: Arc<Semaphore>,
    /// Bounded by `unstored`.
    arrivals: mpsc::UnboundedSender<Arrival>,
}

struct Open {
    entry: Verified<Action>,
    due: Instant,
    room: Option<OwnedSemaphorePermit>,
}

pub(crate) struct Arrival {
    parcel: Parcel,
    room: OwnedSemaphorePermit,
    unstored: OwnedSemaphorePermit,
    /// Only our own clients' parcels are sent on.
    unsent: Option<OwnedSemaphorePermit>,
    stored: oneshot::Sender<bool>,
}

/// A parcel of our own clients', and its share of the memory until it has reached its lakes.
pub(crate) type Outgoing = (Parcel, OwnedSemaphorePermit);

/// The origin has as much pending as we allow.
pub(crate) struct Busy;

/// Resolves once an admitted parcel is on disk.
pub(crate) struct Ticket(oneshot::Receiver<bool>);

/// Takes up the entries that an earlier run left open.
pub(crate) fn open(
    network: &Network,
    lake: &Lake,
    me: PublicKey,
) -> Result<(Intake, mpsc::UnboundedReceiver<Arrival>), StoreError> {
    let (arrivals, receiver) = mpsc::unbounded_channel();
    let patience = (network.interval() * 60).max(Duration::from_secs(10));
    let paced = network.interval().as_secs_f64() * BURDEN_PER_SECOND as f64;
    let network_burden = (paced as usize).min(MAX_BURDEN);
    let intake = Intake {
        own_burden: (network_burden / lake.head()?.roster.members.len()).max(MIN_OWN_BURDEN),
        unsent: Semaphore::new(UNSENT_BYTES).into(),
        me,
        patience,
        open: Mutex::default(),
        room: Mutex::default(),
        pace: Pace::new(network.interval(), network_burden / 3),
        unstored: Semaphore::new(UNSTORED_BYTES).into(),
        arrivals,
    };
    let pending = lake.pending();
    let entries = pending.iter().map(|(_, pending)| pending.entry.clone()).collect();
    // A lake that is being rebuilt may not have reached the rules under which they came.
    let entries = Verified::together(entries, network, Rules::NEWEST, |_| None);
    for ((id, pending), entry) in pending.into_iter().zip(entries) {
        let entry = entry.map_err(|why| StoreError::Corrupt(format!("a pending entry: {why}")))?;
        let room = intake.room(pending.origin).try_acquire_many_owned(burden(&entry)).ok();
        let due = Instant::now() + if pending.origin == me { Duration::ZERO } else { patience };
        intake.open.lock().insert(id, Open { entry, due, room });
    }
    Ok((intake, receiver))
}

/// Writes arrivals to the lake in groups, and passes our own on to be dispatched.
pub(crate) async fn store(
    node: Arc<Node>,
    mut arrivals: mpsc::UnboundedReceiver<Arrival>,
    fresh: mpsc::UnboundedSender<Outgoing>,
) {
    let (mut writing, mut due) = (FuturesOrdered::new(), Instant::now());
    loop {
        let next = async {
            tokio::time::sleep_until(due.into()).await;
            arrivals.recv().await
        };
        tokio::select! {
            Some(first) = next, if writing.len() < GROUPS_AT_ONCE => {
                let group = group_behind(first, &mut arrivals);
                // A lone client that waits for each answer gains nothing from a pause.
                due = Instant::now() + if group.len() > 1 { GROUP_PAUSE } else { Duration::ZERO };
                writing.push_back(write(&node, group));
            }
            Some(written) = writing.next() => match written {
                Ok(outgoing) => outgoing.into_iter().for_each(|parcel| _ = fresh.send(parcel)),
                Err(Stopping) => return,
            },
            else => return,
        }
    }
}

/// `first` and those that wait behind it, leaving room for more to arrive while they are written.
fn group_behind(first: Arrival, arrivals: &mut mpsc::UnboundedReceiver<Arrival>) -> Vec<Arrival> {
    let mut bytes = first.unstored.num_permits();
    let mut group = vec![first];
    while bytes < UNSTORED_BYTES / (GROUPS_AT_ONCE + 1)
        && let Ok(next) = arrivals.try_recv()
    {
        bytes += next.unstored.num_permits();
        group.push(next);
    }
    group
}

/// Answers each arrival's ticket, and gives those that are ours to send on.
async fn write(node: &Node, group: Vec<Arrival>) -> Result<Vec<Outgoing>, Stopping> {
    let (intake, mut parcels, mut tickets) = (&node.intake, Vec::new(), Vec::new());
    let due = Instant::now() + intake.patience;
    // Opened first, so that an entry which becomes final meanwhile is still forgotten.
    for Arrival { parcel, room, unstored, unsent, stored } in group {
        let open = Open { entry: parcel.entry.clone(), due, room: Some(room) };
        let is_new = intake.open.lock().insert(parcel.entry.id(), open).is_none();
        tickets.push((stored, unsent.filter(|_| is_new), unstored));
        parcels.push(parcel);
    }
    let kept = node.disk(move |lake| Ok(lake.keep(&parcels)?.into_iter().zip(parcels))).await?;
    let mut outgoing = Vec::new();
    for ((is_final, parcel), (stored, unsent, _unstored)) in kept.zip(tickets) {
        let _ = stored.send(is_final);
        match is_final {
            true => intake.forget(&[parcel.entry.id()]),
            false => outgoing.extend(unsent.map(|unsent| (parcel, unsent))),
        }
    }
    Ok(outgoing)
}

impl Intake {
    /// Holds a client back for a moment, if we are ahead of what the `members` can finalise.
    pub(crate) async fn keep_pace(&self, members: usize) {
        let room = self.room(self.me);
        self.pace.wait(members, || self.own_burden - room.available_permits()).await;
    }

    /// Waits a little for room, and queues the parcel for the disk.
    pub(crate) async fn admit(&self, parcel: Parcel) -> Result<Ticket, Busy> {
        let weight = weight(&parcel.entry, &parcel.records);
        let room = take_soon(self.room(parcel.origin), burden(&parcel.entry)).await?;
        let unsent = match parcel.origin == self.me {
            true => Some(take_soon(self.unsent.clone(), weight).await?),
            false => None,
        };
        let unstored = self.unstored.clone().acquire_many_owned(weight).await.map_err(|_| Busy)?;
        let (stored, ticket) = oneshot::channel();
        let _ = self.arrivals.send(Arrival { parcel, room, unstored, unsent, stored });
        Ok(Ticket(ticket))
    }

    pub(crate) fn is_open(&self, id: Hash) -> bool {
        self.open.lock().contains_key(&id)
    }

    pub(crate) fn len(&self) -> usize {
        self.open.lock().len()
    }

    /// Stops answering for entries that are final.
    pub(crate) fn forget(&self, ids: &[Hash]) {
        let (own, mut open) = (self.room(self.me), self.open.lock());
        let freed = ids.iter().filter_map(|id| open.remove(id)?.room);
        let ours = freed.filter(|room| Arc::ptr_eq(room.semaphore(), &own));
        if let bytes @ 1.. = ours.map(|room| room.num_permits()).sum() {
            self.pace.finalised(bytes);
        }
    }

    /// The entries that need another push. They will not be named again for a while.
    pub(crate) fn take_due(&self) -> Vec<Verified<Action>> {
        let (now, mut open) = (Instant::now(), self.open.lock());
        let due = open.values_mut().filter(|open| open.due <= now);
        let defer = |open: &mut Open| {
            open.due = now + self.patience;
            open.entry.clone()
        };
        due.map(defer).collect()
    }

    /// Makes an entry due again soon.
    pub(crate) fn retry(&self, id: Hash, after: Duration) {
        if let Some(open) = self.open.lock().get_mut(&id) {
            open.due = Instant::now() + after;
        }
    }

    fn room(&self, origin: PublicKey) -> Arc<Semaphore> {
        let bytes = if origin == self.me { self.own_burden } else { 2 * self.own_burden };
        self.room.lock().entry(origin).or_insert_with(|| Semaphore::new(bytes).into()).clone()
    }
}

impl Ticket {
    /// On `Ok` the parcel is on this node's disk, and will be offered until it is final. True if
    /// it is final already.
    pub(crate) async fn stored(self) -> Result<bool, Stopping> {
        self.0.await.map_err(|_| Stopping)
    }
}

/// Verifies entries under the final rules, but for those that we have verified already.
pub(crate) fn verify(
    node: &Node,
    entries: Vec<Arc<Entry>>,
) -> Vec<Result<Verified<Action>, Invalid>> {
    let known = |id| node.intake.open.lock().get(&id).map(|open| open.entry.clone());
    Verified::together(entries, &node.network, node.head().rules(), known)
}

/// A parcel of those `records` that `entry` names, once each.
pub(crate) fn parcel(
    origin: PublicKey,
    entry: Verified<Action>,
    records: impl Iterator<Item = (Fingerprint, Record)>,
) -> Parcel {
    let mut named: HashSet<_> = entry.body.fingerprints().iter().collect();
    let sound = records.filter(|(fingerprint, record)| {
        record.sealed.len() <= MAX_SEALED_BYTES && named.remove(fingerprint)
    });
    let records = Arc::new(sound.map(|(_, record)| record).collect());
    Parcel { entry, records, origin }
}

/// What a parcel counts for while its records are in memory, and against its client's allowance.
pub(crate) fn weight(entry: &Entry, records: &[Record]) -> u32 {
    (OVERHEAD_BYTES + codec::length(entry) + codec::length(&records)) as u32
}

/// The memory that an entry takes until it is final. Its records wait on the disk.
fn burden(entry: &Entry) -> u32 {
    (ENTRY_BURDEN + BURDEN_COPIES * codec::length(&entry.body)) as u32
}

async fn take_soon(room: Arc<Semaphore>, bytes: u32) -> Result<OwnedSemaphorePermit, Busy> {
    let taken = tokio::time::timeout(ROOM_WAIT, room.acquire_many_owned(bytes)).await;
    taken.map_err(|_| Busy)?.map_err(|_| Busy)
}
