//! A block of numbers that one instruction works on.

use std::ops::{Index, IndexMut};

/// Wide enough to pay for a dispatch, narrow enough that the registers stay in the L1 cache.
pub const LANES: usize = 32;
/// The values in a cache line.
pub const LINE: usize = 8;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// Reads up to `LANES` values; a short block is padded with its first.
    #[inline(always)]
    pub fn read(values: &[f64]) -> Self {
        if let Some(block) = values.first_chunk() {
            return Self(*block);
        }
        let mut block = Self::splat(values[0]);
        block.0[..values.len()].copy_from_slice(values);
        block
    }

    /// Writes as many values as `target` has room for.
    #[inline(always)]
    pub fn write(&self, target: &mut [f64]) {
        write_block(&self.0, target);
    }

    /// The same for small whole numbers.
    #[inline(always)]
    pub fn write_codes(&self, target: &mut [i8]) {
        write_block(&std::array::from_fn(|lane| self.whole(lane) as i8), target);
    }

    #[inline(always)]
    pub fn group<const GROUP: usize>(&self, index: usize) -> [f64; GROUP] {
        self.0.as_chunks().0[index]
    }

    /// Adding 1.5·2⁵² leaves a whole number in the low bits. Unlike a cast, that vectorises.
    #[inline(always)]
    pub fn whole(&self, lane: usize) -> i32 {
        (self[lane] + 1.5 * (1u64 << 52) as f64).to_bits() as i32
    }

    #[inline(always)]
    pub fn any(&self) -> bool {
        self.0.iter().fold(false, |any, &flag| any | (flag != 0.0))
    }
}

#[inline(always)]
fn write_block<T: Copy>(block: &[T; LANES], target: &mut [T]) {
    // Inlined, both arms would be merged into one call of `memcpy`.
    #[cold]
    #[inline(never)]
    fn write_short<T: Copy>(block: &[T; LANES], target: &mut [T]) {
        target.copy_from_slice(&block[..target.len()]);
    }
    match target.first_chunk_mut() {
        Some(whole) => *whole = *block,
        None => write_short(block, target),
    }
}

impl Index<usize> for Lanes {
    type Output = f64;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f64 {
        &self.0[lane]
    }
}

impl IndexMut<usize> for Lanes {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f64 {
        &mut self.0[lane]
    }
}

/// Truth is stored as 1.0 or 0.0, so that masks have the width of the numbers they select.
#[inline(always)]
pub fn flag(holds: bool) -> f64 {
    pick(holds, 1.0, 0.0)
}

/// An `if` whose arms are both computed, which the compiler turns into a vector blend.
#[inline(always)]
pub fn pick(condition: bool, yes: f64, no: f64) -> f64 {
    std::hint::select_unpredictable(condition, yes, no)
}

#[inline(always)]
pub fn larger(a: f64, b: f64) -> f64 {
    pick(a > b, a, b)
}

#[inline(always)]
pub fn smaller(a: f64, b: f64) -> f64 {
    pick(a < b, a, b)
}

/// Asks for `COUNT` floats from `offset` on, or one value of any type, ahead of their use.
#[inline(always)]
pub fn prefetch<const COUNT: usize>(values: *const impl Sized, offset: usize) {
    #[cfg(target_arch = "x86_64")]
    for line in (0..COUNT).step_by(LINE) {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        // SAFETY: every x86-64 has the instruction, and it is a hint that any address may take.
        #[allow(unsafe_code)]
        unsafe {
            _mm_prefetch::<_MM_HINT_T0>(values.wrapping_add(offset + line).cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (values, offset);
}

/// Builds a block from an expression in the lane index.
macro_rules! lanes {
    ($lane:ident => $value:expr) => {{
        let mut block = $crate::lanes::Lanes::splat(0.0);
        for $lane in 0..$crate::lanes::LANES {
            block.0[$lane] = $value;
        }
        block
    }};
}

/// One bit per lane.
pub type LaneSet = u64;

/// The lanes in which a condition holds.
macro_rules! lane_set {
    ($lane:ident => $holds:expr) => {{
        let mut set: $crate::lanes::LaneSet = 0;
        for $lane in 0..$crate::lanes::LANES {
            set |= std::hint::select_unpredictable($holds, 1 << $lane, 0);
        }
        set
    }};
}

/// The bits that are set, lowest first.
#[inline(always)]
pub fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (set != 0).then(|| set.trailing_zeros() as usize);
        set &= set.wrapping_sub(1);
        bit
    })
}

/// Compiles a function once per instruction set; the CPU picks one at run time.
macro_rules! simd {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512dq+avx512vl+avx512bw+avx2+fma",
            "x86_64+avx2+fma",
        ))]
        $function
    };
}

impl Default for Lanes {
    fn default() -> Self {
        Self::splat(0.0)
    }
}
