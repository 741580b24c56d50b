//! A source, with the user's choices about it.

use std::{fs, path::PathBuf, time::Duration};

use jiff::{Timestamp, tz::TimeZone};
use serde::{Deserialize, Serialize};
use tapestry_import::{
    DateOrder, Options,
    text::Encoding,
    watch::{Authorities, Poller, Source},
};

use crate::{Result, error::about};

const LOCAL_INTERVAL: Duration = Duration::from_secs(10);
const REMOTE_INTERVAL: Duration = Duration::from_secs(5 * 60);

const DATE_ORDERS: [(DateOrder, &str); 3] =
    [(DateOrder::DayFirst, "dmy"), (DateOrder::MonthFirst, "mdy"), (DateOrder::YearFirst, "ymd")];

/// A source that is followed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Followed {
    /// Where to look.
    pub source: Source,
    /// Whether its private items are committed too.
    pub private: bool,
    /// A file that holds a Mastodon access token. It is read at every poll.
    pub token_file: Option<PathBuf>,
    me: Vec<String>,
    #[serde(with = "jiff::fmt::serde::tz::optional")]
    timezone: Option<TimeZone>,
    date_order: Option<String>,
    encoding: Option<String>,
    /// Names its cursor, so a source that is added again is read from its start.
    added: Timestamp,
}

impl Followed {
    /// The public items of `source`, read with `options`.
    pub fn new(source: Source, options: Options) -> Self {
        let date_order = DATE_ORDERS.iter().find(|(order, _)| Some(*order) == options.date_order);
        Self {
            source,
            private: false,
            token_file: None,
            me: options.me,
            timezone: options.timezone,
            date_order: date_order.map(|(_, name)| name.to_string()),
            encoding: options.encoding.map(|encoding| encoding.name().into()),
            added: Timestamp::now(),
        }
    }

    /// Fetches a page of posts and keeps nothing, to learn of a mistake while the user is there.
    pub fn try_out(&self) -> Result<()> {
        self.try_out_trusting(&Authorities::default())
    }

    /// The same, with other certificate authorities than the system's.
    pub fn try_out_trusting(&self, authorities: &Authorities) -> Result<()> {
        Ok(self.poller(authorities)?.try_out()?)
    }

    pub(crate) fn poller(&self, authorities: &Authorities) -> Result<Poller> {
        let mut poller = Poller::new(self.source.clone(), self.options()).trusting(authorities);
        if let Some(path) = &self.token_file {
            poller = poller.with_token(fs::read_to_string(path).map_err(about(path))?);
        }
        Ok(poller)
    }

    pub(crate) fn usual_interval(&self) -> Duration {
        match self.source {
            Source::Git { .. } | Source::Folder { .. } => LOCAL_INTERVAL,
            _ => REMOTE_INTERVAL,
        }
    }

    pub(crate) fn cursor_name(&self) -> String {
        format!("{}.json", self.added.as_nanosecond())
    }

    fn options(&self) -> Options {
        Options {
            me: self.me.clone(),
            timezone: self.timezone.clone(),
            date_order: self.date_order.as_ref().and_then(|name| name.parse().ok()),
            encoding: self.encoding.as_ref().and_then(|name| Encoding::for_label(name.as_bytes())),
            ..Options::default()
        }
    }
}
