//! Spotting what has a shape: links, numbers of several kinds, sums and addresses.

use std::{collections::BTreeMap, ops::Range, sync::LazyLock};

use iban::Iban;
use linkify::{LinkFinder, LinkKind};
use regex::Regex;

use super::{around, links::Links, pattern};

/// A sum from which no ordinary favour starts, in most currencies.
const FORTUNE: f64 = 400_000.0;
/// Currencies in which that is a month's rent.
const SMALL_UNITS: [&str; 7] = ["rp", "idr", "rwf", "ugx", "tzs", "ngn", "₦"];
/// How near to a number a word such as "code" must be, in bytes.
const CUE_REACH: usize = 40;

/// A kind of structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Shape {
    Link,
    OddLink,
    Email,
    Iban,
    Wallet,
    Card,
    Identity,
    Amount,
    Fortune,
    Percent,
    Phone,
    Address,
    Code,
}

impl Shape {
    /// What phrases call them, in the order of the variants.
    pub(crate) const NAMES: [&str; 13] = [
        "<link>",
        "<odd-link>",
        "<email>",
        "<iban>",
        "<wallet>",
        "<card>",
        "<identity>",
        "<amount>",
        "<fortune>",
        "<percent>",
        "<phone>",
        "<address>",
        "<code>",
    ];
}

#[derive(Clone, Debug)]
pub(crate) struct Structure {
    pub(crate) shape: Shape,
    pub(crate) span: Range<usize>,
}

/// What a candidate turns out to be, and how many of its bytes belong to that.
type Check = fn(&str, Range<usize>) -> Option<(Shape, usize)>;

/// The most particular first, since a structure keeps its text from those that follow.
static NUMBERS: LazyLock<[(Regex, Check); 9]> = LazyLock::new(|| {
    let number = r"\d{1,12}(?: ?, ?\d{3}|\.\d{3}){0,4}(?:\.\d{1,2})?";
    let scale = r"(?: ?(?:million|billion|mln|bn|m|k)\b)?";
    let currency = r"(?:usd|usdt|gbp|eur|euros?|dollars?|pounds?|bucks|quid|btc|eth|rupees|rs|inr|aud|cad|sgd|aed|php|rm|kes|kshs?|ghs|ngn|zar|tk|rub|rp|idr|rwf|ugx|tzs)";
    let amount = format!(
        r"(?i)(?:(?:\bus ?)?[$£€₹¥₦₱]|\b{currency}\.?) ?{number}{scale}|\b{number}{scale} ?(?:(?:us |united states? )?{currency}\b|[$£€₽]|руб(?:л[а-я]+)?)|\b{number} ?million\b"
    );
    let street = "street|st|avenue|ave|road|rd|lane|ln|drive|boulevard|blvd|court|ct|terrace|crescent|close|place|way";
    let address = format!(r"(?i)\b\d{{1,5}}[a-z]?,? (?:[a-z]{{2,15}} ){{1,3}}(?:{street})\b");
    [
        (pattern(r"\b[A-Za-z]{2}\d{2}(?: ?[A-Za-z0-9]){11,30}"), iban),
        (
            pattern(
                r"\b(?:bc1[a-z0-9]{25,60}|0x[0-9a-fA-F]{40}|[13T][1-9A-HJ-NP-Za-km-z]{25,34})\b",
            ),
            wallet,
        ),
        (pattern(r"\b(?:[2-6]\d{3}(?:[ -]?\d{4}){3}|3\d{3}[ -]?\d{6}[ -]?\d{5})\b"), card),
        (pattern(r"\b\d{3}-\d{2}-\d{4}\b"), |_, span| Some((Shape::Identity, span.len()))),
        (pattern(&amount), sum),
        (pattern(r"(?i)\b\d{1,4}(?:\.\d)? ?(?:%|percent\b)"), |_, span| {
            Some((Shape::Percent, span.len()))
        }),
        (pattern(r"(?:\+|\(|\b)\d(?:[ ().-]{0,2}\d){6,14}\b"), phone),
        (pattern(&address), street_address),
        (pattern(r"\b(?:\d{4,8}|\d{3}[ -]\d{3})\b"), code),
    ]
});

/// Every structure in `text`, in order. None overlaps another.
pub(crate) fn spot(text: &str, links: &Links) -> Vec<Structure> {
    let mut found = BTreeMap::<usize, Structure>::new();
    let mut add = |shape, span: Range<usize>| {
        if found.range(..span.end).next_back().is_none_or(|(_, it)| it.span.end <= span.start) {
            found.insert(span.start, Structure { shape, span });
        }
    };
    if text.as_bytes().windows(2).any(|pair| pair[0] == b'.' && pair[1].is_ascii_alphanumeric()) {
        for link in LinkFinder::new().url_must_have_scheme(false).links(text) {
            let shape = match link.kind() {
                LinkKind::Email => Some(Shape::Email),
                _ => links.shape(link.as_str()),
            };
            shape.into_iter().for_each(|shape| add(shape, link.start()..link.end()));
        }
    }
    if text.bytes().any(|byte| byte.is_ascii_digit()) {
        for (candidates, check) in &*NUMBERS {
            for candidate in candidates.find_iter(text) {
                if let Some((shape, length)) = check(text, candidate.range()) {
                    add(shape, candidate.start()..candidate.start() + length);
                }
            }
        }
    }
    found.into_values().collect()
}

/// The candidate may have run on into the next words.
fn iban(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    let candidate = &text[span];
    let mut ends = candidate.match_indices(' ').map(|(at, _)| at).chain([candidate.len()]);
    let is_valid = |end| candidate[..end].replace(' ', "").to_uppercase().parse::<Iban>().is_ok();
    ends.find(|&end| is_valid(end)).map(|end| (Shape::Iban, end))
}

fn wallet(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    let address = &text[span];
    let kinds = [char::is_ascii_digit, char::is_ascii_lowercase, char::is_ascii_uppercase];
    let is_mixed = kinds.iter().all(|kind| address.chars().any(|c| kind(&c)));
    (is_mixed || address.starts_with(['b', '0'])).then_some((Shape::Wallet, address.len()))
}

/// Luhn's check.
fn card(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    let digits = text[span.clone()].chars().rev().filter_map(|c| c.to_digit(10));
    let weighed = digits.zip([1, 2].into_iter().cycle()).map(|(digit, times)| digit * times);
    let total: u32 = weighed.map(|product| product / 10 + product % 10).sum();
    total.is_multiple_of(10).then_some((Shape::Card, span.len()))
}

fn sum(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    let written = text[span.clone()].to_ascii_lowercase();
    let (first, last) = (written.find(char::is_numeric)?, written.rfind(char::is_numeric)?);
    let number = &written[first..=last];
    let whole =
        number.rsplit_once('.').filter(|(_, cents)| cents.len() < 3).map_or(number, |it| it.0);
    let value = whole.replace([',', '.', ' '], "").parse::<f64>().ok()?;
    let scale = match written[last + 1..].split_whitespace().next() {
        Some("million" | "billion" | "mln" | "bn" | "m") => 1e6,
        Some("k") => 1e3,
        _ => 1.0,
    };
    let mut letters = written.split(|c: char| !c.is_alphabetic() && c != '₦');
    let is_fortune = value * scale >= FORTUNE && !letters.any(|it| SMALL_UNITS.contains(&it));
    Some((if is_fortune { Shape::Fortune } else { Shape::Amount }, span.len()))
}

/// Without a country's prefix, eight digits are as likely to be a date.
fn phone(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    static DATE: LazyLock<Regex> = LazyLock::new(|| pattern(r"^\d{4}-\d\d-\d\d\b"));
    let number = &text[span];
    let digits = number.bytes().filter(u8::is_ascii_digit).count();
    let is_phone = (digits >= 9 || number.starts_with('+')) && !DATE.is_match(number);
    is_phone.then_some((Shape::Phone, number.len()))
}

/// "5 minutes down the road" is none.
fn street_address(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    static PROSE: LazyLock<Regex> = LazyLock::new(|| {
        pattern(
            r"(?i) (?:the|to|on|in|at|my|your|of|and|or|is|are|so|we|by|for|this|that|am|pm|mins?|minutes?|hours?|hrs?|miles?|km|days?) ",
        )
    });
    (!PROSE.is_match(&text[span.clone()])).then_some((Shape::Address, span.len()))
}

fn code(text: &str, span: Range<usize>) -> Option<(Shape, usize)> {
    static CUE: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i)\b(?:code|otp|pin|passcode|one.time password)\b"));
    static OTHER: LazyLock<Regex> =
        LazyLock::new(|| pattern(r"(?i)\b(?:zip|post|postal|area|dress) code"));
    let (before, after) = around(text, span.clone(), CUE_REACH);
    let is_cued = CUE.is_match(before) || (after.starts_with(" is ") && CUE.is_match(after));
    (is_cued && !OTHER.is_match(before)).then_some((Shape::Code, span.len()))
}
