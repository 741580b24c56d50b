use std::{fs, io::Write};

use flate2::{Compression, write::GzEncoder};
use rand::RngExt;
use serde_json::{Value, json};
use tapestry_import::DateOrder;
use tapestry_rank::{Accounts, Reading};

use crate::support::{changed, kept, lines, posts, random, read, refusal, try_read};

const CLEAN: &str = r#"{"account": "7", "label": "bot", "followers": 1200, "verified": false, "text": "Café, \"crème\""}
{"account": "b", "label": "genuine", "verified": true, "text": "déjà\nvu"}
"#;
const CSV: &str = "account,label,followers,verified,text\n7,bot,1200,false,\"Café, \"\"crème\"\"\"\nb,genuine,,true,\"déjà\nvu\"\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = GzEncoder::new(Vec::new(), Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

fn csv(rows: &[Value]) -> String {
    let line = |row: &Value| {
        let [account, label, text] =
            ["account", "label", "text"].map(|name| row[name].as_str().unwrap());
        format!("{account},{label},{},\"{}\",3.5\" disk\n", row["time"], text.replace('"', "\"\""))
    };
    format!("account,label,time,text,note\n{}", String::from_iter(rows.iter().map(line)))
}

#[test]
fn every_ordinary_form_reads_the_same() {
    let rows = Vec::from_iter(CLEAN.lines().map(|line| line.parse::<Value>().unwrap()));
    let utf16 = Vec::from_iter(format!("\u{feff}{CSV}").encode_utf16().flat_map(u16::to_le_bytes));
    let forms: [Vec<u8>; _] = [
        CSV.into(),
        CSV.replace('\n', "\r\n").into(),
        CSV.replace('\n', "\r").into(),
        CSV.chars().map(|c| c as u8).collect(),
        format!("\u{feff}Accounts, March\n\n{CSV},,,,\n\n").into(),
        gzip(&utf16),
        utf16,
        "Text;Is Verified;Followers Count;User ID;is_bot\n\"Café, \"\"crème\"\"\";FALSCH;1.200;7;1\n\"déjà\nvu\";Yes;N/A; b ;0".into(),
        "account\tlabel\tfollowers\tverified\tposts\n7\tBOT\t1200.0\t0\t[\"Café, \\\"crème\\\"\"]\nb\tHuman\t\t1\t[\"déjà\\nvu\"]".into(),
        gzip(CLEAN.as_bytes()),
        format!("\u{feff}# accounts\n\n{}", CLEAN.replace('\n', "\r\n\r\n")).into(),
        CLEAN.replace("\"7\"", "7").replace("1200", "\"1,200\"").replace("account", "userId").into(),
        json!(rows).to_string().into(),
        format!("{:#}", json!(rows)).into(),
        format!("{:#}\n{:#}", rows[0], rows[1]).into(),
    ];
    for form in forms {
        assert_eq!(kept(&read(&form)), kept(&read(CLEAN)), "{}", String::from_utf8_lossy(&form));
    }
}

#[test]
fn rows_survive_the_cuts_between_blocks() {
    let rows = posts(40, 300, 1);
    let expected = read(lines(&rows));
    let names = Vec::from_iter(expected.attributes().map(|account| account.account.to_owned()));
    assert_eq!(names, Vec::from_iter((0..40).map(|number| format!("a{number}"))));
    let whole = |own: &[Value]| json!({ "account": own[0]["account"], "label": own[0]["label"], "posts": own });
    let nested = Vec::from_iter(rows.chunks(300).map(whole));
    for form in [csv(&rows), json!(rows).to_string(), format!("{:#}", json!(rows)), lines(&nested)]
    {
        assert!(form.len() > 1 << 19);
        assert_eq!(kept(&read(form)), kept(&expected));
    }
}

#[test]
fn a_folder_is_its_files_without_sparks_markers() {
    let (folder, rows) = (tempfile::tempdir().unwrap(), posts(4, 10, 1));
    fs::create_dir(folder.path().join("day=2")).unwrap();
    let files = [
        ("part-0", lines(&rows[..15])),
        ("day=2/part-0", csv(&rows[15..])),
        ("part-1", String::new()),
        ("_SUCCESS", "?".into()),
        (".crc", "?".into()),
    ];
    files.iter().for_each(|(name, content)| fs::write(folder.path().join(name), content).unwrap());
    let accounts = Accounts::read(&[folder.path().into()], Reading::default()).unwrap();
    assert_eq!(kept(&accounts), kept(&read(lines(&rows))));
}

#[test]
fn counts_are_read_as_people_write_them() {
    let count = |written: &str| {
        let accounts = try_read(
            json!({ "account": "a", "followers": written }).to_string(),
            Reading::default(),
        );
        accounts.ok().map(|accounts| accounts.attributes().next().unwrap().attributes["followers"])
    };
    for written in [
        "1234000",
        "1,234,000",
        "1.234.000,00",
        "1 234 000",
        "1'234'000",
        "12,34,000",
        "1234000.0",
        "1.234E+06",
    ] {
        assert_eq!(count(written), Some(1_234_000.0), "{written}");
    }
    for written in ["-1", "1.5", "0.500", "1,2,3", "12K", "inf", "1e300"] {
        assert_eq!(count(written), None, "{written}");
    }
}

#[test]
fn the_first_bad_row_is_named_or_all_are_skipped() {
    let good = lines(&posts(20, 300, 1));
    let content =
        format!("{good}{{\"account\": \"x\", \"followers\": \"many\"}}\n{good}{{\"account\": \n");
    let message = refusal(&content);
    assert!(
        message.contains("line 6001: `followers` is \"many\", which is not a count"),
        "{message}"
    );
    let accounts =
        try_read(&content, changed(|own: &mut Reading| own.skip_bad_rows = true)).unwrap();
    assert_eq!(kept(&accounts), kept(&read(good.repeat(2))));
    assert!(accounts.warnings()[0].starts_with("bad rows left out: 2."));
}

#[test]
fn refusals_name_the_cause_and_quote_no_post() {
    let cut_short = gzip(lines(&posts(2, 50, 1)).as_bytes());
    let long_name = format!("account,text\n{},x", "secret".repeat(200));
    let endless = format!("account,text\na,\"{}", "secret ".repeat(10 << 20));
    let cases: [(&[u8], &str); _] = [
        (b"name,age\nx,3\n", "a column `account`"),
        (b"PK\x03\x04", "save it as CSV"),
        (long_name.as_bytes(), "longer than 1024 bytes"),
        (b"account,text\n,secret\n", "line 2: `account` is missing"),
        (b"account,text\n1.23457E+17,secret\n", "a rounded number"),
        (b"account,text\na,my,secret\n", "more fields than the header"),
        (b"account,text\na,\"secret\nb,x\n", "line 2: a quotation mark is never closed"),
        (b"account,verified\na,this is my secret\n", "`verified` is not true or false"),
        (b"account,posts\na,secret\n", "call a column of single posts `text`"),
        (b"account,text,time\na,secret,01/02/2024\n", "--date-order"),
        (b"account,tally\na,tally9:AAAA\n", "not from this version"),
        (b"account,tally\na,tally1:AAAA\n", "damaged"),
        (
            b"[{\"account\": \"a\"},\n{\"account\": \"b\", \"text\": \"secret",
            "line 2: it is not a valid JSON",
        ),
        (&cut_short[..cut_short.len() / 2], "input: "),
        (endless.as_bytes(), "line 2 is over 64 MiB"),
    ];
    for (content, cause) in cases {
        let message = refusal(content);
        assert!(message.contains(cause) && !message.contains("secret"), "{message}");
    }
}

#[test]
fn an_unclear_date_is_read_as_told() {
    let told = changed(|own: &mut Reading| own.date_order = Some(DateOrder::DayFirst));
    let accounts = try_read("account,text,date\na,x,01/02/2024 10:00", told).unwrap();
    assert_eq!(kept(&accounts), kept(&read("account,text,time\na,x,2024-02-01T11:00:00+01:00")));
}

#[test]
fn the_time_of_a_profile_is_not_that_of_a_post() {
    let dated = read(r#"{"account": "a", "created_at": "2010-01-01", "posts": ["x"]}"#);
    assert_eq!(kept(&dated), kept(&read("account,text\na,x")));
}

#[test]
fn a_file_that_starts_within_a_row_gets_a_warning() {
    assert!(read(&CLEAN[20..]).warnings()[0].contains("above the first JSON object"));
    assert!(read(format!("# accounts\n{CLEAN}")).warnings().is_empty());
}

#[test]
fn a_platforms_records_read_as_plain_rows_do() {
    let plain =
        kept(&read("account,known_as,followers,followees,text\n77,kim,410,380,Tea & toast"));
    let counts = json!({"followers_count": 410, "following_count": 380});
    let author = json!({"id": "77", "username": "kim", "public_metrics": counts});
    let tweet = json!({"id": "9001", "author_id": "77", "text": "Tea &amp; toast"});
    let page = json!({"data": [tweet], "includes": {"users": [author]}});
    let user = json!({"id_str": "77", "screen_name": "kim", "followers_count": 410, "friends_count": 380, "following": false});
    for form in [
        page.to_string(),
        format!("{page:#}"),
        format!("{}\n{page}\n", json!({"meta": {"result_count": 0}})),
        format!(r#"{{"author_id": "77", "text": "Tea & toast", "author": {author}}}"#),
        format!(r#"{{"author": {author}, "author_id": "77", "text": "Tea & toast"}}"#),
        format!("{author}\n{}", json!({"author_id": 77, "text": "Tea & toast"})),
        json!({"id_str": "9001", "full_text": "Tea &amp; toast", "user": user}).to_string(),
        "id,author_id,known_as,text,author.public_metrics.followers_count,author.public_metrics.following_count\n9001,77,kim,Tea & toast,410,380".into(),
    ] {
        let accounts = read(&form);
        assert_eq!((kept(&accounts), accounts.warnings()), (plain.clone(), &[][..]), "{form}");
    }
    assert_eq!(kept(&read(plain.join("\n"))), plain);
    let anonymous = json!({"data": [{"id": "1", "text": "secret"}], "__twarc": {}}).to_string();
    assert!(refusal(anonymous).contains("line 1: item 1 of its `data` names no account"));
}

#[test]
fn no_count_is_dropped_in_silence() {
    for (content, unread) in [
        ("id,account,followers,Subscribers\n1,a,2,3", "subscribers"),
        (r#"{"account": "a", "followers": 2, "stats": {"likes": 3}}"#, "stats"),
        (r#"{"author_id": 1, "text": "x", "author": {"id": 1, "fans": 3}}"#, "author, fans"),
        ("account,followers,followers_count\na,2,3", "followers_count"),
    ] {
        assert_eq!(read(content).warnings(), [format!("these columns are not read: {unread}")]);
    }
    let under_either_name = read(r#"{"account": "a", "followers": null, "followers_count": 2}"#);
    assert_eq!(kept(&under_either_name), kept(&read("account,followers\na,2")));
}

#[test]
fn namesakes_in_a_table_stay_apart() {
    let accounts =
        read("username,acct,followers_count\nalex,alex@one.example,900\nalex,alex@two.example,2");
    assert_eq!(accounts.attributes().count(), 2);
}

#[test]
fn half_an_emoji_or_a_nan_does_not_cost_the_row() {
    let mended = read(r#"{"account": "a", "followers": NaN, "text": "NaN \ud83d"}"#);
    assert_eq!(kept(&mended), kept(&read("account,text\na,NaN \u{fffd}")));
}

#[test]
fn no_damage_causes_a_panic_or_a_wild_attribute() {
    let rows = posts(2, 12, 1);
    let samples = [
        lines(&rows),
        csv(&rows),
        format!("{:#}", json!(rows)),
        kept(&read(lines(&rows))).join("\n"),
    ];
    let (mut random, mut survivors) = (random(1), 0);
    for sample in samples.iter().cycle().take(600) {
        let mut bytes = sample.clone().into_bytes();
        for _ in 0..4 {
            let at = random.random_range(0..bytes.len());
            bytes[at] = b"\"\\{}[],\n\r/z9\0\xff"[random.random_range(0..14)];
        }
        if let Ok(accounts) = try_read(bytes, changed(|own: &mut Reading| own.skip_bad_rows = true))
        {
            assert!(
                accounts
                    .attributes()
                    .flat_map(|own| own.attributes.into_values())
                    .all(f32::is_finite)
            );
            survivors += 1;
        }
    }
    assert!(survivors > 500);
}
