//! Sifts the numbers out of delimited lines, in the one pass that also checks their shape.

use memchr::{memchr_iter, memchr2};
use wide::u8x16;

use super::number::number;

/// Bytes whose cells are found together and then read, while they are in the processor's cache.
const STRETCH: usize = 1 << 13;

pub struct Layout {
    pub delimiter: u8,
    /// The cells in a line, and the places of those that are wanted as numbers and as text.
    pub width: usize,
    pub numeric: Vec<usize>,
    pub textual: Vec<usize>,
}

pub struct Sifted {
    /// Where each line starts, and where it ends without its line break.
    pub starts: Vec<usize>,
    pub ends: Vec<usize>,
    /// A column for each numeric place, if all its cells are finite numbers or blank, which is NaN.
    pub numbers: Vec<Option<Vec<f64>>>,
    /// The lines with only their textual cells, each of which is followed by the delimiter.
    pub texts: Vec<u8>,
}

/// Gives nothing unless every line below the first has just the layout's cells, and none with a
/// quote, a tab or a return in it.
pub fn sift(data: &[u8], layout: &Layout) -> Option<Sifted> {
    let mut breaks = memchr_iter(b'\n', data);
    let mut edges = vec![breaks.next()?];
    let (top, lines) = (edges[0] + 1, breaks.count());
    // A line has a byte for each cell, so this also keeps a wide header from claiming much memory.
    if lines.saturating_mul(layout.width) > data.len() || !data.ends_with(b"\n") {
        return None;
    }
    let mut found = Sifted {
        starts: Vec::with_capacity(lines),
        ends: Vec::with_capacity(lines),
        numbers: layout.numeric.iter().map(|_| Some(Vec::with_capacity(lines))).collect(),
        texts: Vec::new(),
    };
    let (stray, mut returns) = (if layout.delimiter == b'\t' { b'"' } else { b'\t' }, 0);
    for (start, stretch) in (top..).step_by(STRETCH).zip(data[top..].chunks(STRETCH)) {
        if memchr2(b'"', stray, stretch).is_some() {
            return None;
        }
        returns += memchr_iter(b'\r', stretch).count();
        find_edges(stretch, start, layout.delimiter, &mut edges);
        let cells = (edges.len() - 1) / layout.width * layout.width;
        returns -= found.add(data, &edges[..=cells], layout)?;
        edges.drain(..cells);
    }
    (returns == 0 && found.ends.len() == lines).then_some(found)
}

/// Adds the places of the delimiters and line feeds in a stretch that begins at `start`.
fn find_edges(stretch: &[u8], start: usize, delimiter: u8, edges: &mut Vec<usize>) {
    let (whole, rest) = stretch.as_chunks::<64>();
    let last = std::array::from_fn(|at| rest.get(at).copied().unwrap_or(b'0'));
    for (index, bytes) in whole.iter().chain([&last]).enumerate() {
        let mut marks = 0;
        for (quarter, &bytes) in bytes.as_chunks().0.iter().enumerate() {
            let is = |byte| u8x16::from(bytes).simd_eq(u8x16::splat(byte));
            marks |= u64::from((is(delimiter) | is(b'\n')).to_bitmask()) << (16 * quarter);
        }
        let first = start + 64 * index;
        edges.extend((0..marks.count_ones()).map(|_| {
            let at = marks.trailing_zeros() as usize;
            marks &= marks.wrapping_sub(1);
            first + at
        }));
    }
}

impl Sifted {
    /// Takes the lines whose cells lie between the `edges`, and counts those that end in a return.
    fn add(&mut self, data: &[u8], edges: &[usize], layout: &Layout) -> Option<usize> {
        let (lines, known) =
            (edges.windows(layout.width + 1).step_by(layout.width), self.ends.len());
        let cell =
            |line: &[usize], end: usize, place: usize| line[place] + 1..line[place + 1].min(end);
        let mut returns = 0;
        for line in lines.clone() {
            let feed = Some(line[layout.width]).filter(|&edge| data[edge] == b'\n')?;
            let end = feed - usize::from(data[feed - 1] == b'\r');
            returns += feed - end;
            self.starts.push(line[0] + 1);
            self.ends.push(end);
            for &place in &layout.textual {
                self.texts.extend_from_slice(&data[cell(line, end, place)]);
                self.texts.push(layout.delimiter);
            }
            self.texts.push(b'\n');
        }
        // The cells of a column are alike, so the processor guesses better which way each one goes.
        for (kept, &place) in self.numbers.iter_mut().zip(&layout.numeric) {
            let Some(column) = kept else { continue };
            let cells = lines.clone().zip(&self.ends[known..]);
            column.extend(cells.map(|(line, &end)| number(data, cell(line, end, place))));
            if column[known..].iter().fold(false, |any, value| any | value.is_infinite()) {
                *kept = None;
            }
        }
        Some(returns)
    }
}
