//! From what an export holds to what the SDK commits.

use tapestry_client::Activity;
use tapestry_import::Export;

/// The export's activities that are to become evidence: the public ones, and the rest if `private`.
pub fn evidence(export: &Export, private: bool) -> Vec<Activity> {
    let wanted = export.activities.iter().filter(|activity| private || !activity.is_private());
    wanted
        .map(|it| Activity::new(it.time, &it.kind, &it.text).identified_by(it.identity()))
        .collect()
}
