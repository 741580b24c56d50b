//! Training, on a small generated corpus.

use std::{cell::Cell, fs, ops::ControlFlow, path::Path};

use anyhow::Result;
use tapestry_encoder::{
    Design, Detector, Encoder, Error,
    training::{Author, Corpus, Progress, Training, Writing},
};

use crate::{posts, writers::posts_by};

fn corpus(authors: usize) -> Corpus {
    let author = |who| {
        let posts = posts_by(who, 100, 1).into_iter().zip(0..);
        let posts = posts.map(|(text, nth)| Writing { time: nth * 20_000, text }).collect();
        Author { name: format!("writer {who}"), group: "generated".into(), posts }
    };
    (0..authors).map(author).collect()
}

/// Trains once straight through and once in fits, and returns the first run's losses in `stage`.
fn train_twice(
    output: &Path,
    effort: f64,
    stage: &str,
    train: impl Fn(&Training) -> Result<(), Error>,
) -> Result<Vec<f32>> {
    let corpus = &corpus(64);
    let losses = std::cell::RefCell::new(Vec::new());
    let watcher = &|progress: Progress| {
        losses.borrow_mut().extend(progress.loss.filter(|_| progress.stage == stage));
        ControlFlow::Continue(())
    };
    let mut straight = Training::new(corpus, output, watcher);
    straight.effort = effort;
    train(&straight)?;

    let (resumed, stops) = (&output.with_extension("resumed"), Cell::new(0));
    let watcher = &|progress: Progress| {
        if progress.done != 2 {
            return ControlFlow::Continue(());
        }
        stops.update(|stops| stops + 1);
        ControlFlow::Break(())
    };
    let [mut training, mut reseeded] = [(); 2].map(|()| Training::new(corpus, resumed, watcher));
    (training.effort, reseeded.effort, reseeded.seed) = (effort, effort, 2);
    while let Err(error) = train(&training) {
        assert!(matches!(error, Error::Stopped) && stops.get() < 10, "{error}");
        assert!(matches!(train(&reseeded), Err(Error::ForeignCheckpoint(_))));
    }
    assert!(stops.get() > 0);
    assert!(fs::read(output)? == fs::read(resumed)?, "a resumed run gave another model");
    assert!(!resumed.with_added_extension("checkpoint").exists());
    Ok(losses.into_inner())
}

fn assert_falls(losses: &[f32]) {
    assert!(losses[losses.len() - 1] < 0.9 * losses[0], "{losses:?}");
}

#[test]
fn the_style_design_learns_and_resumes() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("style");
    assert_falls(&train_twice(&path, 0.004, "Learning voices", |it| it.encoder(Design::Style))?);
    let encoder = Encoder::load(&path)?;
    assert_eq!(encoder.design(), Design::Style);
    assert_ne!(encoder.id(), Encoder::embedded()?.id());
    Ok(())
}

#[test]
fn the_papers_design_learns_resumes_and_encodes_in_pieces() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("paper");
    assert_falls(&train_twice(&path, 0.02, "Naming authors", |it| it.encoder(Design::Paper))?);
    let encoder = Encoder::load(&path)?;
    let texts = [posts_by(0, 150, 2), posts_by(1, 50, 2)].concat();
    let posts = posts(&texts);
    let at_once = encoder.encode(&posts)?;
    for cut in [0, 3, 100, 200] {
        assert!(encoder.encode_after(&posts[..cut], &posts[cut..])? == at_once[cut..]);
    }
    let readings =
        tapestry_encoder::assess(&(0..).zip(&at_once).collect::<Vec<_>>(), None).readings;
    assert!(readings[180].unusual && !readings[100].unusual);

    // Its cleaning leaves only the stems of lemmas.
    let alone = |text| encoder.encode(&crate::posts(&[text]));
    assert_eq!(
        alone("@ann THE #Apples spent, in 2019! https://x.example")?,
        alone("apple spending")?
    );
    assert_ne!(alone("apple spending")?, alone("apple")?);
    Ok(())
}

#[test]
fn a_detector_learns_and_resumes() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (path, encoder) = (folder.path().join("detector"), Encoder::embedded()?);
    assert_falls(&train_twice(&path, 0.02, "Fitting the judge", |it| it.detector(encoder))?);
    let vectors = encoder.encode(&posts(&[posts_by(0, 80, 2), posts_by(3, 20, 2)].concat()))?;
    let timeline: Vec<_> = (0..).step_by(20_000).zip(&vectors).collect();
    let readings = Detector::load(&path)?.assess(&timeline, None).readings;
    assert!(readings[90].unusual && !readings[60].unusual);
    Ok(())
}

#[test]
fn each_kind_of_cell_learns_to_name_authors() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let (output, watcher) = (&folder.path().join("cells"), &|_| ControlFlow::Continue(()));
    let corpus = corpus(64);
    let mut training = Training::new(&corpus, output, watcher);
    training.effort = 0.05;
    let named = training.compare_cells(&[8])?[0];
    // Chance is an eighth, and the writers have only four subjects between them.
    assert!([named.lstm, named.gru, named.rnn].iter().all(|&right| right > 0.2), "{named:?}");
    Ok(())
}

#[test]
fn too_few_authors_are_refused_with_the_reason() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let output = &folder.path().join("model");
    let watcher = &|_| ControlFlow::Continue(());
    let corpus = corpus(5);
    let too_few = Training::new(&corpus, output, watcher);
    assert!(
        matches!(too_few.encoder(Design::Style), Err(Error::BadCorpus(why)) if why.contains("10 authors"))
    );
    Ok(())
}
