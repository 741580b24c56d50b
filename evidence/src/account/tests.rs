//! What members who sign anything, and a subject who commits anything, can get past a verifier.

use tapestry_ledger::{
    Day, Genesis, Hash, MAX_SEALED_BYTES, Member, Network, Roster, SecretKey, Signed, Time,
};

use super::{Account, Address, Application, MAX_MONTHS, Month, Usage, Volume, Vouch};
use crate::Wallet;

/// 20 December 2026.
const TODAY: Day = Day(20_807);
const MARCH_2017: Month = Month(47 * 12 + 2);

struct Scene {
    network: Network,
    subject: Wallet,
}

fn key(member: u8) -> SecretKey {
    SecretKey::from_seed(&[member; 32])
}

fn roster(members: impl IntoIterator<Item = u8>) -> Roster {
    let member =
        |n| Member { name: format!("m{n}"), key: key(n).public(), address: "/memory/1".into() };
    Roster { epoch: 0, members: members.into_iter().map(member).collect(), incoming: None }
}

impl Scene {
    fn new() -> Self {
        let genesis = Genesis {
            version: 1,
            name: "test".into(),
            time: Time(0),
            block_interval_ms: 1000,
            min_difficulty: 1,
            replicas: 1,
            members: roster(0..4).members,
            rehearsal: None,
        };
        Self { network: Network::new(genesis).unwrap(), subject: Wallet::generate().unwrap() }
    }

    /// An honest statement on an account of this month, after `change`.
    fn signed(&self, member: u8, change: impl FnOnce(&mut Vouch)) -> Signed<Vouch> {
        let mut vouch = Vouch {
            subject: self.subject.subject(),
            host: "social.example".into(),
            name: Hash([1; 32]),
            alias: Hash([member; 32]),
            created: Some(Month::of(TODAY)),
            months: vec![Usage { volume: Volume::Few, unusual: false }],
            keys: 1,
            held_since: TODAY,
            day: TODAY,
        };
        change(&mut vouch);
        Signed::new(&key(member), &self.network, vouch)
    }

    fn honest(&self, members: impl IntoIterator<Item = u8>) -> Vec<Signed<Vouch>> {
        members.into_iter().map(|member| self.signed(member, |_| {})).collect()
    }

    fn tally(&self, roster: &Roster, statements: Vec<Signed<Vouch>>) -> Option<Account> {
        Account::vouched_by(
            &self.network,
            self.subject.subject(),
            roster,
            TODAY.start(),
            statements,
        )
    }
}

#[test]
fn fewer_than_a_third_add_no_age_and_take_none_away_in_any_quorum() {
    let scene = Scene::new();
    let older: fn(&mut Vouch) = |vouch| {
        vouch.created = Some(MARCH_2017);
        vouch.months = vec![Usage { volume: Volume::Many, unusual: false }; 118];
        vouch.held_since = Day(17_000);
        vouch.host = "a.example".into();
    };
    let worse: fn(&mut Vouch) = |vouch| {
        vouch.created = None;
        vouch.months = vec![Usage { volume: Volume::Silent, unusual: true }];
        vouch.host = "z.example".into();
    };
    for size in 1..=13 {
        let (members, liars) = (roster(0..size), (size - 1) / 3);
        for (signers, lie) in (size * 2 / 3 + 1..=size).flat_map(|n| [(n, older), (n, worse)]) {
            let lies = (0..liars).map(|liar| scene.signed(liar, lie));
            let told = scene.tally(&members, lies.chain(scene.honest(liars..signers)).collect());
            let truth = scene.tally(&members, scene.honest(0..signers)).unwrap();
            assert_eq!(Account { statements: truth.statements.clone(), ..told.unwrap() }, truth);
        }
        assert_eq!(scene.tally(&members, scene.honest(0..size * 2 / 3)), None);
    }
}

#[test]
fn one_honest_member_is_enough_to_show_a_second_key() {
    // Members 0, 1 and 2 saw the first key, and 0 lies. The buyer leaves 1 out, and must take 2.
    let (scene, members) = (Scene::new(), roster(0..4));
    let statements = [scene.honest([0, 3]), vec![scene.signed(2, |vouch| vouch.keys = 2)]].concat();
    let account = scene.tally(&members, statements).unwrap();
    assert_eq!(account.without_outliers(&scene.network, &members, TODAY.start()).keys, 2);
}

#[test]
fn one_liar_cannot_make_an_account_look_bought() {
    let (scene, members) = (Scene::new(), roster(0..4));
    let statements = [scene.honest(0..3), vec![scene.signed(3, |vouch| vouch.keys = 9)]].concat();
    let account = scene.tally(&members, statements).unwrap();
    let account = account.without_outliers(&scene.network, &members, TODAY.start());
    assert_eq!((account.keys, account.members), (1, 3));
}

#[test]
fn no_borrowed_replayed_or_forged_statement_completes_a_quorum() {
    let (scene, members) = (Scene::new(), roster(0..4));
    let completes =
        |third| scene.tally(&members, [scene.honest(0..2), vec![third]].concat()).is_some();
    assert!(completes(scene.signed(2, |_| {})));

    let stranger = Wallet::generate().unwrap().subject();
    assert!(!completes(scene.signed(2, |vouch| vouch.subject = stranger)), "another key's");
    assert!(!completes(scene.signed(2, |vouch| vouch.name = Hash([2; 32]))), "another account's");
    assert!(!completes(scene.signed(1, |vouch| vouch.keys = 2)), "one member twice");
    let on = |day| move |vouch: &mut Vouch| (vouch.day, vouch.held_since) = (Day(day), Day(day));
    assert!(!completes(scene.signed(2, on(TODAY.0 - 8))), "an old one, committed again");
    assert!(!completes(scene.signed(2, on(TODAY.0 + 2))), "one for later");
    let mut altered = scene.signed(2, |_| {});
    altered.body.created = Some(MARCH_2017);
    assert!(!completes(altered));
    let elsewhere =
        Network::new(Genesis { time: Time(1), ..scene.network.genesis().clone() }).unwrap();
    assert!(!completes(Signed::new(&key(2), &elsewhere, scene.signed(2, |_| {}).body)));
}

#[test]
fn an_ex_members_signature_does_not_count() {
    let scene = Scene::new();
    assert!(scene.tally(&roster(0..4), scene.honest(0..3)).is_some());
    assert_eq!(scene.tally(&roster(1..5), scene.honest(0..3)), None);
}

#[test]
fn a_token_serves_one_key_and_one_account() {
    let (scene, other) = (Scene::new(), Wallet::generate().unwrap());
    let [mine, yours] = ["@me@social.example", "@you@social.example"].map(|it| it.parse().unwrap());
    let token = |wallet: &Wallet, address| wallet.account_token(&scene.network, address).unwrap();
    assert_eq!(token(&scene.subject, &mine), token(&scene.subject, &mine));
    assert_ne!(token(&scene.subject, &mine), token(&scene.subject, &yours));
    // Not even with the salt, which every member is told.
    let application = Application::new(&scene.subject, &scene.network, &mine).unwrap();
    assert_ne!(application.token(&scene.network, other.subject()), token(&scene.subject, &mine));
}

#[test]
fn the_largest_statement_fits_in_a_record() {
    let scene = Scene::new();
    let domain = format!("{0}.{0}.{0}.{1}", "a".repeat(63), "b".repeat(61));
    let address = format!("@{}@{domain}", "n".repeat(64)).parse().unwrap();
    let largest = scene.signed(0, |vouch| {
        (vouch.host, vouch.months) = (domain, vec![Usage::default(); MAX_MONTHS]);
    });
    let account = scene.tally(&roster(0..1), vec![largest]).unwrap();
    let records = scene.subject.seal_account(&scene.network, &address, &account, TODAY).unwrap();
    assert!(records[0].sealed.len() <= MAX_SEALED_BYTES);
}

#[test]
fn an_address_is_a_name_and_never_a_url() {
    for (typed, meant) in [
        (" @Me@Social.Example ", "@me@social.example"),
        ("me@social.example", "@me@social.example"),
        ("https://social.example/@me/", "@me@social.example"),
        ("Bluesky: @me.bsky.social", "bluesky:me.bsky.social"),
        ("https://bsky.app/profile/me.bsky.social", "bluesky:me.bsky.social"),
        ("https://github.com/Me-2", "github:me-2"),
    ] {
        assert_eq!(typed.parse::<Address>().unwrap().to_string(), meant);
    }
    let hosts = [
        "localhost",
        "127.0.0.1",
        "0x7f.0x1",
        "[::1]",
        "a.example:8080",
        "a.example/x",
        "a@b.example",
        "a..example",
        "é.example",
    ];
    let others = [
        "",
        "me",
        "github:",
        "github:..",
        "github:a/b",
        "github:a?b",
        "bluesky:did:web:a.example",
        "@a&b@c.example",
    ];
    for wrong in hosts.map(|host| format!("@me@{host}")).into_iter().chain(others.map(String::from))
    {
        assert!(wrong.parse::<Address>().is_err(), "{wrong}");
    }
}
