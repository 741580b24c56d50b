//! Reading one message with a dictionary.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Dictionary, Hit, Role, lexicon::WordId, notice};
use crate::text::{
    fold,
    links::Link,
    structures::{self, Shape, Structure},
    words,
};

/// Bounds the cache, whatever the text.
const MOST_REMEMBERED: usize = 200_000;
/// How many words before a request "never" still denies it.
const NEVER_REACH: usize = 6;
/// The words after which "'s" is "is".
const PRONOUNS: [&str; 7] = ["it", "that", "here", "there", "what", "he", "she"];

/// A dictionary, and a cache of the words met so far.
pub(crate) struct Reader<'a> {
    dictionary: &'a Dictionary,
    met: FxHashMap<String, Vec<Token>>,
}

/// A word or a structure.
#[derive(Clone)]
pub(crate) struct Token {
    pub(super) word: Option<WordId>,
    pub(super) sentence: usize,
    denial: Denial,
    is_disguised: bool,
    pub(crate) span: Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Denial {
    None,
    Not,
    Never,
}

/// What a message holds.
pub(crate) struct Scan<'a> {
    pub(crate) links: Vec<Link<'a>>,
    pub(crate) structures: Vec<Structure>,
    pub(crate) tokens: Vec<Token>,
    /// In order. Those of one term do not overlap.
    pub(crate) hits: Vec<Hit>,
    /// Whether it is a code, a receipt or advice, whose hits are not held against its sender.
    pub(crate) is_notice: bool,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(dictionary: &'a Dictionary) -> Self {
        Self { dictionary, met: FxHashMap::default() }
    }

    pub(crate) fn scan(&mut self, text: &str) -> Scan<'a> {
        let structures = structures::spot(text, &self.dictionary.links);
        let (mut tokens, mut at) = (Vec::new(), 0);
        for Structure { shape, span } in &structures {
            self.add_words(text, at..span.start, &mut tokens);
            let stop =
                tokens.last().is_some_and(|last| text[last.span.end..span.start].contains(". "));
            tokens.push(Token {
                word: Some(*shape as WordId),
                sentence: sentence_after(&tokens, stop),
                denial: Denial::None,
                is_disguised: false,
                span: span.clone(),
            });
            at = span.end;
        }
        self.add_words(text, at..text.len(), &mut tokens);
        let links = self.dictionary.links.inspect(text, &structures);
        let mut scan =
            Scan { hits: self.hits(&tokens), links, structures, tokens, is_notice: false };
        scan.is_notice = notice::is_notice(self.dictionary, text, &scan);
        scan
    }

    fn add_words(&mut self, text: &str, part: Range<usize>, tokens: &mut Vec<Token>) {
        for words::Word { span, opens } in words::split(text, part) {
            let (written, sentence) = (&text[span.clone()], sentence_after(tokens, opens));
            let placed = |token: &Token| Token { sentence, span: span.clone(), ..*token };
            if let Some(known) = self.met.get(written) {
                tokens.extend(known.iter().map(placed));
                continue;
            }
            let meant = self.interpret(written);
            tokens.extend(meant.iter().map(placed));
            if self.met.len() >= MOST_REMEMBERED {
                self.met.clear();
            }
            self.met.insert(written.into(), meant);
        }
    }

    /// The words that one written word stands for: "I'm" is two.
    fn interpret(&self, written: &str) -> Vec<Token> {
        let lexicon = &self.dictionary.lexicon;
        let (word, ending) = uncontract(written);
        let token = |word: &str| {
            let known = lexicon.recognise(word);
            Token {
                word: known,
                sentence: 0,
                denial: match word {
                    "not" | "no" => Denial::Not,
                    "never" => Denial::Never,
                    _ => Denial::None,
                },
                is_disguised: known.is_some() && word.len() > 3 && fold::is_disguised(written),
                span: 0..0,
            }
        };
        lexicon.respell(&word).split_whitespace().chain(ending).map(token).collect()
    }

    fn hits(&self, tokens: &[Token]) -> Vec<Hit> {
        let mut hits = self.dictionary.phrases.find(tokens);
        hits.retain(|hit| {
            self.dictionary.term(hit.term).role != Role::Ask || !is_denied(tokens, hit.span.start)
        });
        hits.dedup_by(|next, kept| next.term == kept.term && next.span.start < kept.span.end);
        for hit in &mut hits {
            hit.span = tokens[hit.span.start].span.start..tokens[hit.span.end - 1].span.end;
        }
        hits.sort_by_key(|hit| (hit.span.start, hit.term));
        hits
    }
}

impl Scan<'_> {
    pub(crate) fn holds(&self, shape: Shape) -> bool {
        self.structures.iter().any(|it| it.shape == shape)
    }

    /// Whether it gives an address at which nobody can tell who will answer.
    pub(crate) fn leads_away(&self) -> bool {
        !self.links.iter().all(Link::is_plain)
            || self.holds(Shape::Email)
            || self.holds(Shape::Wallet)
    }

    /// Whether it has what a pitch needs: somewhere to go, a number to ring, or a sum.
    pub(crate) fn has_hook(&self) -> bool {
        use Shape::{Amount, Email, Fortune, Iban, Phone, Wallet};
        self.links.iter().any(|link| !link.is_plain() && !link.is_mention())
            || [Email, Wallet, Phone, Amount, Fortune, Iban].into_iter().any(|it| self.holds(it))
    }

    /// The first of the dictionary's words that is spelt with look-alike letters.
    pub(crate) fn disguised(&self) -> Option<Range<usize>> {
        self.tokens.iter().find(|token| token.is_disguised).map(|token| token.span.clone())
    }
}

fn sentence_after(tokens: &[Token], opens: bool) -> usize {
    tokens.last().map_or(0, |last| last.sentence + usize::from(opens))
}

/// A folded word, and the word that its contraction stands for.
fn uncontract(written: &str) -> (String, Option<&'static str>) {
    let letters = |text: &str| {
        fold::word(text)
            .replace(|c: char| c.is_ascii() && !c.is_ascii_alphanumeric() && !"@$".contains(c), "")
    };
    let Some((word, ending)) = written.rsplit_once(words::APOSTROPHES) else {
        return (letters(written), None);
    };
    let word = letters(word);
    let ending = match &*letters(ending) {
        "t" => return (word + "t", None),
        "m" => Some("am"),
        "re" => Some("are"),
        "ve" => Some("have"),
        "ll" => Some("will"),
        "d" => Some("would"),
        _ => PRONOUNS.contains(&&*word).then_some("is"),
    };
    (word, ending)
}

/// "We will never ask you to share your PIN" asks for nothing.
fn is_denied(tokens: &[Token], start: usize) -> bool {
    let before = tokens[..start].iter().rev().take(NEVER_REACH);
    let mut before = before.take_while(|token| token.sentence == tokens[start].sentence);
    before.clone().next().is_some_and(|token| token.denial == Denial::Not)
        || before.any(|token| token.denial == Denial::Never)
}
