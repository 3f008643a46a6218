//! Recognizes and decodes the encodings other than UTF-8.

use std::io::{BufRead, BufReader, Read, Write};

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::diagnostic::{Diagnostic, Setting};

/// A guess rests on this many bytes of the lines that are not ASCII.
const SAMPLE_BYTES: usize = 1 << 20;

/// With fewer bytes beyond ASCII, the detector confuses code pages too often to be believed.
const CONVINCING_BYTES: usize = 200;

/// UTF-16 without a byte-order mark shows in the zero halves of its ASCII characters.
pub(crate) fn unmarked_utf16(start: &[u8]) -> Option<&'static Encoding> {
    let zeros = |half: usize| start.chunks_exact(2).filter(|unit| unit[half] == 0).count();
    let units = start.len() / 2;
    match (zeros(0), zeros(1)) {
        (first, second) if second * 2 > units && first * 10 < second => Some(UTF_16LE),
        (first, second) if first * 2 > units && second * 10 < first => Some(UTF_16BE),
        _ => None,
    }
}

/// The code page of a text that is not UTF-8, or why it cannot be told.
pub(crate) fn guess(text: impl Read) -> Result<&'static Encoding, Diagnostic> {
    let sample = lines_beyond_ascii(text)?;
    let (mut valid, mut invalid) = (0, 0);
    for chunk in sample.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += usize::from(!chunk.invalid().is_empty());
    }
    if valid >= invalid {
        return Err(Diagnostic::new("the text mixes UTF-8 with another encoding")
            .settled_by(Setting::Encoding));
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE_BYTES);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let decoded = |encoding: &'static Encoding| encoding.decode_without_bom_handling(&sample).0;
    if sample.iter().filter(|byte| !byte.is_ascii()).count() >= CONVINCING_BYTES {
        Ok(guess)
    } else if decoded(guess) == decoded(WINDOWS_1252) {
        Ok(WINDOWS_1252)
    } else {
        Err(Diagnostic::new(format!(
            "the text is not UTF-8, and too short to tell its encoding; it may be {} or {}",
            guess.name(),
            WINDOWS_1252.name()
        ))
        .settled_by(Setting::Encoding))
    }
}

/// The note that goes with a guess.
pub(crate) fn guessed(encoding: &'static Encoding) -> Diagnostic {
    let message = format!("the text is not UTF-8, and is read as {}", encoding.name());
    Diagnostic::new(message).settled_by(Setting::Encoding)
}

/// Writes `text` as UTF-8. Bytes that mean nothing in `encoding` are an error.
pub(crate) fn decode(
    text: impl Read,
    encoding: &'static Encoding,
    out: &mut dyn Write,
) -> Result<(), Diagnostic> {
    let mut text = BufReader::new(text);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (mut buffer, mut line) = (vec![0; 1 << 16], 1);
    loop {
        let bytes = text.fill_buf().map_err(Diagnostic::unreadable)?;
        let last = bytes.is_empty();
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(bytes, &mut buffer, last);
        text.consume(read);
        line += memchr::memchr_iter(b'\n', &buffer[..written]).count() as u64;
        out.write_all(&buffer[..written]).map_err(Diagnostic::cannot_copy)?;
        match result {
            DecoderResult::Malformed(..) => {
                let message = format!("the text is not valid {}", encoding.name());
                return Err(Diagnostic::new(message).at(line).settled_by(Setting::Encoding));
            }
            DecoderResult::InputEmpty if last => return Ok(()),
            _ => {}
        }
    }
}

fn lines_beyond_ascii(text: impl Read) -> Result<Vec<u8>, Diagnostic> {
    let mut text = BufReader::new(text);
    let mut sample = Vec::new();
    while sample.len() < SAMPLE_BYTES {
        let start = sample.len();
        let line = text.by_ref().take(SAMPLE_BYTES as u64).read_until(b'\n', &mut sample);
        if line.map_err(Diagnostic::unreadable)? == 0 {
            break;
        }
        if sample[start..].is_ascii() {
            sample.truncate(start);
        }
    }
    Ok(sample)
}
