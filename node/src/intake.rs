//! Takes entries in, from clients and from other members, and answers for them until final.

use std::{
    sync::Arc,
    time::{Duration, Instant},
};

use ahash::{HashMap, HashSet};
use parking_lot::Mutex;
use tapestry_lake::{Lake, Parcel};
use tapestry_ledger::{
    Action, Entry, Fingerprint, Hash, Invalid, MAX_SEALED_BYTES, Network, PublicKey, Record,
    StoreError, Verified, codec,
};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};

use crate::{
    node::{Node, Stopping},
    pace::Pace,
};

/// How much we keep for our own clients that is not final yet: about 200,000 typical records.
const OWN_BYTES: usize = 96 * 1024 * 1024;
/// The same for each other member, with room for our view of finality to lag theirs.
const PEER_BYTES: usize = 2 * OWN_BYTES;
/// What an entry costs beyond its bytes: its signature and rows are as much work as six records.
const OVERHEAD_BYTES: usize = 3 * 1024;
/// How much may wait for the disk. Its records are all in memory, several times over.
const UNSTORED_BYTES: usize = 12 * 1024 * 1024;
/// How long a caller waits for room before it is told that we are busy.
const ROOM_WAIT: Duration = Duration::from_secs(2);
/// The least time between fsyncs, so that under load groups grow rather than multiply.
const GROUP_PAUSE: Duration = Duration::from_millis(10);

pub(crate) struct Intake {
    me: PublicKey,
    /// How long an entry may stay open before we push it on, whoever accepted it.
    patience: Duration,
    open: Mutex<HashMap<Hash, Open>>,
    room: Mutex<HashMap<PublicKey, Arc<Semaphore>>>,
    pace: Pace,
    unstored: Arc<Semaphore>,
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
    stored: oneshot::Sender<bool>,
}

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
    let intake = Intake {
        me,
        patience,
        open: Mutex::default(),
        room: Mutex::default(),
        pace: Pace::new(network.interval()),
        unstored: Semaphore::new(UNSTORED_BYTES).into(),
        arrivals,
    };
    for (id, pending) in lake.pending() {
        let entry = Verified::new(pending.entry, network);
        let entry = entry.map_err(|why| StoreError::Corrupt(format!("a pending entry: {why}")))?;
        let weight = weight(&entry, &lake.bundle(entry.signer, id)?);
        let room = intake.room(pending.origin).try_acquire_many_owned(weight).ok();
        let due = Instant::now() + if pending.origin == me { Duration::ZERO } else { patience };
        intake.open.lock().insert(id, Open { entry, due, room });
    }
    Ok((intake, receiver))
}

/// Writes arrivals to the lake in groups, and passes our own on to be dispatched.
pub(crate) async fn store(
    node: Arc<Node>,
    mut arrivals: mpsc::UnboundedReceiver<Arrival>,
    fresh: mpsc::UnboundedSender<Parcel>,
) {
    let mut group = Vec::new();
    while arrivals.recv_many(&mut group, usize::MAX).await > 0 {
        let (intake, mut parcels, mut tickets) = (&node.intake, Vec::new(), Vec::new());
        let began = Instant::now();
        let due = began + intake.patience;
        // Opened first, so that an entry which becomes final meanwhile is still forgotten.
        for Arrival { parcel, room, unstored, stored } in group.drain(..) {
            let open = Open { entry: parcel.entry.clone(), due, room: Some(room) };
            let is_new = intake.open.lock().insert(parcel.entry.id(), open).is_none();
            tickets.push((stored, is_new, unstored));
            parcels.push(parcel);
        }
        let kept = node.disk(move |lake| Ok(lake.keep(&parcels)?.into_iter().zip(parcels)));
        let Ok(kept) = kept.await else { return };
        for ((is_final, parcel), (stored, is_new, _unstored)) in kept.zip(tickets) {
            let _ = stored.send(is_final);
            if is_final {
                intake.forget(&[parcel.entry.id()]);
            } else if is_new && parcel.origin == node.me {
                let _ = fresh.send(parcel);
            }
        }
        // A lone client that waits for each answer gains nothing from a pause.
        if !arrivals.is_empty() {
            tokio::time::sleep_until((began + GROUP_PAUSE).into()).await;
        }
    }
}

impl Intake {
    /// Holds a client back for a moment, if we are ahead of what the `members` can finalise.
    pub(crate) async fn keep_pace(&self, members: usize) {
        let room = self.room(self.me);
        self.pace.wait(members, || OWN_BYTES - room.available_permits()).await;
    }

    /// Waits a little for room, and queues the parcel for the disk.
    pub(crate) async fn admit(&self, parcel: Parcel) -> Result<Ticket, Busy> {
        let weight = weight(&parcel.entry, &parcel.records);
        let room = self.room(parcel.origin).acquire_many_owned(weight);
        let room =
            tokio::time::timeout(ROOM_WAIT, room).await.map_err(|_| Busy)?.map_err(|_| Busy)?;
        let unstored = self.unstored.clone().acquire_many_owned(weight).await.map_err(|_| Busy)?;
        let (stored, ticket) = oneshot::channel();
        let _ = self.arrivals.send(Arrival { parcel, room, unstored, stored });
        Ok(Ticket(ticket))
    }

    /// Verifies an entry, unless we have done so already.
    pub(crate) fn verify(
        &self,
        network: &Network,
        entry: Arc<Entry>,
    ) -> Result<Verified<Action>, Invalid> {
        let known = |id| self.open.lock().get(&id).map(|open| open.entry.clone());
        Verified::unless_known(entry, network, known)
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
        let bytes = if origin == self.me { OWN_BYTES } else { PEER_BYTES };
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

pub(crate) fn weight(entry: &Entry, records: &[Record]) -> u32 {
    (OVERHEAD_BYTES + codec::length(entry) + codec::length(&records)) as u32
}
