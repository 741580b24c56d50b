//! WhatsApp's stamps, placeholders and pasted lines, beyond English.

use tapestry_import::{Error, Export};

use crate::{in_utc_as, lines, read_with, texts};

fn chat(text: &str) -> Export {
    read_with(text, &in_utc_as("A")).unwrap()
}

#[test]
fn every_locales_stamp_gives_the_same_time() {
    let stamps = [
        "25/03/2024, 6:05 in the evening - ",
        "25/3/24, 6:05 de la tarde - ",
        "25/03/2024 6:05 da tarde - ",
        "25.03.2024, 6:05 вечера - ",
        "25.3.2024 klo 6.05 ip. - ",
        "25.03.2024 ÖS 6:05 - ",
        "25/03/2024, 6:05 CH - ",
        "6:05 CH, 25/03/2024 - ",
        "25/3/24, शाम 6:05 - ",
        "25/3/24, 6:05 μ.μ. - ",
        "2024/3/25 晚上6:05 - ",
        "2024. 03. 25. du. 6:05 - ",
        "2024-03-25 18 h 05 - ",
        "25.03.24 г., 18:05 ч. - ",
        "२५/३/२४, ६:०५ अपराह्न - ",
        "\u{200f}٢٥\u{200f}/٣\u{200f}/٢٠٢٤، ٦:٠٥ مساءً - ",
        "[25/3/67 18:05:00] ",
        "[25/3/2567 พ.ศ. 18:05:00] ",
        "[۱۴۰۳/۱/۶, ۱۸:۰۵:۰۰] ",
        "25.03.24 18:05:00: ",
        "3/25/24, 6:05:00 PM ",
    ];
    for stamp in stamps {
        let export = read_with(format!("{stamp}A: mine\n{stamp}B: theirs"), &in_utc_as("A"));
        assert_eq!(
            export.map(|it| lines(&it)).ok(),
            Some(vec!["2024-03-25T18:05:00Z message mine".into()]),
            "{stamp}"
        );
    }
}

#[test]
fn night_runs_past_midnight() {
    let export = chat(
        "25/03/2024, 11:30 at night - A: late\n26/03/2024, 12:30 at night - A: later\n26/03/2024, 1:30 at night - A: latest",
    );
    let times =
        Vec::from_iter(export.activities.iter().map(|it| it.time.strftime("%d %R").to_string()));
    assert_eq!(times, ["25 23:30", "26 00:30", "26 01:30"]);
}

#[test]
fn a_stamp_that_cannot_be_read_is_skipped_and_joins_nothing() {
    let export = chat(
        "25/03/2024, 9:50 - A: mine\n26/03/2024, 1:15 zzyzx - B: theirs\nand more\n26/03/2024, zzyzx 1:20 - A: when?",
    );
    assert_eq!((texts(&export), export.skipped), (vec!["mine"], 2));
    assert!(export.warnings[0].contains("line 2") && !export.warnings[0].contains("theirs"));
    let japanese_era = read_with("[R6/03/25 18:05:00] A: mine", &in_utc_as("A"));
    assert!(matches!(japanese_era, Err(Error::Damaged(why)) if why.contains("R6/03/25")));
}

#[test]
fn a_date_that_somebody_typed_stays_in_their_message() {
    let typed = "plan\n26/03/2024 18:00 Dentist: teeth\n27/03/2024 - rest\n1 2 3 4 - go: now";
    assert_eq!(texts(&chat(&format!("25/03/2024, 9:50 - A: {typed}"))), [typed]);
}

#[test]
fn pasted_lines_are_nobodys_messages() {
    let pastes = [
        "14/01/2019, 09:00 - A: old\n14/01/2019, 09:01 - C: theirs",
        "[14/01, 09:00] A: old\n[14/01, 09:01] C: theirs\nand more",
        "[09:00, 14/01/2019] A: old",
        "25/03/2024, 18:04 - A: first",
    ];
    for paste in pastes {
        for ending in ["", "\n25/03/2024, 18:07 - B: last"] {
            let export = chat(&format!(
                "25/03/2024, 18:04 - A: first\n25/03/2024, 18:06 - A: look\n{paste}{ending}"
            ));
            assert_eq!(texts(&export), ["first", "look"], "{paste}");
            assert!(export.warnings[0].contains("pasted"));
        }
    }
    let ios = "[25/03/2024, 18:06:00] A: look\n[14/01/2019, 09:00:00] A: old\n[25/03/2024, 18:07:00] B: last";
    assert_eq!(texts(&chat(&ios.replace('\n', "\r\n"))), ["look"]);
    let flown_west = chat(
        "25/03/2024, 18:04 - A: boarding\n25/03/2024, 11:00 - A: landed\n25/03/2024, 19:00 - A: home",
    );
    assert_eq!(flown_west.own, 3);
}

#[test]
fn what_the_app_wrote_is_not_the_owners_words() {
    let android = [
        "Dienstplan.xlsx (Datei angehängt)\nDienstplan.xlsx",
        "\u{200e}Acta.docx (archivo adjunto)\nActa",
        "Отчёт.zip (файл добавлен)",
        "<मीडिया के बिना>",
        "Appel vocal manqué",
        "Данное сообщение удалено",
        "localisation : https://maps.google.com/?q=1.0,2.0",
    ];
    for placeholder in android {
        let export = chat(&format!("25/03/2024, 18:05 - A: {placeholder}"));
        assert_eq!((export.own, texts(&export)), (1, vec![]), "{placeholder}");
    }
    let ios = chat(
        "\u{200e}[25.03.24, 18:05:00] A: Plan.pptx \u{200e}Dokument weggelassen\r\n\u{200e}[25.03.24, 18:06:00] A: Schau. \u{200e}Bild weggelassen\r\n",
    );
    assert_eq!((ios.own, texts(&ios)), (2, vec!["Schau."]));
    for typed in ["see notes.txt (the old one)", "missed call, sorry", "<3"] {
        assert_eq!(texts(&chat(&format!("25/03/2024, 18:05 - A: {typed}"))), [typed]);
    }
}
