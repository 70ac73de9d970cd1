//! Pastes texts and numbers into rows of text, which saves building each cell as a string first.

use std::ops::Range;

pub enum Piece<'a> {
    /// The same in every row.
    Same(&'a [u8]),
    /// Some bytes, and where in them each row's text starts and ends.
    Spans(&'a [u8], &'a [usize], &'a [usize]),
    /// In the fewest digits that read back the same. NaN is left blank.
    Numbers(&'a [f64]),
    /// With so many decimals, and commas between the thousands.
    Amounts(&'a [f64], u8),
    /// Each row's kind, its place among the rows of that kind, and the pieces of each kind.
    Kinds(&'a [u32], &'a [u32], Vec<Vec<Piece<'a>>>),
}

/// A line of cells.
pub fn paste_row(cells: &[Piece], delimiter: u8, row: usize, out: &mut Vec<u8>) {
    // A row's first number often recurs in it, and to copy its text is quicker than to convert it.
    let mut first: Option<(u64, Range<usize>)> = None;
    for (place, cell) in cells.iter().enumerate() {
        let start = out.len();
        match (cell, &first) {
            (Piece::Numbers(values), Some((bits, text))) if values[row].to_bits() == *bits => {
                out.extend_from_within(text.clone());
            }
            (Piece::Numbers(values), None) => {
                paste(cell, row, out);
                first = Some((values[row].to_bits(), start..out.len()));
            }
            _ => paste(cell, row, out),
        }
        out.push(if place + 1 < cells.len() { delimiter } else { b'\n' });
    }
}

#[inline(always)]
fn paste(piece: &Piece, row: usize, out: &mut Vec<u8>) {
    match piece {
        Piece::Same(text) => out.extend_from_slice(text),
        Piece::Spans(bytes, starts, ends) => out.extend_from_slice(&bytes[starts[row]..ends[row]]),
        Piece::Numbers(values) if values[row].is_nan() => {}
        Piece::Numbers(values) => {
            out.extend_from_slice(zmij::Buffer::new().format(values[row]).as_bytes());
        }
        Piece::Amounts(values, decimals) => amount(values[row], *decimals, out),
        Piece::Kinds(kinds, places, pieces) => {
            paste_all(&pieces[kinds[row] as usize], places[row] as usize, out);
        }
    }
}

fn paste_all(pieces: &[Piece], row: usize, out: &mut Vec<u8>) {
    pieces.iter().for_each(|piece| paste(piece, row, out));
}

fn amount(value: f64, decimals: u8, out: &mut Vec<u8>) {
    if value.is_nan() {
        return out.extend_from_slice(b"nan");
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let (size, decimals) = (value.abs(), usize::from(decimals));
    let scaled = size * 10u64.pow(decimals as u32) as f64;
    let whole = (scaled + 0.5) as u64;
    // Beside a tie, only exact arithmetic knows which way to round.
    if (scaled - whole as f64).abs() < 0.5 - 1e-15 * scaled {
        grouped(itoa::Buffer::new().format(whole), decimals, out);
    } else if size.is_finite() {
        grouped(&format!("{size:.decimals$}").replace('.', ""), decimals, out);
    } else {
        out.extend_from_slice(b"inf");
    }
}

/// The last `decimals` of the digits go behind the point.
fn grouped(digits: &str, decimals: usize, out: &mut Vec<u8>) {
    let (whole, fraction) = digits.as_bytes().split_at(digits.len().saturating_sub(decimals));
    let (&first, rest) = whole.split_first().unwrap_or((&b'0', &[]));
    let (lead, thousands) = rest.as_rchunks();
    out.push(first);
    out.extend(lead.iter().copied());
    for &[hundreds, tens, ones] in thousands {
        out.extend_from_slice(&[b',', hundreds, tens, ones]);
    }
    if decimals > 0 {
        out.push(b'.');
        out.resize(out.len() + decimals - fraction.len(), b'0');
        out.extend(fraction.iter().copied());
    }
}
