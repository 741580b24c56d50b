//! The module of the npm package: a verifier with no pages. Its JSON is typed in npm/index.d.ts.

use std::time::Duration;

use jiff::civil::Date;
use serde::Deserialize;
use serde_json::{Value, json};
use tapestry_client::calendar::{self, timestamp};
use tapestry_client::ledger::{Days, Scope};
use tapestry_client::{
    Answer, Client, Disclosure, Document, Error, Home, Link, Linked, Request, Result, kinds_named,
};
use tapestry_report::Report;
use tapestry_web::app::browser::{Bridge, connect};
use wasm_bindgen::prelude::*;

#[wasm_bindgen]
struct Verifier {
    client: Client,
    home: Home,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct Asking {
    note: String,
    account: Option<String>,
    since: Option<Date>,
    until: Option<Date>,
    kinds: Vec<String>,
    lifetime_days: Option<u16>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Expecting {
    request: Option<String>,
    page: Option<String>,
}

#[wasm_bindgen]
#[expect(unreachable_pub, reason = "wasm-bindgen exports only what is public")]
impl Verifier {
    #[wasm_bindgen(constructor)]
    pub fn new(bridge: &Bridge, network: &str, site: Option<String>) -> Result<Self, JsError> {
        let (mut client, home) = connect(bridge, network)?;
        if let Some(site) = site {
            client = client.with_site(&site);
        }
        // Now, so that the caller can store it before anything is asked.
        home.asker()?;
        Ok(Self { client, home })
    }

    pub async fn ask(&self, options: &str) -> Result<String, JsError> {
        let request = self.request(&serde_json::from_str(options)?)?;
        let link = self.client.url_of(&self.client.post_request(&request).await?).await?;
        let expires = timestamp(request.expires());
        let request = Document::Request(request.into()).to_string();
        Ok(json!({ "link": link, "request": request, "expires": expires }).to_string())
    }

    pub async fn answers(&self, link: &str) -> Result<String, JsError> {
        let Linked::Request(request) = self.client.follow(&link.parse()?).await? else {
            return Err(JsError::new("this is a standing link; give it to verify()"));
        };
        let verifier = self.home.verifier_of(&request, no_wallet)?;
        let mut outcomes = Vec::new();
        for answer in self.client.collect_answers(&verifier, &request).await? {
            outcomes.push(outcome(self.open(&answer, Some(&request)).await)?);
        }
        Ok(Value::from(outcomes).to_string())
    }

    pub async fn verify(&self, text: &str, options: &str) -> Result<String, JsError> {
        Ok(outcome(self.examine(text, &serde_json::from_str(options)?).await)?.to_string())
    }
}

impl Verifier {
    fn request(&self, asking: &Asking) -> Result<Request> {
        let (asker, network) = (self.home.asker()?, self.client.network());
        let all = calendar::all_until(calendar::now());
        let days = Days {
            since: asking.since.map_or(all.since, calendar::day),
            until: asking.until.map_or(all.until, calendar::day),
        };
        let scope = Scope { days, kinds: kinds_named(&asking.kinds.join(","))? };
        let lifetime = asking.lifetime_days.map(|days| Duration::from_hours(24) * days.into());
        let request = Request::new(
            &asker,
            network,
            scope,
            &asking.note,
            lifetime.unwrap_or(Request::USUAL_LIFETIME),
        )?;
        match &asking.account {
            Some(account) => request.naming(&asker, network, &account.parse()?),
            None => Ok(request),
        }
    }

    async fn examine(&self, text: &str, expecting: &Expecting) -> Result<Value> {
        let answer = match text.parse() {
            Err(Error::Mistake(_)) if Link::is_in(text) => {
                return self.open_standing(&text.parse()?, expecting).await;
            }
            answer => answer?,
        };
        let mistake = |why| Error::Mistake(format!("the request to expect is unusable: {why}"));
        let expected =
            expecting.request.as_deref().map(Document::request_in).transpose().map_err(mistake)?;
        self.open(&answer, expected.as_ref().and_then(Document::request)).await
    }

    async fn open(&self, answer: &Document, expected: Option<&Request>) -> Result<Value> {
        Ok(match self.client.open_answer(&self.home, no_wallet, answer, expected).await? {
            Answer::Granted { disclosure, .. } => self.verified(&disclosure, None),
            Answer::Declined { subject, answered, .. } => {
                json!({ "status": "declined", "subject": subject, "answered": timestamp(answered) })
            }
        })
    }

    async fn open_standing(&self, link: &Link, expecting: &Expecting) -> Result<Value> {
        // Or anybody's standing link would pass for the answer to a request.
        let (Linked::Standing(standing), None) =
            (self.client.follow(link).await?, &expecting.request)
        else {
            return Err(Error::Mistake(
                "a link is no answer to a request; give your own to answers()".into(),
            ));
        };
        let found = expecting.page.as_deref().map(str::parse).transpose()?;
        let (page, disclosure) = self.client.verify_standing(&standing, found.as_ref()).await?;
        Ok(self.verified(&disclosure, Some(page.to_string())))
    }

    fn verified(&self, disclosure: &Disclosure, page: Option<String>) -> Value {
        let report = Report::new(self.client.network(), disclosure);
        json!({ "status": "verified", "report": report.json(), "html": report.html(), "page": page })
    }
}

/// What was learnt of the evidence is a value. Only a failure to learn anything is thrown.
fn outcome(examined: Result<Value>) -> Result<Value> {
    match examined {
        Err(Error::Rejected(why)) if why.verdict() != "refused" => {
            Ok(json!({ "status": why.verdict(), "reason": why.to_string() }))
        }
        Err(why @ Error::Damaged) => Ok(json!({ "status": "damaged", "reason": why.to_string() })),
        other => other,
    }
}

fn no_wallet() -> Result<tapestry_client::Wallet> {
    Err(Error::Mistake("it answers a request by another key".into()))
}

fn main() {}
