//! Honest notices: codes, receipts, and advice on fraud.
//!
//! They use a scam's words, since scams imitate them. What tells them apart is that they leave the
//! reader nothing harmful to do.

use super::{Dictionary, Hit, Role, Scan, Sign};
use crate::text::{
    links::{Link, Owner},
    structures::Shape,
};

/// In a longer message, a notice's words could be cover for a story.
const LONGEST_BYTES: usize = 600;
/// Notices do say "verify your details" and "call us now", which cost less than this.
const GRAVE_ASK: f32 = 0.12;
/// How soon after "they will ask you to" a request is theirs, and not the sender's.
const REPORTED_REACH: usize = 12;

/// Whether a message is a notice, whose words are then not held against its sender.
pub(super) fn is_notice(dictionary: &Dictionary, text: &str, scan: &Scan<'_>) -> bool {
    let shows = |sign| scan.hits.iter().any(|hit| hit.term == dictionary.sign(sign));
    let holds = |shape| scan.holds(shape);
    if text.len() > LONGEST_BYTES
        || scan.links.iter().any(Link::is_doubtful)
        || [Shape::Email, Shape::Wallet, Shape::Fortune].into_iter().any(holds)
    {
        return false;
    }
    let are_plain = scan.links.iter().all(Link::is_plain);
    let leads_home = scan.links.iter().any(|link| link.owner == Owner::Organisation);
    // A receipt gives a helpline, and a link to an app. Elsewhere, either may be the whole point.
    let is_receipt = shows(Sign::ServiceNotice) && (are_plain || !shows(Sign::FollowLink));
    let is_advice = (leads_home || shows(Sign::FraudAdvice)) && are_plain && !holds(Shape::Phone);
    (is_receipt || is_advice) && !scan.hits.iter().any(|hit| is_request(dictionary, scan, hit))
}

fn is_request(dictionary: &Dictionary, scan: &Scan<'_>, hit: &Hit) -> bool {
    let term = dictionary.term(hit.term);
    let is_grave = hit.term == dictionary.sign(Sign::Money)
        || (term.role == Role::Ask && term.cost >= GRAVE_ASK);
    let is_link = scan.links.iter().any(|link| link.span == hit.span);
    let reports = |report: &Hit| {
        report.term == dictionary.sign(Sign::ReportedRequest)
            && (report.span.start..report.span.end + REPORTED_REACH).contains(&hit.span.start)
    };
    is_grave && !is_link && !scan.hits.iter().any(reports)
}
