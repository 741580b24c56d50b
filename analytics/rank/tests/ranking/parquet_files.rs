use std::sync::Arc;

use parquet::{
    basic::Compression,
    data_type::{BoolType, ByteArray, ByteArrayType, DataType, DoubleType, Int64Type},
    file::{
        properties::WriterProperties,
        writer::{SerializedFileWriter, SerializedRowGroupWriter},
    },
    schema::parser::parse_message_type,
};
use serde_json::json;
use tapestry_rank::Reading;

use crate::support::{kept, lines, posts, read, refusal, try_read};

type Group<'a> = SerializedRowGroupWriter<'a, Vec<u8>>;

fn file(
    fields: &str,
    compression: Compression,
    groups: usize,
    fill: impl Fn(usize, &mut Group<'_>),
) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message rows {{ {fields} }}")).unwrap());
    let properties = Arc::new(WriterProperties::builder().set_compression(compression).build());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, properties).unwrap();
    for index in 0..groups {
        let mut group = writer.next_row_group().unwrap();
        fill(index, &mut group);
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

fn column<T: DataType>(
    group: &mut Group<'_>,
    values: &[T::T],
    definitions: &[i16],
    repetitions: &[i16],
) {
    let mut column = group.next_column().unwrap().unwrap();
    let [definitions, repetitions] =
        [definitions, repetitions].map(|levels| (!levels.is_empty()).then_some(levels));
    column.typed::<T>().write_batch(values, definitions, repetitions).unwrap();
    column.close().unwrap();
}

fn nested() -> Vec<u8> {
    let fields = "required int64 userId; optional double followers; optional boolean verified;
        optional group interests (LIST) { repeated group list { optional binary element (UTF8); } }
        optional group posts (LIST) { repeated group list { optional group element {
            optional binary text (UTF8); optional int64 time (TIMESTAMP_MILLIS); } } }";
    file(fields, Compression::UNCOMPRESSED, 1, |_, group| {
        column::<Int64Type>(group, &[1, 2, 3], &[], &[]);
        column::<DoubleType>(group, &[5.0, f64::NAN], &[0, 1, 1], &[]);
        column::<BoolType>(group, &[true], &[0, 0, 1], &[]);
        column::<ByteArrayType>(
            group,
            &["Film".into(), "music".into()],
            &[1, 3, 3, 0],
            &[0, 0, 1, 0],
        );
        column::<ByteArrayType>(
            group,
            &["One".into(), "two!".into(), "3".into()],
            &[4, 4, 0, 4],
            &[0, 1, 0, 0],
        );
        column::<Int64Type>(group, &[1_700_000_000_000], &[4, 3, 0, 3], &[0, 1, 0, 0]);
    })
}

#[test]
fn a_tweets_author_is_read_from_a_struct_and_other_columns_are_named() {
    let fields = "required int64 views; required group user { required int64 id; required int64 friends_count; }";
    let accounts = read(file(fields, Compression::UNCOMPRESSED, 1, |_, group| {
        [5, 77, 380].into_iter().for_each(|value| column::<Int64Type>(group, &[value], &[], &[]));
    }));
    assert_eq!(kept(&accounts), kept(&read("account,followees\n77,380")));
    assert_eq!(accounts.warnings(), ["these columns are not read: views"]);
}

#[test]
fn row_groups_in_each_compression_read_as_json_does() {
    let rows = posts(20, 300, 1);
    let fields = "required binary account (UTF8); required binary label (UTF8); required binary text (UTF8); required int64 time (TIMESTAMP_MICROS);";
    for compression in [
        Compression::SNAPPY,
        Compression::GZIP(Default::default()),
        Compression::ZSTD(Default::default()),
    ] {
        let bytes = file(fields, compression, 2, |index, group| {
            let part = &rows[3000 * index..][..3000];
            for name in ["account", "label", "text"] {
                let texts = Vec::from_iter(
                    part.iter().map(|row| ByteArray::from(row[name].as_str().unwrap())),
                );
                column::<ByteArrayType>(group, &texts, &[], &[]);
            }
            let times =
                Vec::from_iter(part.iter().map(|row| row["time"].as_i64().unwrap() * 1_000_000));
            column::<Int64Type>(group, &times, &[], &[]);
        });
        assert_eq!(kept(&read(bytes)), kept(&read(lines(&rows))));
    }
}

#[test]
fn nulls_and_lists_stay_with_their_rows() {
    let expected = lines(&[
        json!({ "account": 1, "posts": [{ "text": "One", "time": 1_700_000_000 }, "two!"] }),
        json!({ "account": 2, "followers": 5, "interests": "film; music" }),
        json!({ "account": 3, "verified": true, "text": "3" }),
    ]);
    assert_eq!(kept(&read(nested())), kept(&read(expected)));
}

#[test]
fn a_bad_value_is_named_by_its_row_in_the_file() {
    let bytes = file(
        "required int64 account; required int64 followers;",
        Compression::SNAPPY,
        2,
        |index, group| {
            column::<Int64Type>(group, &[1, 2], &[], &[]);
            column::<Int64Type>(group, &[0, -(index as i64)], &[], &[]);
        },
    );
    assert!(refusal(bytes).contains("row 4: `followers` is \"-1\""));
}

#[test]
fn damage_anywhere_is_at_worst_an_error() {
    let whole = nested();
    assert!(refusal(&whole[..whole.len() - 9]).contains("write the file again"));
    let is_refused = |&at: &usize| {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x55;
        try_read(bytes, Reading::default()).is_err()
    };
    assert!((0..whole.len()).filter(is_refused).count() > 100);
}
