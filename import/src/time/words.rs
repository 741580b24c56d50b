//! The words and digits found in dates, in lower case.

/// English, German, French, Spanish, Portuguese, Italian, Dutch and Russian.
const MONTHS: [&str; 12] = [
    "january januar janvier enero janeiro gennaio januari января январь",
    "february februar février febrero fevereiro febbraio februari февраля февраль",
    "march märz mrz mars marzo março maart mrt марта",
    "april avril abril aprile апреля апрель",
    "may mai mayo maio maggio mei мая май",
    "june juni juin junio junho giugno июня июнь",
    "july juli juillet julio julho luglio июля июль",
    "august août agosto augustus августа",
    "september septembre septiembre setembro settembre сентября сентябрь",
    "october oktober octobre octubre outubro ottobre октября октябрь",
    "november novembre noviembre novembro ноября ноябрь",
    "december dezember décembre diciembre dezembro dicembre декабря декабрь",
];

/// The month that `word` names or abbreviates.
pub(super) fn month(word: &str) -> Option<i16> {
    word.chars().nth(2)?;
    let is_named = |names: &str| names.split(' ').any(|name| name.starts_with(word));
    MONTHS.into_iter().zip(1..).find(|(names, _)| is_named(names)).map(|(_, month)| month)
}

/// Whether `word` means the afternoon, or the morning. Some languages put it before the clock.
pub(super) fn half_of_day(word: &str, after_clock: bool) -> Option<bool> {
    let ends_with = |endings: &[&str]| endings.iter().any(|ending| word.ends_with(ending));
    match word {
        "am" | "a" | "vorm" | "morgens" | "vormittags" | "ص" if after_clock => Some(false),
        "pm" | "p" | "nachm" | "mittags" | "nachmittags" | "abends" | "م" if after_clock => {
            Some(true)
        }
        _ if ends_with(&["上午", "凌晨", "清晨", "早上", "午前", "오전", "öö"]) => {
            Some(false)
        }
        _ if ends_with(&["下午", "中午", "傍晚", "晚上", "午後", "오후", "ös"]) => {
            Some(true)
        }
        _ => None,
    }
}

/// Minutes east of UTC: the zones of RFC 5322, and a few others in wide use.
pub(super) fn zone(word: &str) -> Option<i32> {
    let hours = match word {
        "z" | "ut" | "utc" | "gmt" | "wet" => 0,
        "cet" | "mez" | "bst" | "west" => 1,
        "cest" | "mesz" | "eet" => 2,
        "eest" | "msk" => 3,
        "jst" | "kst" => 9,
        "aest" => 10,
        "aedt" => 11,
        "edt" => -4,
        "est" | "cdt" => -5,
        "cst" | "mdt" => -6,
        "mst" | "pdt" => -7,
        "pst" => -8,
        _ => return None,
    };
    Some(hours * 60)
}

/// The zones that the first release did not know. IST is taken as India's, and AST as the Atlantic's.
pub(super) fn further_zone(word: &str) -> Option<i32> {
    let (hours, minutes) = match word {
        "met" | "wat" => (1, 0),
        "mest" | "sast" | "cat" => (2, 0),
        "eat" | "idt" | "trt" => (3, 0),
        "irst" => (3, 30),
        "gst" | "msd" => (4, 0),
        "pkt" => (5, 0),
        "ist" => (5, 30),
        "npt" => (5, 45),
        "ict" | "wib" => (7, 0),
        "hkt" | "sgt" | "pht" | "myt" | "awst" | "wita" => (8, 0),
        "wit" => (9, 0),
        "acst" => (9, 30),
        "acdt" => (10, 30),
        "nzst" => (12, 0),
        "nzdt" => (13, 0),
        "brst" => (-2, 0),
        "ndt" => (-2, -30),
        "adt" | "art" | "brt" | "clst" | "uyt" => (-3, 0),
        "nst" => (-3, -30),
        "ast" | "clt" | "vet" => (-4, 0),
        "cot" | "pet" => (-5, 0),
        "akdt" => (-8, 0),
        "akst" => (-9, 0),
        "hst" => (-10, 0),
        _ => return None,
    };
    Some(hours * 60 + minutes)
}

/// Words that change nothing: "at", "o'clock", and the eras that a year shows by itself.
pub(super) fn is_idle(word: &str) -> bool {
    const IDLE: &str =
        "t at à a las às alle um om o klo uhr m de ad ce be พ ศ ap ه ش 年 月 日 년 월 일";
    IDLE.split(' ').any(|idle| idle == word)
}

/// The digits that the first release knew: Arabic-Indic, Persian, Devanagari, Bengali and full-width.
pub(super) fn ascii_digit(c: char) -> char {
    let from = |zero: char| char::from_digit(u32::from(c).checked_sub(zero.into())?, 10);
    ['٠', '۰', '०', '০', '０'].into_iter().find_map(from).unwrap_or(c)
}
