//! The sensitive terms, their costs, and the phrases that give them away.

mod file;
mod lexicon;
mod notice;
mod phrases;
mod reader;
mod schemes;

use serde::Deserialize;

use self::{file::File, lexicon::Lexicon, phrases::Phrases, schemes::Schemes};
pub(crate) use self::{
    phrases::Hit,
    reader::{Reader, Scan},
    schemes::Trail,
};
use crate::{Error, Result, text::links::Links};

/// A dictionary, ready to read with.
pub struct Dictionary {
    terms: Vec<Term>,
    signs: Vec<TermId>,
    lexicon: Lexicon,
    phrases: Phrases,
    schemes: Schemes,
    pub(crate) links: Links,
}

/// Something that costs a sender trust, or that a reply should not give away.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Term {
    /// Its name, such as `advance-fee`.
    pub id: String,
    /// The part that it plays in a scam.
    pub(crate) role: Role,
    /// From 0 to 1.
    pub(crate) cost: f32,
    /// One or two sentences for the user.
    pub why: String,
}

/// The part that a term plays in a scam.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// Why they say they are writing.
    Story,
    /// What they want.
    Ask,
    /// How they press. Friends are in a hurry too, so this alone never warns.
    Manner,
    /// What the guard works out for itself.
    Sign,
    /// What the user's own draft gives away.
    Reply,
    /// Innocent words, which count only as part of a scheme.
    #[serde(skip)]
    Cue,
}

/// A term's place in its [`Dictionary`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TermId(usize);

/// The terms and cues that code refers to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sign {
    FalseLink,
    Disguise,
    Wording,
    StoryAndAsk,
    FalseClaim,
    UnverifiedClaim,
    YourMoney,
    Eagerness,
    Surge,
    QuickMove,
    Infiltration,
    MySecret,
    MyFact,
    RandomLink,
    FreeHost,
    MismatchedLink,
    ChatLink,
    Money,
    ServiceNotice,
    FraudAdvice,
    ReportedRequest,
    FollowLink,
    LongCon,
}

/// In the order of [`Sign`].
const SIGNS: [&str; 23] = [
    "false-link",
    "disguise",
    "wording",
    "story-and-ask",
    "false-claim",
    "unverified-claim",
    "your-money",
    "eagerness",
    "surge",
    "quick-move",
    "infiltration",
    "my-secret",
    "my-fact",
    "random-link",
    "free-host",
    "mismatched-link",
    "chat-link",
    "money",
    "service-notice",
    "fraud-advice",
    "reported-request",
    "follow-link",
    "long-con",
];

impl Dictionary {
    /// The text of the dictionary that is built in.
    pub const BUILT_IN: &str = include_str!("../../data/dictionary.toml");

    /// The built-in dictionary, with each of `edits` laid over it in turn.
    pub fn with<'a>(edits: impl IntoIterator<Item = &'a str>) -> Result<Self> {
        let mut file = File::parse(Self::BUILT_IN)?;
        for edit in edits {
            file.overlay(File::parse(edit)?);
        }
        let (mut lexicon, mut phrases) = (Lexicon::new(&file), Phrases::default());
        let mut terms = Vec::new();
        let mut add = |term: Result<Term, String>, id: &str, written: Vec<&String>| {
            let mistake = |why| Error::Dictionary(format!("{id}: {why}"));
            for phrase in written {
                phrases
                    .add(TermId(terms.len()), phrase, &file.words, &mut lexicon)
                    .map_err(|why| mistake(format!("in {phrase:?}, {why}")))?;
            }
            term.map(|term| terms.push(term)).map_err(mistake)
        };
        for (id, entry) in &file.terms {
            add(entry.term(id), id, entry.phrases().collect())?;
        }
        for (id, written) in &file.cues {
            let cue = Term { id: id.clone(), role: Role::Cue, cost: 0.0, why: String::new() };
            add(Ok(cue), id, written.iter().collect())?;
        }
        let place = |id: &str| terms.iter().position(|term| term.id == id).map(TermId);
        let signs =
            SIGNS.map(|id| place(id).expect("an edit cannot remove a built-in term")).into();
        let schemes = Schemes::new(&file, &terms)?;
        Ok(Self { terms, signs, lexicon, phrases, schemes, links: file.links() })
    }

    /// The term that a mark names.
    pub fn term(&self, id: TermId) -> &Term {
        &self.terms[id.0]
    }

    /// Every term, by name.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.terms.iter().filter(|term| term.role != Role::Cue)
    }

    pub(crate) fn sign(&self, sign: Sign) -> TermId {
        self.signs[sign as usize]
    }
}
