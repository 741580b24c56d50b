//! Teaching the guard a language. The conversations are generated.

use std::io::Cursor;

use rand::{SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use tapestry_guard::{Label, Model, Training, Vault};

use crate::support::*;

const COMMON: &str = "ich du wir und nicht bitte heute morgen noch mir dir das ist mein dein";
const SCAM: &str = "überweisen dringend konto gesperrt gewinn gebühr sofort geld bestätigen karte";
const ORDINARY: &str = "kuchen garten spazieren wetter kino abendessen schule hund zug urlaub";

/// Eighty conversations of each label, with `length` messages of words drawn at random.
fn training(lists: [&str; 3], joint: &str, length: usize) -> Training {
    let (mut training, mut random) = (Training::new(" DE ").unwrap(), ChaCha8Rng::seed_from_u64(4));
    for (label, own) in [(Label::Scam, lists[1]), (Label::Ordinary, lists[2])].repeat(80) {
        let words = Vec::from_iter(lists[0].split(' ').chain(own.split(' ')));
        let mut text = || Vec::from_iter(words.sample(&mut random, 12).copied()).join(joint);
        let texts = Vec::from_iter((0..length).map(|_| text()));
        training.add(chat("sms", "a", 0, &Vec::from_iter(texts.iter().map(|it| &**it))), label);
    }
    training
}

fn verdicts(model: Option<Model>, texts: [&str; 2]) -> Vec<(bool, bool)> {
    let mut memory = strangers(texts);
    model.into_iter().for_each(|model| memory.preferences.add_model(model));
    review_in_full(&memory).contacts().iter().map(|it| (it.checked, it.warned)).collect()
}

#[test]
fn data_alone_adds_a_language() {
    let texts = [
        "Dein Konto ist gesperrt, bitte sofort die Gebühr überweisen und Karte bestätigen",
        "Wir gehen heute mit dem Hund spazieren und morgen ins Kino",
    ];
    assert_eq!(verdicts(None, texts), [(false, false); 2]);
    for length in [1, 4] {
        let trained = training([COMMON, SCAM, ORDINARY], " ", length).run().unwrap();
        assert!(trained.scams.warned >= 72 && trained.ordinary.warned == 0, "{:?}", trained.scams);
        assert_eq!(verdicts(Some(trained.model), texts), [(true, true), (true, false)], "{length}");
    }
}

#[test]
fn so_it_does_for_a_script_without_spaces() {
    let lists = [
        "我 你 的 了 请 今天 明天 我们 一下 是",
        "转账 账户 冻结 中奖 手续费 立即 验证 银行卡",
        "吃饭 公园 散步 天气 电影 学校 火车 蛋糕",
    ];
    let model = training(lists, "", 1).run().unwrap().model;
    let texts = ["你的账户冻结了，请立即转账手续费", "今天天气好，我们去公园散步"];
    assert_eq!(verdicts(Some(model), texts), [(true, true), (true, false)]);
}

#[test]
fn a_model_is_repeatable_and_survives_its_file_and_the_vault() {
    let [model, again] =
        [(); 2].map(|()| training([COMMON, SCAM, ORDINARY], " ", 1).run().unwrap().model);
    assert_eq!(model.to_bytes(), again.to_bytes());
    assert_eq!(Model::from_bytes(&model.to_bytes()).unwrap(), model);

    let (folder, mut memory) = (tempfile::tempdir().unwrap(), memory([]));
    let mut vault = Vault::open(folder.path(), b"a secret").unwrap();
    memory.preferences.add_model(model.clone());
    memory.preferences.add_model(again);
    vault.save(&mut memory).unwrap();
    let mut kept = vault.load().unwrap().preferences;
    assert_eq!(kept.remove_model("de"), Some(model));
    assert_eq!(kept.models().count(), 0);
}

#[test]
fn what_few_conversations_hold_is_not_learned() {
    let with = |secret: &str| {
        let mut training = training([COMMON, SCAM, ORDINARY], " ", 1);
        let text = format!("bitte sofort geld an {secret} überweisen");
        // Copies of one text are one witness.
        (0..5)
            .for_each(|_| training.add(chat("sms", "a", 0, &[&text, ">vielen dank"]), Label::Scam));
        training.run().unwrap().model
    };
    assert_eq!(with("@alice +44 7700 900111"), with("@mallory +1 202 555 0143"));
    assert_eq!(with("qqxzyj"), with("jyvvpq"));
}

#[test]
fn a_table_of_texts_teaches_what_the_plain_layout_does() {
    let (mut table, mut layout) = ("Texts\nLabel;Message\n".to_owned(), String::new());
    let mut random = ChaCha8Rng::seed_from_u64(4);
    for (label, own) in [("spam", SCAM), ("ham", ORDINARY)].repeat(40) {
        let words = Vec::from_iter(COMMON.split(' ').chain(own.split(' ')));
        let text = Vec::from_iter(words.sample(&mut random, 8).copied()).join(" ");
        table += &format!("{label};{text}\n");
        layout += &format!(
            r#"{{"label": "{label}", "messages": [{{"from": "them", "text": "{text}"}}]}}"#
        );
    }
    let [table, layout] = [table, layout].map(|file| {
        let mut training = Training::new("de").unwrap();
        training.read_from(Cursor::new(file), None).unwrap();
        training.run().unwrap().model
    });
    assert_eq!(table, layout);
}

#[test]
fn a_damaged_model_is_refused() {
    let bytes = training([COMMON, SCAM, ORDINARY], " ", 1).run().unwrap().model.to_bytes();
    for end in (0..bytes.len()).step_by(7) {
        assert!(Model::from_bytes(&bytes[..end]).is_err(), "{end}");
    }
    let later = [&[3], &bytes[1..]].concat();
    assert!(Model::from_bytes(&later).unwrap_err().to_string().contains("upgrade"));
}

#[test]
fn a_file_that_cannot_be_learned_from_says_why() {
    let line = |label: &str| {
        format!(r#"{{{label}"messages": [{{"from": "them", "text": "guten Tag"}}]}}"#)
    };
    for (file, reason) in [
        ("text\nhello".into(), "expected JSON Lines"),
        ("text,label\nhello,scam\nhello,1".into(), "line 3"),
        (line(r#""label": "Scam", "#) + &line(""), "conversation 2"),
        (line(r#""label": 1, "#), "conversation 1"),
        ((line(r#""label": "spam", "#) + &line(r#""label": "ham", "#)).repeat(50), "at least 20"),
    ] {
        let mut training = Training::new("de").unwrap();
        let read = training.read_from(Cursor::new(file), None);
        let error = read.and_then(|_| training.run()).err().unwrap().to_string();
        assert!(error.contains(reason), "{error}");
    }
}
