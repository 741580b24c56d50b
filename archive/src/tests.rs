//! A folder as the store. The network tests have S3, and volumes of real blocks.

use std::{fs, os::unix::fs::PermissionsExt};

use tapestry_lake::Segment;
use tapestry_ledger::{Day, Fingerprint, Leaf, Metadata, Record, Time};

use super::*;

const SUBJECT: PublicKey = PublicKey([0xab; 32]);

fn bundles() -> Bundles {
    let metadata = Metadata { day: Day(1), kind: "post".parse().unwrap(), salt: [2; 16] };
    [(7, vec![Record { metadata, sealed: vec![3; 4] }])].into()
}

#[test]
fn a_pack_has_the_bytes_and_the_name_that_later_versions_must_read() {
    let (pack, bytes) = format::encode_pack(SUBJECT, 7..8, &bundles());
    let contents = [
        "01000000 0700000000000000 01000000",
        "01000000 04000000 706f7374 02020202020202020202020202020202 04000000 03030303",
    ];
    let contents = hex::decode(contents.concat().replace(' ', "")).unwrap();
    assert_eq!(bytes, [b"tapestry-pack-1\n".as_slice(), &contents].concat());
    let name = format!("ab/{}/000000000007-000000000008-{}", "ab".repeat(32), pack.digest);
    assert_eq!((format::pack_name(&pack), format::parse_pack(&name)), (name, Some(pack)));

    let later = [b"tapestry-pack-2\n".as_slice(), &contents].concat();
    assert!(format::decode_pack(&later).unwrap_err().needs_upgrade());
    assert!(!format::decode_pack(b"junk").unwrap_err().needs_upgrade());
}

#[test]
fn a_sheaf_has_the_bytes_that_later_versions_must_read_and_damage_spoils_only_its_chunk() {
    let fingerprint = Fingerprint { id: Hash([2; 32]), sealed: Hash([3; 32]) };
    let leaves = vec![(Leaf::Record { witnessed: Time(4), fingerprint }, Some(9))];
    let segment = Segment { entry: Hash([1; 32]), leaves };
    let chunks = [7, 8].map(|first| Chunk::new((SUBJECT, first), [segment.clone()]));
    let [subject, entry, id, sealed] = ["ab", "01", "02", "03"].map(|byte| byte.repeat(32));
    let chunk = |first| {
        format!("{subject} {first} 01000000 {entry} 01000000 00 0400000000000000 {id} {sealed}")
    };
    let contents = format!("02000000 {} {}", chunk("0700000000000000"), chunk("0800000000000000"));
    let contents = hex::decode(contents.replace(' ', "")).unwrap();

    let dir = tempfile::tempdir().unwrap();
    let archive = Archive::new(Store::folder(dir.path()), Hash([1; 32]), PublicKey([2; 32]));
    let extents = archive.write_sheaf(&chunks).unwrap();
    let sheaf = extents[0].sheaf;
    let file = dir.path().join(archive.sheaf_name(sheaf));
    let mut bytes = fs::read(&file).unwrap();
    assert_eq!(bytes, [b"tapestry-sheaf-1\n".as_slice(), &contents].concat());
    assert_eq!(archive.sheaves(sheaf.0[0]), Ok(vec![sheaf]));
    assert_eq!(archive.read_chunks(&extents), Ok(chunks.to_vec()));
    assert_eq!(chunks.each_ref().map(|it| Archive::is_chunk_at(it, &extents[0])), [true, false]);

    *bytes.last_mut().unwrap() ^= 1;
    fs::write(&file, bytes).unwrap();
    assert_eq!(archive.read_chunks(&extents[..1]), Ok(chunks[..1].to_vec()));
    assert!(matches!(archive.read_chunks(&extents[1..]), Err(Error::Damaged(_))));
    assert!(matches!(archive.check_sheaf(sheaf), Err(Error::Damaged(_))));
}

#[test]
fn only_names_that_a_node_would_write_are_taken_for_volumes() {
    let digest = Hash([1; 32]);
    let name = |first, last| format::volume_name(&Volume { first, last, digest });
    let volume = Volume { first: 199_999, last: 200_001, digest };
    assert_eq!(name(199_999, 200_001), format!("000001/000000199999-000000200001-{digest}"));
    assert_eq!(format::parse_volume(&name(199_999, 200_001)), Some(volume));
    let odd = [name(0, 1), name(5, 4), name(1, VOLUME_BLOCKS + 1), name(u64::MAX, u64::MAX)];
    for name in odd.into_iter().chain([name(1, 2) + ".bak", format!("000000/1-2-{digest}")]) {
        assert_eq!(format::parse_volume(&name), None, "{name}");
    }
}

#[test]
fn a_folder_tells_down_from_lost_and_erases_what_a_crash_left() {
    let dir = tempfile::tempdir().unwrap();
    let root = dir.path().join("store");
    let archive = Archive::new(Store::folder(&root), Hash([1; 32]), PublicKey([2; 32]));
    let write = || archive.write_pack(SUBJECT, 7..8, &bundles());
    assert!(matches!(write(), Err(Error::Unavailable(_))));
    assert!(matches!(archive.packs_of(SUBJECT), Err(Error::Unavailable(_))));

    fs::create_dir(&root).unwrap();
    let pack = write().unwrap();
    assert_eq!((archive.packs(0xab), archive.packs(0xac)), (Ok(vec![pack]), Ok(vec![])));
    assert_eq!(archive.read_pack(&pack), Ok(bundles()));

    let file = root.join(archive.pack_name(&pack));
    let draft = root.join(archive.pack_name(&pack) + "#1");
    fs::rename(&file, &draft).unwrap();
    assert!(matches!(archive.read_pack(&pack), Err(Error::Missing(_))));
    assert_eq!(archive.packs_of(SUBJECT), Ok(vec![pack]));
    fs::write(&file, "rot").unwrap();
    assert!(matches!(archive.read_pack(&pack), Err(Error::Damaged(_))));
    archive.destroy_pack(&pack).unwrap();
    assert!(!file.exists() && !draft.exists());
}

#[test]
fn settings_that_would_leak_or_go_looking_are_refused_with_their_cure() {
    let dir = tempfile::tempdir().unwrap();
    for (name, text, mode) in [("key", "s\r\n", 0o600), ("open", "s", 0o644), ("two", "a b", 0o600)]
    {
        fs::write(dir.path().join(name), text).unwrap();
        fs::set_permissions(dir.path().join(name), fs::Permissions::from_mode(mode)).unwrap();
    }
    let sound = "bucket = 'b'\nendpoint = 'http://127.0.0.1:1'\naccess_key_id = 'id'\n\
                 secret_key_file = 'key'\nprefix = '/a/b/'";
    // Nothing is sent: making a store only reads the settings.
    let store = |from: &str, to: &str| {
        toml::from_str::<Settings>(&sound.replace(from, to)).unwrap().store(dir.path())
    };
    assert!(matches!(store("'b'", "'b'"), Ok(Some(_))));
    for (from, to, words) in [
        ("access_key_id = 'id'", "", "no credentials"),
        ("secret_key_file = 'key'", "", "no credentials"),
        ("endpoint = 'http://127.0.0.1:1'", "", "server's address"),
        (":1'", ":1/b'", "server's address"),
        ("//", "//me:secret@", "server's address"),
        ("127.0.0.1", "store.invalid", "allow_http"),
        ("'key'", "'open'", "chmod 600"),
        ("'key'", "'two'", "nothing else"),
        ("'key'", "'absent'", "absent"),
        ("'id'", "\"i\\nd\"", "one word"),
        ("/a/b/", "a/../b", "`prefix`"),
        ("'b'", "''", "`bucket`"),
        ("bucket = 'b'", "", "set `bucket`"),
        ("bucket", "folder = 'f'\nbucket", "keep one"),
        ("bucket", "off = true\nbucket", "is off"),
    ] {
        let refusal = store(from, to).err().unwrap_or_default();
        assert!(refusal.contains(words), "{to}: {refusal}");
    }
}
