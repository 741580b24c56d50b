//! Accounts at other hosts, which members have looked at and vouched for.
//!
//! A subject puts a [token](Application::token) in a profile and sends each member an
//! [`Application`]. Each signs its own [`Vouch`], the subject commits them as sealed records, and a
//! verifier tallies them into an [`Account`].

mod address;
mod month;
mod records;
mod statement;
mod tally;
#[cfg(test)]
mod tests;

pub use address::{Address, is_domain};
pub use month::{Month, Usage, Volume};
pub(crate) use records::{Accounts, name_kind};
pub use records::{KIND, kind};
pub use statement::{Application, MAX_MONTHS, Vouch};
pub use tally::{Account, FRESH_DAYS};
