//! WebFinger (RFC 7033). The domain in a handle need not be the server that holds the account.

use serde_json::Value;

use super::http::{Client, address, host_and_port};
use crate::json::{each, string};

/// Where an account is, and what it is called there.
pub(super) struct Home {
    pub(super) server: String,
    pub(super) name: String,
}

/// `None` if `domain` does not say, which leaves it to be asked for the account itself.
pub(super) fn home(client: &Client, domain: &str, name: &str) -> Option<Home> {
    let asked = address(domain)?;
    let resource = format!("acct:{name}@{}", host_and_port(&asked));
    let url = format!("{domain}/.well-known/webfinger");
    // The domain may be a mere website, which has no business with the token.
    let reply = client.anonymous().get(&url, &[("resource", &resource)], &[]).ok()?;
    let answer = reply.json().ok()?;

    let is_actor =
        |link: &&Value| link["rel"] == "self" && string(&link["type"]).contains("activity");
    let actor = address(string(&each(&answer["links"]).find(is_actor)?["href"]))?;
    let scheme =
        actor.scheme_str().filter(|it| *it == "https" || asked.scheme_str() == Some(it))?;
    let server = format!("{scheme}://{}", host_and_port(&actor));

    // The handle may be an alias, and its name somebody else's on that server. So the account's
    // own addresses come first.
    let name_in = |link: &Value| {
        let path = string(&link["href"]).strip_prefix(&server)?;
        Some(path.strip_prefix("/@").or(path.strip_prefix("/users/"))?.to_owned())
    };
    let subject =
        string(&answer["subject"]).strip_prefix("acct:").and_then(|it| it.split_once('@'));
    let name = each(&answer["links"]).find_map(name_in).or(subject.map(|(name, _)| name.into()))?;
    Some(Home { server, name })
}
