//! Says why no node answered, and what to do about it.

use std::{collections::BTreeMap, error::Error, fmt, io, iter};

use tonic::{Code, Status};

/// The nodes that gave no answer, by the reason.
#[derive(Default)]
pub(crate) struct Silences(BTreeMap<String, Vec<String>>);

impl Silences {
    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn add(&mut self, node: String, status: &Status) {
        self.0.entry(explain(status)).or_default().push(node);
    }
}

impl fmt::Display for Silences {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0.is_empty() {
            return f.write_str("the network file lists none; add one, or pass --node");
        }
        let lines = self.0.iter().map(|(why, nodes)| format!("{}: {why}", nodes.join(", ")));
        f.write_str(&lines.collect::<Vec<_>>().join(". "))
    }
}

pub(crate) fn explain(status: &Status) -> String {
    // The status itself may say only "transport error".
    let root = iter::successors(status.source(), |&cause| cause.source()).last();
    let cause = root.map_or_else(|| status.message().into(), ToString::to_string);
    let kind = root.and_then(|root| root.downcast_ref()).map(io::Error::kind);
    let cure = if status.code() == Code::Unauthenticated {
        "set TAPESTRY_TOKENS=URL=TOKEN"
    } else if let Some(kind) = kind.filter(|_| cause.contains("(os error")) {
        return match kind {
            io::ErrorKind::ConnectionRefused => "no node is running there".into(),
            kind => format!("the connection failed ({kind}); check that you are online"),
        };
    } else if cause.contains("UnknownIssuer") {
        "put the certificate of its authority in TAPESTRY_CA"
    } else if cause.contains("CaUsedAsEndEntity") {
        "its operator must serve a certificate that is marked CA:FALSE"
    } else {
        return cause;
    };
    format!("{cause}; {cure}")
}
