//! What a subject who signs anything can and cannot get past a verifier.

mod links;
mod mending;

use std::{
    collections::{BTreeMap, BTreeSet},
    time::Duration,
};

use jiff::Timestamp;
use tapestry_encoder::{ModelId, Vector};
use tapestry_ledger::{
    Day, Days, Found, Genesis, History, Invalid, Member, Network, Scope, Signed, Time,
};

use crate::{
    Activity, Detector, Disclosure, Document, Grant, Rejection, Request, Wallet, calendar::now,
    grant::Secrets,
};

struct Scene {
    network: Network,
    subject: Wallet,
    verifier: Wallet,
    request: Request,
}

const JUNE: Scope =
    Scope { days: Days { since: Day(19_875), until: Day(19_904) }, kinds: BTreeSet::new() };

impl Scene {
    fn new() -> Self {
        let [subject, verifier] = [(); 2].map(|()| Wallet::generate().unwrap());
        let members =
            vec![Member { name: "a".into(), key: subject.subject(), address: "/memory/1".into() }];
        let genesis = Genesis {
            version: 1,
            name: "test".into(),
            time: Time(0),
            block_interval_ms: 1000,
            min_difficulty: 1,
            replicas: 1,
            members,
            rehearsal: None,
        };
        let network = Network::new(genesis).unwrap();
        let request =
            Request::new(&verifier, &network, JUNE, "", Duration::from_secs(3600)).unwrap();
        Self { network, subject, verifier, request }
    }

    fn grant(&self, request: &Request, scope: Scope) -> Grant {
        let secrets = Secrets { keys: BTreeMap::new(), dossier: None, lost: Default::default() };
        Grant::new(&self.subject, &self.network, request.clone(), scope, &secrets, now()).unwrap()
    }

    fn refusal(&self, grant: &Grant) -> Option<Rejection> {
        grant.open(&self.network, &self.verifier, Some(&self.request), now()).err()
    }

    /// Opens a record of `time` with the key for another day or kind, after `spoil`.
    fn open(
        &self,
        time: &str,
        key_day: i32,
        key_kind: &str,
        spoil: fn(&mut Found),
    ) -> Result<Disclosure, Rejection> {
        let activity = Activity::new(time.parse().unwrap(), "post", "words");
        let metadata = self.subject.metadata(&self.network, &activity).unwrap();
        let key = self.subject.day_key(
            &self.network,
            Day(metadata.day.0 + key_day),
            &key_kind.parse().unwrap(),
        );
        let record = self.subject.seal(
            &self.network,
            metadata,
            activity.time,
            Vector { model: ModelId([7; 8]), bytes: vec![1, 2, 3] },
        );
        let mut found = Found {
            place: 3,
            id: Default::default(),
            witnessed: now(),
            metadata: record.metadata,
            sealed: Some(record.sealed),
        };
        spoil(&mut found);
        let history = History { records: vec![found], ..History::default() };
        Disclosure::open(self.subject.subject(), Scope::ALL, history, Detector::embedded(), |_| {
            Ok(Some(key.clone()))
        })
    }
}

#[test]
fn a_key_opens_its_own_day_and_kind_and_no_other() {
    let scene = Scene::new();
    for time in ["2024-06-05T00:00:00Z", "2024-06-05T23:59:59.9Z", "1969-12-31T23:59:59.5Z"] {
        let opened = &scene.open(time, 0, "post", |_| {}).unwrap().evidence[0];
        let whole_seconds: Timestamp = time.replace(".9", "").replace(".5", "").parse().unwrap();
        assert_eq!(
            (opened.claimed, opened.model, opened.is_late()),
            (whole_seconds, ModelId([7; 8]), true)
        );
        for (day, kind) in [(1, "post"), (-1, "post"), (0, "reply")] {
            assert_eq!(
                scene.open(time, day, kind, |_| {}).err(),
                Some(Rejection::WrongKey { place: 3 })
            );
        }
    }
}

#[test]
fn a_record_must_hold_a_time_on_the_day_that_it_claims() {
    let scene = Scene::new();
    let spoilers: [fn(&mut Found); 3] = [
        |found| found.metadata.day.0 -= 400,
        |found| found.sealed.as_mut().unwrap()[70] ^= 1,
        |found| found.sealed = Some(vec![1]),
    ];
    for spoil in spoilers {
        assert_eq!(
            scene.open("2024-06-05T12:00:00Z", 0, "post", spoil).err(),
            Some(Rejection::Garbled { place: 3 })
        );
    }
}

#[test]
fn a_grant_is_bound_to_its_request_its_verifier_and_its_time() {
    let scene = Scene::new();
    let grant = scene.grant(&scene.request, JUNE);
    assert_eq!(scene.refusal(&grant), None);
    let stranger = Wallet::generate().unwrap();
    assert_eq!(
        grant.open(&scene.network, &stranger, None, now()).err(),
        Some(Rejection::OtherVerifier(scene.verifier.subject()))
    );
    assert_eq!(
        grant.open(&Scene::new().network, &scene.verifier, None, now()).err(),
        Some(Rejection::OtherNetwork)
    );
    assert_eq!(
        scene.refusal(&scene.grant(&scene.request, Scope::ALL)),
        Some(Rejection::BeyondRequest)
    );

    let earlier = Request::new(&scene.verifier, &scene.network, JUNE, "", Duration::ZERO).unwrap();
    let mut old = scene.grant(&earlier, JUNE);
    assert_eq!(scene.refusal(&old), Some(Rejection::Replayed));

    // Nor can the subject stretch it by signing a later expiry.
    old.permit.body.expires = Time(u64::MAX);
    old.permit = Signed::new(scene.subject.key(), &scene.network, old.permit.body);
    old.id = old.permit.id(&scene.network);
    assert_eq!(
        old.open(&scene.network, &scene.verifier, None, now()).err(),
        Some(Invalid::Expired.into())
    );

    old.terms.request = scene.request.clone();
    assert_eq!(scene.refusal(&old), Some(Rejection::Tampered));
}

#[test]
fn no_character_of_a_grant_can_be_changed() {
    let scene = Scene::new();
    let text = Document::Grant(scene.grant(&scene.request, JUNE).into()).to_string();
    // The case of what comes before is mended.
    for at in "tapestry:1:grant:".len()..text.len() {
        let mut changed = text.clone();
        changed.replace_range(at..=at, if &text[at..=at] == "A" { "B" } else { "A" });
        if let Ok(Document::Grant(grant)) = changed.parse() {
            assert!(scene.refusal(&grant).is_some(), "character {at}");
        }
    }
}

#[test]
fn a_document_survives_mail_and_windows() {
    let document = Document::Request(Scene::new().request.into());
    let text = document.to_string();
    let lines: Vec<_> = text
        .as_bytes()
        .chunks(72)
        .map(|line| format!("> {}\r\n", str::from_utf8(line).unwrap()))
        .collect();
    let mailed = format!("About tapestry: here it is.\r\n{}Regards", lines.concat());
    let utf16: Vec<_> =
        format!("\u{feff}{mailed}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, utf16).unwrap();
    assert_eq!(Document::load(file.path()).unwrap(), document);
    assert!(text[..100].parse::<Document>().unwrap_err().to_string().contains("cut short"));
}

#[test]
fn one_post_gives_each_wallet_a_vector_of_its_own() {
    let Scene { network, subject, verifier, .. } = Scene::new();
    let time = Timestamp::from_second(1_700_000_000).unwrap();
    let posts = [Activity::new(time, "post", "Planted the leeks today.")];
    let vector = |wallet: &Wallet| {
        let encoder = crate::Encoder::embedded().unwrap();
        let record = wallet.seal_all(&network, encoder, &posts).unwrap().remove(0);
        let key = wallet.day_key(&network, record.metadata.day, &record.metadata.kind);
        crate::seal::open(&key, record.metadata.day, &record.sealed).unwrap().1.bytes
    };
    assert_eq!(vector(&subject), vector(&subject));
    let same = vector(&subject).into_iter().zip(vector(&verifier)).filter(|(a, b)| a == b);
    assert!(same.count() < vector(&subject).len() / 4);
}

/// The encoder's own tests pin what a secret does to a vector. This pins the wallet's secret.
#[test]
fn a_phrase_gives_the_rotation_that_it_gave_in_the_first_release() {
    let wallet = Wallet::from_phrase(&format!("{}art", "abandon ".repeat(23))).unwrap();
    let released = data_encoding::HEXLOWER
        .decode(b"faa1cef34c82f656de04555869a8f6252731741722b0252419632b3b5e6bd0dd")
        .unwrap();
    let network = Scene::new().network;
    let post = Activity::new(Timestamp::UNIX_EPOCH, "post", "Planted the leeks today.");
    let encoder = crate::Encoder::embedded().unwrap();
    let posts = [tapestry_encoder::Post { time: 0, text: &post.text }];
    let expected = encoder.keyed(&released.try_into().unwrap()).encode(&posts).unwrap().remove(0);

    let record = wallet.seal_all(&network, encoder, &[post]).unwrap().remove(0);
    let key = wallet.day_key(&network, record.metadata.day, &record.metadata.kind);
    assert_eq!(crate::seal::open(&key, Day(0), &record.sealed).unwrap().1, expected);
}

#[test]
fn private_activities_share_a_rotation_that_public_ones_do_not_have() {
    let Scene { network, subject, .. } = Scene::new();
    let said = |kind| Activity::new(Timestamp::UNIX_EPOCH, kind, "Planted the leeks today.");
    let activities = [
        said("post"),
        said("message"),
        said("reply"),
        said("email"),
        said("post").private_if(true),
    ];
    let records = subject.seal_all(&network, crate::Encoder::embedded().unwrap(), &activities);
    let vectors = Vec::from_iter(records.unwrap().iter().map(|record| {
        let key = subject.day_key(&network, Day(0), &record.metadata.kind);
        crate::seal::open(&key, Day(0), &record.sealed).unwrap().1.bytes
    }));
    let [post, message, reply, email, for_friends] = &vectors[..] else { panic!("five vectors") };
    assert!(post == reply && message == email && message == for_friends);
    assert_ne!(post[..3], message[..3], "the first release tells series apart by these bytes");
    assert!(post.iter().zip(message).filter(|(a, b)| a == b).count() < post.len() / 4);
}

/// Found by search: this wallet's first choice of private rotation has its public rotation's tag.
#[test]
fn the_private_rotation_never_passes_for_the_public_one() {
    let wallet =
        Wallet::from_phrase(&format!("{}absent flat argue", "abandon ".repeat(21))).unwrap();
    let encoder = crate::Encoder::embedded().unwrap();
    let choice =
        |attempt: u32| encoder.keyed_privately(&wallet.derive("private rotation", &attempt));
    assert!(choice(0).is_compared_with(&wallet.keyed(encoder, false)));
    assert!(choice(1).is_compared_with(&wallet.keyed(encoder, true)));
    assert!(!choice(1).is_compared_with(&choice(0)));
}
