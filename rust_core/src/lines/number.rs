//! Reads a cell as a number. Most cells are short, and of varying length, which a general parser
//! keeps guessing wrong. Those are read as one word, without a branch.

use std::ops::Range;

const EACH_BYTE: u64 = u64::MAX / 255;
const TENS: [f64; 8] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7];

/// NaN if the cell is blank, and infinite if it is anything else than a finite number.
#[inline(always)]
pub fn number(data: &[u8], cell: Range<usize>) -> f64 {
    if cell.is_empty() {
        return f64::NAN;
    }
    let word = data[..cell.end].last_chunk().filter(|_| cell.len() <= 8);
    word.and_then(|&word| short_decimal(word, cell.len())).unwrap_or_else(|| {
        let parsed = fast_float2::parse::<f64, _>(&data[cell]).ok();
        parsed.filter(|value| !value.is_nan()).unwrap_or(f64::INFINITY)
    })
}

/// The last `length` bytes, if they are digits with at most one point. The digits and the power of
/// ten are exact floats, so their quotient is rounded correctly.
#[inline(always)]
fn short_decimal(word: [u8; 8], length: usize) -> Option<f64> {
    let cell = u64::MAX << (64 - 8 * length);
    let values = (u64::from_le_bytes(word) ^ (u64::from(b'0') * EACH_BYTE)) & cell;
    // A one in each byte that is above nine. A carry can only mark further bytes.
    let other = ((values.wrapping_add(0x76 * EACH_BYTE) | values) >> 7) & EACH_BYTE;
    let digits = values ^ (other * u64::from(b'.' ^ b'0'));
    let is_decimal = (other & other.wrapping_sub(1) == 0) & (digits & (other * 255) == 0);
    // The digits before the point move up by a byte, into its place.
    let closed = digits.wrapping_add((digits & other.saturating_sub(1)).wrapping_mul(255));
    let decimals = other.wrapping_mul(0x0706_0504_0302_0100) >> 56;
    let value = f64::from(eight_digits(closed)) / TENS[decimals as usize % 8];
    (is_decimal & (length > usize::from(other != 0))).then_some(value)
}

/// Joins neighbours into twos, fours and then all. The lowest byte is the first digit.
#[inline(always)]
fn eight_digits(ones: u64) -> u32 {
    let twos = (ones.wrapping_mul(1 + (10 << 8)) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (twos.wrapping_mul(1 + (100 << 16)) >> 16) & 0x0000_FFFF_0000_FFFF;
    (fours.wrapping_mul(1 + (10_000 << 32)) >> 32) as u32
}

#[test]
fn short_cells_are_read_as_the_standard_library_reads_them() {
    use rand::{RngExt, SeedableRng};
    let mut rng = rand_xoshiro::SplitMix64::seed_from_u64(0);
    let mut accepted = [0; 8];
    for _ in 0..1_000_000 {
        let word = [(); 8].map(|()| match rng.random_range(0..16) {
            0 => rng.random(),
            1 | 2 => b'.',
            _ => rng.random_range(b'0'..=b'9'),
        });
        let length = rng.random_range(1..=8);
        let cell = &word[8 - length..];
        let is_plain = cell.iter().all(|&byte| byte == b'.' || byte.is_ascii_digit());
        let expected = str::from_utf8(cell).ok().and_then(|text| text.parse().ok());
        assert_eq!(short_decimal(word, length), expected.filter(|_| is_plain), "{cell:?}");
        accepted[length - 1] += usize::from(is_plain && expected.is_some());
    }
    assert!(accepted.iter().all(|&count| count > 10_000));
}
