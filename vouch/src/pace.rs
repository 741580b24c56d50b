//! Keeps within each host's rate limit, for all the checks that are under way together.

use std::{
    collections::{HashMap, VecDeque},
    sync::Arc,
    time::{Duration, Instant},
};

use parking_lot::{Mutex, MutexGuard};

/// So many calls in any `period`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rate {
    pub(crate) calls: usize,
    pub(crate) period: Duration,
}

#[derive(Default)]
pub(crate) struct Paces(Mutex<HashMap<String, Arc<Pace>>>);

pub(crate) struct Pace {
    rate: Rate,
    slots: Mutex<Slots>,
    turn: Mutex<()>,
}

#[derive(Default)]
struct Slots {
    /// The times of the latest calls, made or booked, in order.
    taken: VecDeque<Instant>,
    /// Until when the host has asked us to stay away.
    closed_until: Option<Instant>,
}

impl Paces {
    pub(crate) fn of(&self, origin: &str, rate: Rate) -> Arc<Pace> {
        let mut paces = self.0.lock();
        // Strangers name the hosts, so those at rest are forgotten.
        paces.retain(|_, pace| Arc::strong_count(pace) > 1 || !pace.is_rested(Instant::now()));
        paces.entry(origin.into()).or_insert_with(|| Pace::new(rate).into()).clone()
    }
}

impl Pace {
    fn new(rate: Rate) -> Self {
        Self { rate, slots: Mutex::default(), turn: Mutex::default() }
    }

    /// Books the next time at which a call is allowed, unless that is past `deadline`.
    pub(crate) fn book(&self, now: Instant, deadline: Instant) -> Option<Instant> {
        let mut slots = self.slots.lock();
        let is_full = slots.taken.len() >= self.rate.calls;
        let freed =
            slots.taken.front().filter(|_| is_full).map(|oldest| *oldest + self.rate.period);
        let slot = [freed, slots.closed_until].into_iter().flatten().fold(now, Instant::max);
        if slot > deadline {
            return None;
        }
        if is_full {
            slots.taken.pop_front();
        }
        slots.taken.push_back(slot);
        Some(slot)
    }

    /// The host says that we are over its limit, whatever our own count is.
    pub(crate) fn close(&self, now: Instant, wait: Option<Duration>) {
        let wait = wait.unwrap_or(self.rate.period).min(self.rate.period);
        self.slots.lock().closed_until = Some(now + wait);
    }

    /// Long readings take turns. Interleaved, they would all run out of time together.
    pub(crate) fn take_turn(&self, deadline: Instant) -> Option<MutexGuard<'_, ()>> {
        self.turn.try_lock_until(deadline)
    }

    fn is_rested(&self, now: Instant) -> bool {
        let slots = self.slots.lock();
        slots.taken.back().is_none_or(|last| *last + self.rate.period < now)
            && slots.closed_until.is_none_or(|until| until < now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MINUTE: Duration = Duration::from_secs(60);

    #[test]
    fn no_period_holds_more_calls_than_the_host_allows() {
        let (pace, start) = (Pace::new(Rate { calls: 3, period: 5 * MINUTE }), Instant::now());
        let book = |minute: u32| {
            let slot = pace.book(start + minute * MINUTE, start + 12 * MINUTE)?;
            Some((slot - start).as_secs() / 60)
        };
        let booked = [0, 1, 2, 2, 2, 2, 2, 2, 2, 2].map(book);
        assert_eq!(booked[..9], [0, 1, 2, 5, 6, 7, 10, 11, 12].map(Some));
        assert_eq!(booked[9], None);
    }

    #[test]
    fn a_host_that_asks_us_to_wait_is_obeyed_for_one_period_at_most() {
        let (pace, now) = (Pace::new(Rate { calls: 3, period: 5 * MINUTE }), Instant::now());
        for (asked, kept) in [(2, 2), (1000, 5)] {
            pace.close(now, Some(asked * MINUTE));
            assert_eq!(pace.book(now, now + 9 * MINUTE), Some(now + kept * MINUTE));
        }
    }
}
