//! Who may call what, and how much.

use std::{
    collections::HashMap,
    hash,
    net::{IpAddr, Ipv6Addr},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use tapestry_ledger::{Hash, PublicKey};
use tonic::{Request, Status};

use crate::{
    config::{Config, Limits, Right},
    site::MailboxLimits,
};

/// A rate may be exceeded for this long, after a rest as long.
const BURST: Duration = Duration::from_secs(5);
const HOUR: Duration = Duration::from_secs(60 * 60);
const DAY: Duration = Duration::from_secs(24 * 60 * 60);

pub(crate) struct Guard {
    /// By the hash of their token, so that neither the settings nor a lookup's timing reveal one.
    clients: HashMap<Hash, Caller>,
    anonymous: Vec<Right>,
    limits: Limits,
    calls: Meter<Who>,
    bytes: Meter<Who>,
    entries: Meter<PublicKey>,
    checks: Meter<Who>,
    letters: Meter<Who>,
    letter_bytes: Meter<Who>,
}

/// Somebody who has been let in.
#[derive(Clone)]
pub(super) struct Caller {
    who: Who,
    rights: Arc<[Right]>,
    calls_per_second: u32,
    mib_per_day: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Who {
    Token(Hash),
    Address(Option<IpAddr>),
}

pub(crate) fn token_hash(token: &str) -> Hash {
    Hash::tagged("token", Hash::default(), &token)
}

impl Guard {
    /// The `own_token`, which comes from the node's key, opens everything.
    pub(crate) fn new(config: &Config, own_token: &str) -> Self {
        let limits = config.limits;
        let configured = config.clients.values().map(|client| {
            let calls_per_second =
                client.calls_per_second.unwrap_or(limits.client_calls_per_second);
            (
                client.token_hash,
                &client.may[..],
                calls_per_second,
                client.mib_per_day.unwrap_or(limits.client_mib_per_day),
            )
        });
        let own =
            (token_hash(own_token), &[Right::Ledger, Right::Encoder, Right::Operator][..], 0, 0);
        let clients =
            configured.chain([own]).map(|(hash, rights, calls_per_second, mib_per_day)| {
                (
                    hash,
                    Caller {
                        who: Who::Token(hash),
                        rights: rights.into(),
                        calls_per_second,
                        mib_per_day,
                    },
                )
            });
        Self {
            clients: clients.collect(),
            anonymous: config.anonymous(),
            limits,
            calls: Meter::default(),
            bytes: Meter::default(),
            entries: Meter::default(),
            checks: Meter::default(),
            letters: Meter::default(),
            letter_bytes: Meter::default(),
        }
    }

    /// Lets a call in, before its body is read, and attaches its [`Caller`].
    pub(super) fn admit(
        &self,
        right: Right,
        mut request: Request<()>,
    ) -> Result<Request<()>, Status> {
        let caller = match request.metadata().get("authorization") {
            Some(header) => {
                let token = header.to_str().ok().and_then(|header| header.split_once(' '));
                let token = token.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"));
                let known =
                    token.and_then(|(_, token)| self.clients.get(&token_hash(token.trim())));
                known
                    .cloned()
                    .ok_or_else(|| Status::unauthenticated("this node does not know that token"))?
            }
            None => Caller {
                who: Who::Address(request.remote_addr().map(|address| household(address.ip()))),
                rights: self.anonymous.as_slice().into(),
                calls_per_second: self.limits.client_calls_per_second,
                mib_per_day: self.limits.client_mib_per_day,
            },
        };
        if !caller.rights.contains(&right) {
            return Err(Status::unauthenticated(format!(
                "this needs a token for the {} service, from the node's operator",
                right.name()
            )));
        }
        self.charge_call(&caller)?;
        request.extensions_mut().insert(caller);
        Ok(request)
    }

    pub(super) fn charge_call(&self, caller: &Caller) -> Result<(), Status> {
        let rate = caller.calls_per_second;
        let over =
            || Status::resource_exhausted(format!("you may make {rate} calls a second; slow down"));
        self.calls
            .spend(caller.who, 1.0, rate.into(), Duration::from_secs(1), BURST)
            .then_some(())
            .ok_or_else(over)
    }

    /// Charges for an entry by `subject` that takes `bytes`.
    pub(super) fn charge_entry(
        &self,
        caller: &Caller,
        subject: PublicKey,
        bytes: u32,
    ) -> Result<(), Status> {
        let (rate, mib) = (self.limits.subject_entries_per_second, caller.mib_per_day);
        if !self.entries.spend(subject, 1.0, rate.into(), Duration::from_secs(1), BURST) {
            return Err(Status::resource_exhausted(format!(
                "a subject may send {rate} entries a second; put more records in each"
            )));
        }
        let over =
            || Status::resource_exhausted(format!("you may store {mib} MiB a day; go on later"));
        self.bytes
            .spend(caller.who, bytes.into(), f64::from(mib) * 1024.0 * 1024.0, DAY, DAY)
            .then_some(())
            .ok_or_else(over)
    }

    /// Charges for looking at an account, unless the caller has had its `share` for the hour.
    pub(super) fn charge_check(&self, caller: &Caller, share: u32) -> bool {
        self.checks.spend(caller.who, 1.0, share.into(), HOUR, HOUR)
    }

    /// Charges for a letter that takes `bytes`.
    pub(super) fn charge_letter(
        &self,
        caller: &Caller,
        bytes: u64,
        limits: MailboxLimits,
    ) -> Result<(), Status> {
        let MailboxLimits { client_letters_per_hour: count, client_mib_per_day: mib, .. } = limits;
        let fits = self.letters.spend(caller.who, 1.0, count.into(), HOUR, HOUR)
            && self.letter_bytes.spend(
                caller.who,
                bytes as f64,
                f64::from(mib) * 1024.0 * 1024.0,
                DAY,
                DAY,
            );
        fits.then_some(()).ok_or_else(|| {
            Status::resource_exhausted(format!(
                "you may post {count} letters an hour and {mib} MiB a day; go on later"
            ))
        })
    }

    /// Refuses a commit that would take its subject to `records`, if that is too many.
    pub(super) fn check_history(&self, records: u64) -> Result<(), Status> {
        match self.limits.subject_records {
            limit @ 1.. if records > limit => Err(Status::failed_precondition(format!(
                "this node takes {limit} records from a subject, and no more"
            ))),
            _ => Ok(()),
        }
    }
}

/// One IPv6 user has a whole /64.
fn household(address: IpAddr) -> IpAddr {
    match address.to_canonical() {
        IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
        address => address,
    }
}

/// A leaky bucket for each key, kept as the time at which it will be empty.
struct Meter<K>(Mutex<HashMap<K, Instant>>);

impl<K> Default for Meter<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + hash::Hash> Meter<K> {
    /// Spends `cost` of an `allowance` each `period`, unless that runs over `burst` ahead.
    fn spend(&self, key: K, cost: f64, allowance: f64, period: Duration, burst: Duration) -> bool {
        if allowance == 0.0 {
            return true;
        }
        let (now, mut buckets) = (Instant::now(), self.0.lock());
        // Before the table grows, forget those who have rested.
        if buckets.len() == buckets.capacity() {
            buckets.retain(|_, empty| *empty > now);
            let busy = buckets.len();
            buckets.reserve(busy);
        }
        let empty = buckets.entry(key).or_insert(now);
        let after = now.max(*empty) + period.mul_f64(cost / allowance);
        let fits = after <= now + burst;
        if fits {
            *empty = after;
        }
        fits
    }
}
