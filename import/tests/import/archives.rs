use std::{
    fs,
    sync::{Arc, Mutex},
};

use tapestry_import::{Error, Format, Options};

use crate::{
    failure, gzip,
    plain::CLEAN,
    posts::{TWEETS, outbox},
    read, read_with, zip,
};

fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (name, content) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        tar.append_data(&mut header, name, *content).unwrap();
    }
    tar.into_inner().unwrap()
}

#[test]
fn a_folder_zip_and_tar_give_the_same() {
    let outbox = outbox();
    let members = [
        ("a/b/1.jpg", CLEAN.as_bytes()),
        ("a/._posts", CLEAN.as_bytes()),
        ("a/readme", b"Hello"),
        ("a/posts", outbox.as_bytes()),
    ];
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("a/b")).unwrap();
    members
        .iter()
        .for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    let unpacked = tapestry_import::read(folder.path(), &Options::default()).unwrap();
    for export in [unpacked, read(zip(&members)), read(tar(&members)), read(gzip(tar(&members)))] {
        assert_eq!(
            (export.format, export.activities),
            (Format::Mastodon, read(&outbox).activities)
        );
    }
    assert_eq!(read(zip(&[("a", CLEAN), ("b", TWEETS)])).format, Format::Mixed);
}

#[test]
fn progress_rises_to_the_size_on_disk() {
    let archive = zip(&[("tweets.js", TWEETS), ("1.jpg", CLEAN)]);
    let reports = Arc::new(Mutex::new(Vec::new()));
    let sink = reports.clone();
    let progress = Box::new(move |at: tapestry_import::Progress| {
        sink.lock().unwrap().push((at.done, at.total))
    });
    read_with(&archive, &Options { progress: Some(progress), ..Options::default() }).unwrap();
    let reports = reports.lock().unwrap();
    assert!(reports.is_sorted());
    assert_eq!(reports.last(), Some(&(archive.len() as u64, archive.len() as u64)));
}

#[test]
fn bombs_are_refused_but_blank_media_is_not() {
    let mut bomb = b"window.YTD.tweets.part0 = [".to_vec();
    bomb.resize(48 << 20, b' ');
    for packed in [zip(&[("tweets.js", &bomb)]), gzip(&bomb), gzip(tar(&[("tweets.js", &bomb)]))] {
        assert!(matches!(failure(packed), Error::Limit(why) if why.contains("bomb")));
    }
    assert_eq!(read(gzip(tar(&[("film.mp4", &bomb), ("tweets.js", TWEETS.as_bytes())]))).own, 4);
}

#[test]
fn deep_nesting_is_refused() {
    let deep = |open: &str, level: &str| format!("{open}{}", level.repeat(100_000)).into_bytes();
    for (file, why) in [
        (deep("", "["), "nested"),
        (deep("window.YTD.tweets.part0 = ", "["), "nested"),
        (deep(r#"{"chats": "#, r#"{"list":"#), "nested"),
        (deep("<rss>", "<a>"), "nested"),
        (zip(&[("inner.zip", zip(&[("tweets.js", TWEETS)]))]), "archive within an archive"),
        (gzip(gzip(CLEAN)), "archive within an archive"),
    ] {
        assert!(failure(&file).to_string().contains(why), "{}", failure(&file));
    }
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir_all(folder.path().join("a/".repeat(40))).unwrap();
    assert!(matches!(
        tapestry_import::read(folder.path(), &Options::default()),
        Err(Error::Limit(_))
    ));
}

#[test]
fn a_broken_download_says_so_and_keeps_what_it_can() {
    let archive = zip(&[("tweets.js", TWEETS)]);
    assert!(failure(&archive[..archive.len() / 2]).to_string().contains("download it again"));
    let cut = read(&TWEETS[..TWEETS.len() - 30]);
    assert_eq!((cut.own, cut.skipped), (3, 1));
    assert!(cut.warnings[0].contains("breaks off"));
}

#[test]
fn an_export_in_memory_reads_as_it_does_from_disk() {
    for bytes in [zip(&[("tweets.js", TWEETS)]), TWEETS.into()] {
        let held = std::io::Cursor::new(&bytes);
        let export = tapestry_import::read_from("export", held, &Default::default()).unwrap();
        assert!(export.own > 0);
        assert_eq!(export.activities, read(&bytes).activities);
    }
}
