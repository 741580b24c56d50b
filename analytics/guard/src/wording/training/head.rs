//! Learning one form's classifier, and setting by cross-validation where it warns.

use rustc_hash::FxHashMap;

use super::{
    corpus::{Corpus, Example},
    svm::{Line, Row, mix},
};
use crate::wording::{
    Form, features::Piece, model::Head, weighing::NOTICE_ALLOWANCE, window::Latest,
};

const FOLDS: u64 = 4;
/// A rarer word or pair could be traced to one conversation, and would not carry over.
const FEWEST_GROUPS: usize = 3;
/// However few false alarms there seem to be, no head warns from a lower score.
const LOWEST_THRESHOLD: f32 = -0.35;
/// Bounds the file. The lightest weights go.
const MOST_WEIGHTS: usize = 24_000;

pub(super) struct Learned {
    pub(super) head: Head,
    /// For each example, whether a classifier that had not seen it warned.
    pub(super) is_warned: Vec<bool>,
}

/// How a form is learned.
struct Recipe {
    /// The cost of an error on one window: the SVM's C.
    cost: f32,
    /// A conversation with more windows counts for only this many.
    most_windows: f32,
    /// The lowest threshold if most scams take another form. The false alarms that are allowed are
    /// spent on that form, and a long conversation has many chances to trip this one.
    lowest_as_second: f32,
}

/// An example's windows.
struct Sample<'a> {
    example: &'a Example,
    /// For each message that the form fits, its allowance and its windows.
    messages: Vec<(f32, Vec<Row>)>,
}

/// The column of each feature, in the order met.
#[derive(Default)]
struct Columns {
    places: FxHashMap<u32, u32>,
    hashes: Vec<u32>,
}

/// `None` if no scam `teaches` this form.
pub(super) fn learn(
    corpus: &Corpus,
    form: Form,
    teaches: &dyn Fn(&Example) -> bool,
    is_commonest: bool,
    false_alarms: f32,
) -> Option<Learned> {
    corpus.examples.iter().find(|it| it.is_scam && teaches(it))?;
    let recipe = Recipe::of(form);
    let mut copies = FxHashMap::<usize, f32>::default();
    corpus.examples.iter().for_each(|it| *copies.entry(it.group).or_default() += 1.0);
    let mut columns = Columns::default();
    let samples = Vec::from_iter(corpus.examples.iter().map(|example| {
        let mut sample = Sample::of(example, form, &mut columns);
        if teaches(example) {
            sample.set_costs(form, &recipe, copies[&example.group]);
        }
        sample
    }));

    let fold_of = |sample: &Sample<'_>| mix(sample.example.group as u64) % FOLDS;
    let mut scores = vec![f32::NEG_INFINITY; samples.len()];
    for fold in 0..FOLDS {
        let line = fit(samples.iter().filter(|it| fold_of(it) != fold), columns.hashes.len());
        for (score, sample) in scores.iter_mut().zip(&samples).filter(|it| fold_of(it.1) == fold) {
            *score = sample.highest(&line);
        }
    }
    let honest = scores.iter().zip(&samples).filter(|(_, it)| !it.example.is_scam);
    let mut honest = Vec::from_iter(honest.map(|(score, _)| *score));
    honest.sort_by(|a, b| b.total_cmp(a));
    let allowed = (false_alarms * honest.len() as f32) as usize;
    let lowest = if is_commonest { LOWEST_THRESHOLD } else { recipe.lowest_as_second };
    let threshold = honest.get(allowed).map_or(lowest, |score| score.max(lowest));

    let line = fit(samples.iter(), columns.hashes.len());
    Some(Learned {
        head: quantise(&line, &columns.hashes, threshold),
        is_warned: scores.into_iter().map(|score| score > threshold).collect(),
    })
}

impl Recipe {
    fn of(form: Form) -> Self {
        match form {
            Form::Text => Self { cost: 0.5, most_windows: 10.0, lowest_as_second: 0.0 },
            Form::Letter => Self { cost: 0.3, most_windows: 20.0, lowest_as_second: 0.45 },
            Form::Chat => Self { cost: 0.2, most_windows: 20.0, lowest_as_second: 0.6 },
        }
    }
}

impl<'a> Sample<'a> {
    /// The windows are those that [`Window`](crate::wording::Window) will score.
    fn of(example: &'a Example, form: Form, columns: &mut Columns) -> Self {
        let (mut latest, mut messages) = (Latest::default(), Vec::new());
        for message in &example.messages {
            if !form.fits(message.words()) || (message.is_notice && form != Form::Text) {
                continue;
            }
            if form != Form::Chat {
                latest = Latest::default();
            }
            let rows = message.pieces.iter().map(|piece| {
                let values = columns.values(form, latest.advance(piece.length, piece).copied());
                Row { values, is_scam: example.is_scam, cost: 0.0 }
            });
            let of_notice = if message.is_notice { NOTICE_ALLOWANCE } else { 0.0 };
            messages.push((of_notice + form.allowance(message.words()), rows.collect()));
        }
        Self { example, messages }
    }

    fn set_costs(&mut self, form: Form, recipe: &Recipe, copies: f32) {
        let mut rows = Vec::from_iter(self.messages.iter_mut().flat_map(|(_, rows)| rows));
        let mut weight = 1.0 / copies.sqrt();
        if form == Form::Chat && self.example.is_scam {
            // A scam opens innocently, so only its later half is an example, and counts for more.
            rows.drain(..rows.len().div_ceil(2).min(rows.len().saturating_sub(1)));
            weight *= 2.0;
        }
        let cost = recipe.cost * weight * (recipe.most_windows / rows.len() as f32).min(1.0);
        rows.into_iter().for_each(|row| row.cost = cost);
    }

    fn taught(&self) -> impl Iterator<Item = &Row> {
        self.messages.iter().flat_map(|(_, rows)| rows).filter(|row| row.cost > 0.0)
    }

    fn highest(&self, line: &Line) -> f32 {
        let score = |(allowance, rows): &(f32, Vec<Row>)| {
            let sum: f32 = rows.iter().map(|row| line.score(&row.values)).sum();
            sum / rows.len() as f32 - allowance
        };
        self.messages.iter().map(score).fold(f32::NEG_INFINITY, f32::max)
    }
}

impl Columns {
    fn values<'a>(
        &mut self,
        form: Form,
        window: impl Iterator<Item = &'a Piece> + Clone,
    ) -> Vec<(u32, f32)> {
        let scale = form.scale(window.clone().map(|piece| piece.words.len()).sum());
        let mut features = Vec::new();
        for piece in window {
            features.extend(piece.words.iter().map(|(word, _)| (word.hash, 1.0)));
            features.extend(&piece.phrases);
            // Collections of letters differ in how they mask links, and have words enough.
            if form == Form::Text {
                features.extend(piece.words.iter().flat_map(|(word, _)| &word.grams));
                features.extend(&piece.traits);
            }
        }
        features.sort_by_key(|(hash, _)| *hash);
        let merged = features.chunk_by(|a, b| a.0 == b.0).map(|same| {
            (self.place(same[0].0), scale * same.iter().map(|(_, value)| value).sum::<f32>())
        });
        merged.collect()
    }

    fn place(&mut self, hash: u32) -> u32 {
        *self.places.entry(hash).or_insert_with(|| {
            self.hashes.push(hash);
            self.hashes.len() as u32 - 1
        })
    }
}

fn fit<'a>(samples: impl Iterator<Item = &'a Sample<'a>>, columns: usize) -> Line {
    let mut samples = Vec::from_iter(samples);
    samples.sort_by_key(|sample| sample.example.group);
    // For each column, how many groups have it, and the last that did.
    let mut uses = vec![(0, usize::MAX); columns];
    for sample in &samples {
        for &(column, _) in sample.taught().flat_map(|row| &row.values) {
            let (count, last) = &mut uses[column as usize];
            *count += usize::from(*last != sample.example.group);
            *last = sample.example.group;
        }
    }
    let usable = Vec::from_iter(uses.into_iter().map(|(count, _)| count >= FEWEST_GROUPS));
    Line::fit(&Vec::from_iter(samples.into_iter().flat_map(Sample::taught)), &usable)
}

fn quantise(line: &Line, hashes: &[u32], threshold: f32) -> Head {
    let mut heaviest = Vec::from_iter(hashes.iter().copied().zip(line.weights.iter().copied()));
    heaviest.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    heaviest.truncate(MOST_WEIGHTS);
    let unit = heaviest.first().map_or(0.0, |(_, weight)| weight.abs()).max(1e-6) / 127.0;
    let rounded = heaviest.into_iter().map(|(hash, weight)| (hash, (weight / unit).round() as i8));
    let mut weights = Vec::from_iter(rounded.filter(|(_, weight)| *weight != 0));
    weights.sort_unstable();
    Head { bias: line.bias - threshold, unit, weights }
}
