//! Sifts the numbers out of delimited lines, in the one pass that also checks their shape.

use memchr::{memchr_iter, memchr3};

pub struct Sifted {
    /// Where each line starts, and where it ends without its line break.
    pub starts: Vec<usize>,
    pub ends: Vec<usize>,
    /// A column for each numeric cell of a line. NaN is a blank.
    pub numbers: Vec<Vec<f64>>,
    /// The lines with only their other cells, each of which is followed by the delimiter.
    pub texts: Vec<u8>,
}

/// `numeric` has an entry for each cell of a line. Gives nothing unless every line from `at` on
/// has just those cells, the numeric ones blank or finite. Quotes mean nothing here.
pub fn sift(data: &[u8], mut at: usize, delimiter: u8, numeric: &[bool]) -> Option<Sifted> {
    let lines = memchr_iter(b'\n', data).count();
    // A line has a byte for each cell, so this also keeps a wide header from claiming much memory.
    if lines.saturating_mul(numeric.len()) > data.len() {
        return None;
    }
    let (mut starts, mut ends) = (Vec::with_capacity(lines), Vec::with_capacity(lines));
    let mut numbers: Vec<_> =
        numeric.iter().filter(|&&is| is).map(|_| Vec::with_capacity(lines)).collect();
    let mut texts = Vec::new();
    while at < data.len() {
        starts.push(at);
        let mut columns = numbers.iter_mut();
        for (place, &is_number) in numeric.iter().enumerate() {
            let rest =
                if place == 0 { &data[at..] } else { data[at..].strip_prefix(&[delimiter])? };
            let length = if is_number {
                let (value, length) = fast_float2::parse_partial(rest).unwrap_or((f64::NAN, 0));
                columns.next()?.push(value);
                (length == 0 || value.is_finite()).then_some(length)?
            } else {
                let length = memchr3(delimiter, b'\n', b'\r', rest)?;
                texts.extend_from_slice(&rest[..length]);
                texts.push(delimiter);
                length
            };
            at = data.len() - rest.len() + length;
        }
        ends.push(at);
        texts.push(b'\n');
        at += match data[at..] {
            [b'\n', ..] => 1,
            [b'\r', b'\n', ..] => 2,
            _ => return None,
        };
    }
    Some(Sifted { starts, ends, numbers, texts })
}
