//! Text as chats and keyboards leave it.

use super::{JUNE, Scene};
use crate::{Document, Error};

/// A grant whose text holds `--`, as about one in six does.
fn grant_with_two_hyphens(scene: &Scene) -> (Document, String) {
    let grants =
        std::iter::repeat_with(|| Document::Grant(scene.grant(&scene.request, JUNE).into()));
    grants.map(|it| (it.clone(), it.to_string())).find(|(_, text)| text.contains("--")).unwrap()
}

#[test]
fn what_a_chat_does_is_mended() {
    let scene = Scene::new();
    let (grant, text) = grant_with_two_hyphens(&scene);
    let request = Document::Request(scene.request.into());
    let unstopped = text.trim_end_matches('.');
    let spaced = |gap: &str| {
        Vec::from_iter(text.as_bytes().chunks(7).map(String::from_utf8_lossy)).join(gap)
    };
    for (mishap, sent) in [
        ("a lost stop", unstopped.to_owned()),
        ("a lost stop, and more words", format!("{unstopped}\nSent from my phone. Bye")),
        ("another mark for the stop", format!("({unstopped})")),
        ("capitals", text.replace("tapestry:1:grant", "Tapestry: 1:Grant")),
        ("zero-width spaces", spaced("\u{200b}")),
        ("soft hyphens", spaced("\u{ad}")),
        ("an em dash", text.replace("--", "\u{2014}")),
        ("an en dash", text.replace("--", "\u{2013}")),
        ("Markdown's escapes", text.replace('_', "\\_")),
        ("below its request", format!("> {request}\n\n{text}")),
        (
            "all at once",
            format!("> {request}\nT{} thanks", &unstopped[1..]).replace("--", "\u{2014}"),
        ),
    ] {
        assert_eq!(sent.parse::<Document>().ok().as_ref(), Some(&grant), "{mishap}");
    }
    assert_eq!(Document::request_in(&format!("{text}\n{request}")).unwrap(), request);
}

#[test]
fn text_that_is_cut_anywhere_or_loses_a_character_is_damaged_and_never_rejected() {
    let scene = Scene::new();
    let text = Document::Grant(scene.grant(&scene.request, JUNE).into()).to_string();
    let is_damaged = |text: &str| matches!(text.parse::<Document>(), Err(Error::Damaged));
    for at in "tapestry:1".len()..text.len() - 1 {
        assert!(is_damaged(&text[..at]), "cut at {at}");
    }
    for at in "tapestry:1:grant:".len()..text.len() - 1 {
        assert!(is_damaged(&format!("{}{}", &text[..at], &text[at + 1..])), "lost {at}");
    }
    let request = Document::Request(scene.request.into());
    assert!(is_damaged(&format!("{request}\n{}", &text[..200])), "it is not taken for its request");
}
