//! Switches that only tests turn, each on its own thread.

use std::cell::Cell;

use crate::{Hash, PublicKey, Rules, Signature};

thread_local! {
    /// Nobody in the simulator forges, and real signatures would take most of its time.
    pub(super) static CHEAP_SIGNATURES: Cell<bool> = const { Cell::new(false) };
    /// Makes half the members a quorum, to show that the simulator can fail.
    pub(super) static WEAK_QUORUM: Cell<bool> = const { Cell::new(false) };
    /// Plays an older or a newer program.
    pub(super) static KNOWN_RULES: Cell<Option<Rules>> = const { Cell::new(None) };
    /// Lets a storm of ninety blocks reach the limits that are meant for long outages.
    pub(super) static SMALL_SCALE: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn known_rules() -> Option<Rules> {
    KNOWN_RULES.get()
}

pub(crate) fn is_small_scale() -> bool {
    SMALL_SCALE.get()
}

pub(crate) fn cheap_signature(signer: PublicKey, digest: Hash) -> Option<Signature> {
    CHEAP_SIGNATURES
        .get()
        .then(|| Signature(std::array::from_fn(|at| [signer.0, digest.0][at / 32][at % 32])))
}

pub(crate) fn quorum_is_weakened() -> bool {
    WEAK_QUORUM.get()
}
