//! Text as people really save it: gzipped or not, in UTF-8, UTF-16 or a legacy code page.

use std::{
    borrow::Cow,
    cell::Cell,
    io::{self, BufRead, Read},
    rc::Rc,
};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
pub use encoding_rs::Encoding;
use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use crate::{
    error::over_limit,
    unpack::{GZIP_MAGIC, Gunzip, peek},
};

/// The most that is held of a file that must be read whole.
const MAX_BYTES: u64 = 1 << 30;

/// A decoded file.
pub struct Text {
    /// Without its byte-order mark.
    pub content: String,
    /// Set if the encoding was guessed, or some bytes did not fit it.
    pub warning: Option<String>,
}

/// Reads and decodes a whole file, which may be gzipped.
#[cfg(feature = "files")]
pub fn read(
    path: &std::path::Path,
    encoding: Option<&'static Encoding>,
) -> Result<Text, crate::Error> {
    read_from(std::fs::File::open(path)?, encoding)
}

/// Reads and decodes the whole of a file that its caller holds, which may be gzipped.
pub fn read_from(
    input: impl Read,
    encoding: Option<&'static Encoding>,
) -> Result<Text, crate::Error> {
    let (head, input) = peek(input)?;
    let gzipped = head.starts_with(GZIP_MAGIC);
    let bytes = if gzipped { whole(Gunzip::new(input))? } else { whole(input)? };
    Ok(decode(&bytes, encoding))
}

/// A file of any size, unpacked and decoded as it is read.
pub struct Stream<'a> {
    /// UTF-8, unless the file only starts that way: [`decode`] the parts that are not.
    pub content: Box<dyn Read + 'a>,
    /// Set if the encoding was guessed.
    pub warning: Option<String>,
}

/// Like [`read`], but judges the encoding and the line ends by the start alone.
pub fn stream<'a>(
    input: impl Read + 'a,
    encoding: Option<&'static Encoding>,
) -> io::Result<Stream<'a>> {
    let (head, input) = peek(input)?;
    let unpacked: Box<dyn Read> =
        if head.starts_with(GZIP_MAGIC) { Box::new(Gunzip::new(input)) } else { Box::new(input) };
    let (head, input) = peek(unpacked)?;
    let (encoding, warning) = choose(&head, encoding);
    let mut content: Box<dyn Read> = if encoding == UTF_8 && Encoding::for_bom(&head).is_none() {
        Box::new(input)
    } else {
        Box::new(Decoding::new(input, encoding))
    };
    if ends_lines_with_returns(&encoding.decode(&head).0) {
        content = Box::new(ReturnsAsLineFeeds(content));
    }
    Ok(Stream { content, warning })
}

/// Decodes by the byte-order mark, else by `encoding`, else by what the bytes look like.
pub fn decode(bytes: &[u8], encoding: Option<&'static Encoding>) -> Text {
    let (encoding, warning) = choose(bytes, encoding);
    let (content, _, malformed) = encoding.decode(bytes);
    let warning = warning.or_else(|| malformed.then(|| damage(encoding)));
    Text { content: with_line_feeds(content), warning }
}

pub(crate) fn damage(encoding: &'static Encoding) -> String {
    format!(
        "some bytes are not {} and were replaced; if the file is in another encoding, name it with --encoding",
        encoding.name()
    )
}

pub(crate) fn with_line_feeds(text: Cow<'_, str>) -> String {
    if ends_lines_with_returns(&text) {
        return text.replace("\r\n", "\n").replace('\r', "\n");
    }
    text.into_owned()
}

/// Old Macs end lines with a carriage return alone.
pub(crate) fn ends_lines_with_returns(text: &str) -> bool {
    let first_break = text.find(['\r', '\n']).map_or("", |at| &text[at..]);
    first_break.starts_with('\r') && !first_break.trim_start_matches('\r').starts_with('\n')
}

struct ReturnsAsLineFeeds<R>(R);

impl<R: Read> Read for ReturnsAsLineFeeds<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(out)?;
        out[..length].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(length)
    }
}

pub(crate) fn whole(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if input.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 > MAX_BYTES {
        return Err(over_limit("a file of this format may hold at most 1 GiB; split it".into()));
    }
    Ok(bytes)
}

/// The encoding of `sample`, and a warning if it is a guess.
pub(crate) fn choose(
    sample: &[u8],
    given: Option<&'static Encoding>,
) -> (&'static Encoding, Option<String>) {
    let known = Encoding::for_bom(sample)
        .map(|(marked, _)| marked)
        .or(given)
        .or_else(|| unmarked_utf16(sample))
        .or_else(|| declared_in_xml(sample))
        .or_else(|| is_mostly_utf8(sample).then_some(UTF_8));
    if let Some(encoding) = known {
        return (encoding, None);
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    let telling = sample.split_inclusive(|&byte| byte == b'\n').filter(|line| !line.is_ascii());
    for line in telling.take(10_000) {
        detector.feed(line, false);
    }
    let guess = detector.guess(None, Utf8Detection::Deny);
    let warning = format!(
        "not UTF-8, so read as {}; if letters look wrong, name the encoding with --encoding",
        guess.name()
    );
    (guess, Some(warning))
}

/// Digits and punctuation, which every format has, put a zero in every other byte.
fn unmarked_utf16(sample: &[u8]) -> Option<&'static Encoding> {
    let start = &sample[..sample.len().min(512)];
    let zeros = |from| start.iter().skip(from).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    let is_lopsided = even.max(odd) > start.len() / 8 + 4 * even.min(odd);
    is_lopsided.then_some(if odd > even { UTF_16LE } else { UTF_16BE })
}

/// A declaration of Unicode proves nothing: editors leave it there when they save otherwise.
fn declared_in_xml(sample: &[u8]) -> Option<&'static Encoding> {
    let declaration = sample.trim_ascii_start().strip_prefix(b"<?xml")?;
    let declaration = str::from_utf8(declaration.split(|&byte| byte == b'>').next()?).ok()?;
    let label = declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).filter(|named| named.output_encoding() != UTF_8)
}

/// A stray byte does not make a code page of a file that is otherwise good UTF-8.
fn is_mostly_utf8(sample: &[u8]) -> bool {
    let cut_short = |error: std::str::Utf8Error| error.error_len().is_none();
    if str::from_utf8(sample).err().is_none_or(cut_short) {
        return true;
    }
    let (mut good, mut bad) = (0, 0);
    for chunk in sample.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good >= 2 * bad
}

/// Turns any encoding into valid UTF-8 as it is read.
pub(crate) struct Decoding<R> {
    input: R,
    decoder: Option<encoding_rs::Decoder>,
    decoded: io::Cursor<String>,
    /// Set once some bytes have not fitted the encoding.
    pub(crate) is_malformed: Rc<Cell<bool>>,
}

impl<R: BufRead> Decoding<R> {
    pub(crate) fn new(input: R, encoding: &'static Encoding) -> Self {
        let decoder = Some(encoding.new_decoder());
        Self { input, decoder, decoded: io::Cursor::default(), is_malformed: Rc::default() }
    }
}

impl<R: BufRead> Read for Decoding<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while self.decoded.fill_buf()?.is_empty()
            && let Some(decoder) = &mut self.decoder
        {
            let bytes = self.input.fill_buf()?;
            let at_end = bytes.is_empty();
            let mut text = String::with_capacity(3 * bytes.len() + 16);
            let (_, used, replaced) = decoder.decode_to_string(bytes, &mut text, at_end);
            self.is_malformed.update(|before| before || replaced);
            self.input.consume(used);
            self.decoded = io::Cursor::new(text);
            self.decoder.take_if(|_| at_end);
        }
        self.decoded.read(out)
    }
}
