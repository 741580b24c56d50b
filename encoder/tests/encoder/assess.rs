//! The detector, on generated histories and hostile bytes.

use std::{ops::Range, path::Path};

use anyhow::Result;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tapestry_encoder::{Assessment, Detector, Encoder, ModelId, Vector, assess};

use crate::{posts, writers::posts_by};

const HOUR: i64 = 3600;
const NONE: [Range<usize>; 0] = [];

fn encode(texts: &[String], secret: u8) -> Result<Vec<Vector>> {
    Ok(Encoder::embedded()?.keyed(&[secret; 32]).encode(&posts(texts))?)
}

/// Writer 0's history, with each stretch by the writer named.
fn history(length: usize, hijacks: &[(Range<usize>, usize)]) -> Vec<String> {
    let mut texts = posts_by(0, length, length as u64);
    for (stretch, who) in hijacks {
        texts.splice(stretch.clone(), posts_by(*who, stretch.len(), stretch.start as u64));
    }
    texts
}

fn spaced(vectors: &[Vector], gap: i64) -> Vec<(i64, &Vector)> {
    (0..).map(|nth| nth * gap).zip(vectors).collect()
}

fn stretches(texts: &[String], norm_posts: Option<usize>) -> Result<Vec<Range<usize>>> {
    Ok(assess(&spaced(&encode(texts, 1)?, 5 * HOUR), norm_posts).stretches())
}

fn assert_sound(assessment: &Assessment, posts: usize) {
    assert_eq!(assessment.readings.len(), posts);
    for reading in &assessment.readings {
        assert!(reading.score.is_finite());
        if let Some(coherence) = reading.coherence {
            assert!((0.0..=1.0).contains(&coherence));
            assert_eq!(coherence < 0.5, reading.unusual);
        }
    }
}

#[test]
fn a_steady_history_of_any_length_is_quiet() -> Result<()> {
    for length in [50, 100, 280, 1200] {
        let assessment = assess(&spaced(&encode(&history(length, &[]), 1)?, 5 * HOUR), None);
        assert_sound(&assessment, length);
        assert!(assessment.enough_history);
        assert_eq!(assessment.stretches(), NONE, "{length} posts");
    }
    Ok(())
}

#[test]
fn stretches_of_any_number_length_and_place_are_found_exactly() -> Result<()> {
    let cases = [
        (100, vec![(75..100, 3)]),
        (280, vec![(210..280, 3)]),
        (280, vec![(150..160, 1)]),
        (500, vec![(170..200, 3), (240..260, 1), (300..380, 2), (420..440, 3)]),
        // Across the end of a block, and longer than one.
        (1500, vec![(440..460, 3), (600..1300, 1)]),
    ];
    for (length, hijacks) in cases {
        let expected: Vec<_> = hijacks.iter().map(|(stretch, _)| stretch.clone()).collect();
        assert_eq!(stretches(&history(length, &hijacks), None)?, expected);
    }
    Ok(())
}

#[test]
fn posts_vouched_for_are_never_unusual() -> Result<()> {
    let texts = history(1000, &[(500..540, 3), (900..940, 1)]);
    assert_eq!(stretches(&texts, Some(100))?, [500..540, 900..940]);
    assert_eq!(stretches(&texts, Some(800))?.as_slice(), std::slice::from_ref(&(900..940)));
    assert_eq!(stretches(&texts, Some(usize::MAX))?, NONE);
    Ok(())
}

#[test]
fn a_later_writer_stays_unusual_for_as_long_as_they_stay() -> Result<()> {
    let sold = history(2000, &[(201..2000, 1)]);
    let resold = history(2000, &[(201..1100, 1), (1100..2000, 2)]);
    let won_back = history(2000, &[(201..1502, 1)]);
    for (texts, end) in [(sold, 2000), (resold, 2000), (won_back, 1502)] {
        let found = assess(&spaced(&encode(&texts, 1)?, 24 * HOUR), None).stretches();
        assert_eq!(found.as_slice(), std::slice::from_ref(&(201..end)));
    }
    Ok(())
}

#[test]
fn slow_drift_is_no_new_writer() -> Result<()> {
    // Writer 5 has the habits of writer 2, and other subjects.
    let (early, late) = (posts_by(2, 2400, 1), posts_by(5, 2400, 1));
    let dice = &mut ChaCha8Rng::seed_from_u64(1);
    let drifting = (0..2400)
        .map(|at| [&early, &late][usize::from(dice.random_ratio(at as u32, 2400))][at].clone());
    assert_eq!(stretches(&Vec::from_iter(drifting), None)?, NONE);
    Ok(())
}

#[test]
fn private_posts_among_public_ones_are_judged_apart() -> Result<()> {
    let public = encode(&history(300, &[(200..300, 3)]), 1)?;
    let private =
        Encoder::embedded()?.keyed_privately(&[1; 32]).encode(&posts(&posts_by(1, 300, 1)))?;
    let mixed = Vec::from_iter(public.into_iter().zip(private).flat_map(<[Vector; 2]>::from));
    for (at, reading) in assess(&spaced(&mixed, HOUR), None).readings.iter().enumerate() {
        assert_eq!((reading.series, reading.unusual), (Some(at % 2), at % 2 == 0 && at >= 400));
    }
    Ok(())
}

#[test]
fn the_papers_mixture_finds_a_plain_hijack() -> Result<()> {
    let vectors = encode(&history(400, &[(300..360, 3)]), 1)?;
    let readings = Detector::MIXTURE.assess(&spaced(&vectors, HOUR), Some(200)).readings;
    assert!(readings[300..360].iter().all(|reading| reading.unusual));
    assert!(!readings[..285].iter().chain(&readings[375..]).any(|reading| reading.unusual));
    Ok(())
}

#[test]
fn too_little_history_is_said_and_not_guessed() -> Result<()> {
    let vectors = encode(&history(100, &[(30..49, 3)]), 1)?;
    for (posts, norm_posts) in [(0, None), (1, None), (49, None), (100, Some(0)), (100, Some(39))] {
        let assessment = assess(&spaced(&vectors[..posts], HOUR), norm_posts);
        assert!(!assessment.enough_history);
        assert!(assessment.readings.iter().all(|it| it.coherence.is_none() && !it.unusual));
    }
    Ok(())
}

#[test]
fn a_post_without_text_cannot_be_told_and_splits_no_stretch() -> Result<()> {
    let mut texts = history(200, &[(150..190, 3)]);
    [10, 120, 170].into_iter().for_each(|at| texts[at].clear());
    let assessment = assess(&spaced(&encode(&texts, 1)?, HOUR), None);
    assert_eq!(assessment.stretches().as_slice(), std::slice::from_ref(&(150..190)));
    assert!([10, 120, 170].iter().all(|&at| assessment.readings[at].coherence.is_none()));
    Ok(())
}

#[test]
fn a_change_of_model_or_secret_raises_no_alarm_and_starts_a_new_norm() -> Result<()> {
    let texts = history(400, &[(100..130, 3), (350..380, 3)]);
    for new_model in [false, true] {
        let mut later = encode(&texts[200..], if new_model { 1 } else { 2 })?;
        if new_model {
            later.iter_mut().for_each(|vector| vector.model = ModelId([9; 8]));
        }
        let vectors = [encode(&texts[..200], 1)?, later].concat();
        let assessment = assess(&spaced(&vectors, HOUR), None);
        assert_eq!(assessment.stretches(), [100..130, 350..380]);
        assert_eq!(assessment.readings[210].coherence, None);
        assert!(assessment.readings[300].coherence.is_some());
    }
    Ok(())
}

#[test]
fn hostile_bytes_and_times_give_sound_readings() -> Result<()> {
    let real = encode(&history(1, &[]), 1)?.remove(0);
    for seed in 0..120 {
        let dice = &mut ChaCha8Rng::seed_from_u64(seed);
        let (layout, length) = [(1, real.bytes.len()), (2, 131)][usize::from(seed % 5 == 0)];
        let (mut fill, posts) = (0, dice.random_range(0..200));
        let mut forge = |_| {
            if dice.random_bool(0.05) {
                fill = dice.random();
            }
            let mut bytes = vec![fill; length];
            if seed % 2 == 0 {
                dice.fill(&mut bytes[..]);
            }
            bytes[..3].copy_from_slice(&[layout, 0, 0]);
            if dice.random_bool(0.1) {
                bytes.resize(dice.random_range(0..2000), 1);
            }
            let time = [i64::MIN, i64::MAX, 0, dice.random()][dice.random_range(0..4)];
            (time, Vector { model: ModelId([u8::from(dice.random_bool(0.05)); 8]), bytes })
        };
        let forged: Vec<_> = (0..posts).map(&mut forge).collect();
        let timeline: Vec<_> = forged.iter().map(|(time, vector)| (*time, vector)).collect();
        let norm_posts = dice.random_bool(0.5).then(|| dice.random_range(0..220));
        assert_sound(&assess(&timeline, norm_posts), posts);
    }
    let same = assess(&vec![(0, &real); 300], None);
    assert_sound(&same, 300);
    assert_eq!(same.stretches(), NONE);
    Ok(())
}

#[test]
fn the_secret_changes_no_finding() -> Result<()> {
    let texts = history(300, &[(200..240, 2)]);
    let under = |secret| anyhow::Ok(assess(&spaced(&encode(&texts, secret)?, HOUR), None));
    let (one, other) = (under(1)?, under(2)?);
    assert_eq!(one.stretches(), other.stretches());
    let gaps = one.readings.iter().zip(&other.readings).map(|(a, b)| (a.score - b.score).abs());
    let mean_gap = gaps.take(200).sum::<f32>() / 200.0;
    assert!(mean_gap < 0.3, "scores differ by {mean_gap} deviations");
    Ok(())
}

#[test]
fn the_embedded_detector_is_the_shipped_one() -> Result<()> {
    let shipped =
        Detector::load(&Path::new(env!("CARGO_MANIFEST_DIR")).join("model/detector.model"))?;
    let vectors = encode(&history(100, &[(70..90, 3)]), 1)?;
    let timeline = spaced(&vectors, HOUR);
    assert_eq!(assess(&timeline, None), shipped.assess(&timeline, None));
    Ok(())
}
