//! Calendar months, and what a member saw of each.

use std::fmt;

use borsh::{BorshDeserialize, BorshSerialize};
use jiff::civil::Date;
use tapestry_ledger::Day;

use crate::calendar;

/// A UTC month, counted from January 1970. It displays as `YYYY-MM`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize)]
pub struct Month(pub u16);

/// How much was posted in a month, in the pictures' three steps. Less evidence sorts first.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, BorshSerialize, BorshDeserialize,
)]
pub enum Volume {
    /// The host lends no dates for posts, or the member did not read that far back.
    #[default]
    Unknown,
    /// Nothing.
    Silent,
    /// One post.
    Few,
    /// Two to four.
    Some,
    /// Five or more.
    Many,
}

/// What is known of one month of an account.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, BorshSerialize, BorshDeserialize)]
pub struct Usage {
    /// How much was posted.
    pub volume: Volume,
    /// Whether half or more of its posts seem to be by another writer.
    pub unusual: bool,
}

impl Month {
    /// The month that holds `day`. Days before 1970 fall in the first.
    pub fn of(day: Day) -> Self {
        let date = calendar::date(day);
        let months = (i32::from(date.year()) - 1970) * 12 + i32::from(date.month()) - 1;
        Self(months.clamp(0, u16::MAX.into()) as u16)
    }

    /// Its first day.
    pub fn first_day(self) -> Date {
        jiff::civil::date(1970 + (self.0 / 12) as i16, (self.0 % 12) as i8 + 1, 1)
    }
}

impl fmt::Display for Month {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.first_day().strftime("%Y-%m"))
    }
}

impl Volume {
    /// The step for so many posts. The scale is fixed, so that two subjects can be compared.
    pub fn of(posts: u64) -> Self {
        match posts {
            0 => Self::Silent,
            1 => Self::Few,
            2..=4 => Self::Some,
            _ => Self::Many,
        }
    }

    /// Whether anything is known to have been posted.
    pub fn is_active(self) -> bool {
        self > Self::Silent
    }
}
