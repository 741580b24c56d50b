//! Links, their letters, and standing disclosures.

use tapestry_ledger::codec;

use super::{JUNE, Scene};
use crate::{Document, Error, Link, Linked, Page, Rejection, Standing, calendar::now};

#[test]
fn a_link_survives_a_chat_and_says_when_it_has_not() {
    let link = Scene::new().request.link();
    let url = format!("https://node.example.org/{link}");
    let (start, end) = url.split_at(url.len() - 9);
    for sent in [
        format!("Here: {url}. Thanks"),
        url.to_uppercase(),
        format!("{start}\u{200b}{end}"),
        format!("{start}%E2%80%8B{end}"),
        format!("<{start}\n{end}>"),
    ] {
        assert_eq!(sent.parse::<Link>().unwrap(), link, "{sent}");
    }
    assert!(matches!(start.parse::<Link>(), Err(Error::Damaged)));
    assert!(matches!(
        format!("{start}{}", end.replace(char::is_alphanumeric, "a")).parse::<Link>(),
        Err(Error::Damaged)
    ));
    assert!(!format!("{link:?}").contains(end));
}

#[test]
fn whoever_holds_a_link_can_neither_swap_its_request_nor_read_its_answers() {
    let (scene, other) = (Scene::new(), Scene::new());
    let link = scene.request.link();
    let contents = |scene: &Scene| codec::encode(&Linked::Request(scene.request.clone().into()));
    assert!(link.recognise(&contents(&scene)).is_some());
    assert!(link.recognise(&contents(&other)).is_none());

    let letter = link.contents_box().seal(&scene.network, &contents(&scene), now());
    assert_eq!(*link.contents_box().open(&letter.body.sealed).unwrap(), contents(&scene));
    assert!(link.answers_box().open(&letter.body.sealed).is_none());

    let answer = Document::Grant(scene.grant(&scene.request, JUNE).into());
    let sealed = scene.request.seal_answer(&answer).unwrap();
    assert_eq!(scene.request.unseal_answer(&scene.verifier, &sealed), Some(answer));
    assert_eq!(scene.request.unseal_answer(&scene.subject, &sealed), None);
}

#[test]
fn only_its_subject_can_publish_a_grant_and_only_for_its_page() {
    let scene = Scene::new();
    let page: Page = "example.org/roof".parse().unwrap();
    let request =
        |wallet| Standing::request(wallet, &scene.network, &page, JUNE, None, now()).unwrap();
    let publish = |wallet| {
        Standing::new(wallet, &scene.network, &page, scene.grant(&request(wallet), JUNE)).unwrap()
    };
    let own = publish(&scene.subject);
    assert_eq!(own.check(&scene.network), Ok(page.clone()));
    // A verifier who was granted what it dressed up as such a request.
    assert_eq!(publish(&scene.verifier).check(&scene.network), Err(Rejection::Tampered));

    let mut moved = codec::encode(&own);
    let at = moved.windows(4).rposition(|it| it == b"roof").unwrap();
    moved[at] = b'h';
    assert!(codec::decode::<Standing>(&moved).unwrap().check(&scene.network).is_err());
}

#[test]
fn a_page_is_told_from_its_neighbours_and_not_from_itself() {
    let page = |text: &str| text.parse::<Page>();
    let published = page("https://www.Example.org/fund?id=7").unwrap();
    for (found, is_same) in [
        ("http://example.org/fund/?utm_source=mail&id=7#top", true),
        ("example.org/fund?id=77", false),
        ("example.org/fund", false),
        ("example.org/fund2?id=7", false),
        ("example.org.example.net/fund?id=7", false),
    ] {
        assert_eq!(published.is_shown_at(&page(found).unwrap()), is_same, "{found}");
    }
    for unfit in [
        "",
        "javascript://a.b/",
        "https://example.org@example.net/",
        "ex\u{430}mple.org",
        "a.b/c d",
    ] {
        assert!(page(unfit).is_err(), "{unfit}");
    }
}
