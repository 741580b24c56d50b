//! GitHub lends the day on which an account was made. Commits and imported issues take any date.

use std::time::Duration;

use crate::{
    Refusal,
    fetch::{UNEXPECTED, Visit},
    pace::Rate,
    profile::{Profile, require_token, time_in},
};

const HOUR: Duration = Duration::from_secs(60 * 60);
const ANONYMOUS: Rate = Rate { calls: 60, period: HOUR };
const WITH_TOKEN: Rate = Rate { calls: 5000, period: HOUR };

pub(crate) fn read(
    visit: Visit<'_>,
    api: &str,
    access_token: Option<&str>,
    name: &str,
    token: &str,
) -> Result<Profile, Refusal> {
    let rate = if access_token.is_some() { WITH_TOKEN } else { ANONYMOUS };
    let api = visit.listed(api, rate).with_token(access_token);
    let user = api.get(&format!("/users/{name}"), &[])?.ok_or(Refusal::NoAccount)?;
    let id = user["id"].as_u64().ok_or(UNEXPECTED)?;
    require_token(token, [&user["bio"]])?;
    Ok(Profile {
        host: "github.com".into(),
        id: id.to_string(),
        created: Some(time_in(&user["created_at"]).ok_or(UNEXPECTED)?),
        posts: Vec::new(),
        counted_from: None,
    })
}
