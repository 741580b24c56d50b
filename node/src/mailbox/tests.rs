use tapestry_ledger::{Genesis, Member, Network, SecretKey, Signed};

use super::*;
use crate::health::real_time;

const DAY: Duration = Duration::from_hours(24);

fn letter(of_box: u8, sealed: Vec<u8>, expires: Time) -> Verified<Letter> {
    let key = SecretKey::from_seed(&[of_box; 32]);
    let address = "/ip4/127.0.0.1/tcp/1".into();
    let network = Network::new(Genesis {
        version: Genesis::VERSION,
        name: "test".into(),
        time: Time(0),
        block_interval_ms: 1000,
        min_difficulty: 1,
        replicas: 1,
        members: vec![Member { name: "one".into(), key: key.public(), address }],
        rehearsal: None,
    })
    .unwrap();
    Verified::new(Signed::new(&key, &network, Letter { expires, sealed }), &network).unwrap()
}

#[test]
fn letters_outlast_a_restart_in_order_and_once_each() {
    let (folder, now) = (tempfile::tempdir().unwrap(), real_time());
    let mut mailbox = Mailbox::open(folder.path().into(), 1 << 20).unwrap();
    let letters = Vec::from_iter((0..12).map(|it| letter(1, vec![it], now.plus(DAY))));
    letters.iter().chain(&letters).for_each(|it| mailbox.keep(it, now).unwrap());
    fs::write(folder.path().join("notes.txt"), "the operator's own").unwrap();

    let mut mailbox = Mailbox::open(folder.path().into(), 1 << 20).unwrap();
    let address = letters[0].signer;
    assert_eq!(mailbox.collect(address, 0, 2, now), (vec![vec![0], vec![1]], true));
    assert_eq!(mailbox.collect(address, 9, 9, now), (vec![vec![9], vec![10], vec![11]], false));
}

#[test]
fn a_letter_goes_when_it_expires_or_is_long_unread_and_frees_its_room() {
    let (folder, now) = (tempfile::tempdir().unwrap(), real_time());
    let mut mailbox = Mailbox::open(folder.path().into(), 3 * BLOCK_BYTES).unwrap();
    let [brief, read, unread, late] = [(1, 7), (2, 9999), (3, 9999), (4, 9999)]
        .map(|(of_box, days)| letter(of_box, vec![of_box], now.plus(DAY * days)));
    [&brief, &read, &unread].into_iter().for_each(|it| mailbox.keep(it, now).unwrap());
    assert!(matches!(mailbox.keep(&late, now), Err(Refusal::Full)));

    let later = now.plus(DAY * 300);
    assert!(matches!(mailbox.keep(&brief, later), Err(Refusal::Expired)));
    assert!(mailbox.collect(brief.signer, 0, 1, later).0.is_empty());
    assert_eq!(mailbox.collect(read.signer, 0, 1, later).0, [[2]]);

    let (mut mailbox, latest) =
        (Mailbox::open(mailbox.folder, mailbox.room).unwrap(), later.plus(DAY * 300));
    mailbox.sweep(latest);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    assert_eq!(mailbox.collect(read.signer, 0, 1, latest).0, [[2]]);
    mailbox.keep(&late, latest).unwrap();
}

#[test]
fn one_box_cannot_take_the_mailbox_and_a_page_fits_one_message() {
    let (folder, now) = (tempfile::tempdir().unwrap(), real_time());
    let mut mailbox = Mailbox::open(folder.path().into(), 1 << 30).unwrap();
    let largest = |fill| letter(1, vec![fill; MAX_LETTER_BYTES], now.plus(DAY));
    (0..4).for_each(|fill| mailbox.keep(&largest(fill), now).unwrap());
    assert!(matches!(mailbox.keep(&largest(4), now), Err(Refusal::BoxFull)));
    mailbox.keep(&letter(2, vec![0], now.plus(DAY)), now).unwrap();
    let (page, more) = mailbox.collect(largest(0).signer, 0, 9, now);
    assert_eq!((page.len(), more), (1, true));
}
