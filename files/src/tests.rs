use std::{
    fs, io,
    os::unix::fs::{PermissionsExt, symlink},
    path::Path,
};

use crate::{Readers, check_target, write, write_new, write_with};

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn a_link_stays_a_link_whether_or_not_its_file_exists() {
    let folder = tempfile::tempdir().unwrap();
    let [file, link] = ["file", "link"].map(|name| folder.path().join(name));
    symlink("file", &link).unwrap();
    for contents in ["old", "new"] {
        write(&link, Readers::Owner, contents.as_bytes()).unwrap();
        assert!(link.is_symlink());
        assert_eq!(fs::read_to_string(&file).unwrap(), contents);
    }
}

#[test]
fn a_failed_write_leaves_the_old_file_and_no_draft() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file");
    write_new(&file, Readers::Usual, b"old").unwrap();
    let half = |out: &mut dyn io::Write| out.write_all(b"n").and(Err(io::Error::other("full")));
    write_with(&file, Readers::Usual, half).unwrap_err();
    let again = write_new(&file, Readers::Usual, b"new").unwrap_err();
    assert_eq!(again.kind(), io::ErrorKind::AlreadyExists);
    assert_eq!(fs::read(&file).unwrap(), b"old");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
}

#[test]
fn a_replaced_file_is_never_opened_to_more_readers() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file");
    fs::write(&file, "").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    write(&file, Readers::Usual, b"").unwrap();
    assert_eq!(mode(&file), 0o640);
    write(&file, Readers::Owner, b"").unwrap();
    assert_eq!(mode(&file), 0o600);
}

#[test]
fn no_wallet_or_key_is_replaced_under_any_name() {
    let wallet = include_bytes!("../../cli/tests/stored/0.1.0/subject/wallet");
    let node_key = include_bytes!("../../cli/tests/stored/0.1.0/net/node1/node.key");
    let pem = b"-----BEGIN CERTIFICATE-----\r\n\r\n-----BEGIN EC PRIVATE KEY-----\r\n";
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("report.html");
    for (secret, what) in [(&wallet[..], "wallet"), (node_key, "node's key"), (pem, "private key")]
    {
        fs::write(&file, secret).unwrap();
        assert!(write(&file, Readers::Owner, b"").unwrap_err().to_string().contains(what));
        assert_eq!(fs::read(&file).unwrap(), secret);
    }
}

#[test]
fn an_input_is_known_by_any_path_and_a_new_file_beside_it_is_allowed() {
    let folder = tempfile::tempdir().unwrap();
    let [input, link, other] = ["input", "link", "other"].map(|name| folder.path().join(name));
    fs::write(&input, "").unwrap();
    symlink(&input, &link).unwrap();
    for read in [&input, &link, folder.path()] {
        check_target(&input, [read]).unwrap_err();
        check_target(&link, [read]).unwrap_err();
        check_target(&other, [read]).unwrap();
    }
    check_target("/dev/null".as_ref(), ["/dev/null".as_ref()]).unwrap();
}
