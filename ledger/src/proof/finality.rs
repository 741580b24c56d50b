//! Proof that a block is final, and that its certifiers descend from the founders.

use borsh::{BorshDeserialize, BorshSerialize};

use crate::{Header, Invalid, Member, Network, Quorum, Roster, Signed, roster::is_quorum};

/// Up to this epoch a proof has every handover, so that the oldest verifiers can check it too.
const LAST_UNABRIDGED_EPOCH: u64 = 16;

/// A block's header and certificate.
#[derive(Clone, Debug, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Finality {
    /// The final block.
    pub header: Signed<Header>,
    /// The roster that the header names.
    pub roster: Roster,
    /// That roster's quorum for the link to the block's child.
    pub certificate: Quorum,
}

/// The members that a verifier has come to trust.
#[derive(Clone, Copy)]
struct Trust<'a> {
    epoch: u64,
    members: &'a [Member],
}

impl<'a> Trust<'a> {
    fn founders(network: &'a Network) -> Self {
        Self { epoch: 0, members: &network.genesis().members }
    }

    fn after(handover: &'a Finality) -> Option<Self> {
        let Roster { epoch, incoming, .. } = &handover.roster;
        Some(Self { epoch: epoch.checked_add(1)?, members: incoming.as_deref()? })
    }
}

impl Finality {
    /// Checks the block final, given the handovers that lead to its roster from the founders.
    pub fn check(&self, network: &Network, handovers: &[Self]) -> Result<(), Invalid> {
        let mut trust = Trust::founders(network);
        let check = |step: &Self, trust: Trust<'_>| {
            if !self.follows(step, trust) {
                return Err(Invalid::UnknownMembers);
            }
            step.check_signatures(network)
        };
        for handover in handovers {
            check(handover, trust)?;
            trust = Trust::after(handover).ok_or(Invalid::UnknownMembers)?;
        }
        check(self, trust)
    }

    /// Drops the `handovers` that [`Finality::check`] can do without.
    pub(super) fn abridge(&self, network: &Network, handovers: &mut Vec<Self>) {
        let mut trust = Trust::founders(network);
        let mut rest = handovers.as_slice();
        let mut needed = Vec::new();
        while !self.follows(self, trust) {
            let furthest = rest.iter().rposition(|step| self.follows(step, trust));
            // A chain with a hole is left for the verifier to refuse.
            let Some((place, next)) = furthest.and_then(|at| Some((at, Trust::after(&rest[at])?)))
            else {
                return;
            };
            needed.push(rest[place].clone());
            rest = &rest[place + 1..];
            trust = next;
        }
        *handovers = needed;
    }

    /// Whether, on the way to this block, the trusted members stand for `step` if its signatures hold.
    ///
    /// It is their own epoch's, or a later one that a quorum of them have signed. Either way a
    /// forger needs over two thirds of one roster's keys.
    fn follows(&self, step: &Self, trust: Trust<'_>) -> bool {
        if step.roster.epoch == trust.epoch {
            return step.roster.members == trust.members;
        }
        let signatures = &step.certificate.signatures;
        let signed = |key| signatures.binary_search_by_key(&key, |(signer, _)| *signer).is_ok();
        self.roster.epoch > LAST_UNABRIDGED_EPOCH
            && step.roster.epoch > trust.epoch
            && is_quorum(trust.members, signed)
    }

    /// Checks that the roster certified the header, leaving open who the roster is.
    pub(crate) fn check_signatures(&self, network: &Network) -> Result<(), Invalid> {
        let link = self.certificate.link;
        if !link.is_direct() || link.source != self.header.checkpoint(network) {
            return Err(Invalid::WrongCertificate);
        }
        if self.header.body.roster != self.roster.hash(network) {
            return Err(Invalid::RosterHash);
        }
        self.header.check(network)?;
        self.certificate.check(network, &self.roster)
    }
}
