//! Latent Dirichlet allocation by collapsed Gibbs sampling. An author's posts are one document.

use rand::RngExt;

use crate::{
    error::{Error, Result},
    training::{Dice, State},
    weights::Weights,
};

pub(super) const TOPICS: usize = 32;
pub(super) const TOPIC_PRIOR: f32 = 0.1;
const WORD_PRIOR: f32 = 0.01;

/// An author's posts, as rows of the vocabulary.
pub(super) type Document = Vec<Vec<usize>>;

pub(super) struct Sampler<'a> {
    documents: &'a [Document],
    words: usize,
    /// The topic of every word of every post, in order.
    pub(super) assigned: Vec<u8>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(documents: &'a [Document], words: usize, dice: &mut Dice) -> Self {
        let assigned =
            documents.iter().flatten().flatten().map(|_| dice.random_range(0..TOPICS as u8));
        Self { documents, words, assigned: assigned.collect() }
    }

    /// Redraws every word's topic, and returns the share that changed.
    pub(super) fn sweep(&mut self, dice: &mut Dice) -> f32 {
        let (mut by_word, mut totals) = self.counts();
        let (mut rest, mut changed) = (self.assigned.as_mut_slice(), 0_usize);
        for document in self.documents {
            let assigned;
            (assigned, rest) = rest.split_at_mut(document.iter().map(Vec::len).sum());
            let mut here = [TOPIC_PRIOR; TOPICS];
            assigned.iter().for_each(|&topic| here[usize::from(topic)] += 1.0);
            for (&word, topic) in document.iter().flatten().zip(assigned) {
                let (old, of_word) = (usize::from(*topic), &mut by_word[word]);
                [&mut here, &mut *of_word, &mut totals].into_iter().for_each(|n| n[old] -= 1.0);
                let new = draw(std::array::from_fn(|k| here[k] * of_word[k] / totals[k]), dice);
                [&mut here, of_word, &mut totals].into_iter().for_each(|n| n[new] += 1.0);
                *topic = new as u8;
                changed += usize::from(new != old);
            }
        }
        changed as f32 / self.assigned.len().max(1) as f32
    }

    /// P(word | topic), a row a word.
    pub(super) fn likelihoods(&self) -> Vec<f32> {
        let (by_word, totals) = self.counts();
        by_word
            .iter()
            .flat_map(|counts| counts.iter().zip(totals).map(|(n, all)| n / all))
            .collect()
    }

    /// Each topic's count of each word, and of all words, with the prior added.
    fn counts(&self) -> (Vec<[f32; TOPICS]>, [f32; TOPICS]) {
        let mut by_word = vec![[WORD_PRIOR; TOPICS]; self.words];
        let mut totals = [WORD_PRIOR * self.words as f32; TOPICS];
        for (&word, &topic) in self.documents.iter().flatten().flatten().zip(&self.assigned) {
            by_word[word][usize::from(topic)] += 1.0;
            totals[usize::from(topic)] += 1.0;
        }
        (by_word, totals)
    }
}

fn draw(odds: [f32; TOPICS], dice: &mut Dice) -> usize {
    let mut left = dice.random::<f32>() * odds.iter().sum::<f32>();
    let reached = |odds: &f32| {
        left -= odds;
        left < 0.0
    };
    odds.iter().position(reached).unwrap_or(TOPICS - 1)
}

impl State for Sampler<'_> {
    fn store(&self, checkpoint: &mut Weights) -> Result<()> {
        checkpoint.insert_list("topics.assigned", &self.assigned)
    }

    fn restore(&mut self, checkpoint: &Weights) -> Result<()> {
        self.assigned = checkpoint.list_of("topics.assigned", self.assigned.len())?;
        let sound = self.assigned.iter().all(|&topic| usize::from(topic) < TOPICS);
        sound.then_some(()).ok_or_else(|| Error::BadModel("the checkpoint is damaged".into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::training::dice;

    #[test]
    fn words_that_never_share_a_document_do_not_share_topics() {
        let mut dice = dice(1, 0);
        let documents: Vec<Document> = (0..40)
            .map(|author| {
                vec![(0..300).map(|_| author % 2 * 5 + dice.random_range(0..5)).collect()]
            })
            .collect();
        let mut sampler = Sampler::new(&documents, 10, &mut dice);
        let shared = |sampler: &Sampler| {
            let (counts, _) = sampler.counts();
            let side =
                |topic: usize, from: usize| (from..from + 5).map(|w| counts[w][topic]).sum::<f32>();
            (0..TOPICS).map(|topic| side(topic, 0).min(side(topic, 5))).sum::<f32>() / 6000.0
        };
        assert!(shared(&sampler) > 0.9);
        for _ in 0..60 {
            sampler.sweep(&mut dice);
        }
        assert!(shared(&sampler) < 0.1, "{}", shared(&sampler));
    }
}
