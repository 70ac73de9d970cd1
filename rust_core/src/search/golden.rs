//! Golden-section search along each axis in turn, then along the net move of that sweep.

use super::climb::{Climb, NOISE, Point};
use super::linked::Registers;
use crate::Error;
use crate::lanes::{Lanes, flag, pick};
use crate::threads::Cancellation;

const MAX_SWEEPS: usize = 200;
/// Shrinks a bracket to 1e-10 of its length.
const SECTIONS: usize = 48;
const RATIO: f64 = 0.618_033_988_749_894_9;

/// Maximises along the segment between two points of the box, trying both ends as well.
#[inline(always)]
fn search_segment(at: &mut Climb, objective: &mut Registers, from: &Point, to: &Point) {
    at.offer(objective, from);
    at.offer(objective, to);
    let mut trial = *from;
    macro_rules! sample {
        ($share:expr) => {{
            for i in 0..at.axes {
                trial[i] = lanes!(l => at.clip(i, l, from[i][l] + $share[l] * (to[i][l] - from[i][l])));
            }
            at.offer(objective, &trial)
        }};
    }
    // `best` lies in the golden section of the bracket that is nearer to `near`.
    let (mut near, mut far) = (Lanes::splat(0.0), Lanes::splat(1.0));
    let mut best = Lanes::splat(1.0 - RATIO);
    let mut best_value = sample!(best);
    for _ in 0..SECTIONS {
        let probe = lanes!(l => near[l] + RATIO * (far[l] - near[l]));
        let value = sample!(probe);
        let wins = lanes!(l => flag(value[l] > best_value[l]));
        (near, far) = (
            lanes!(l => pick(wins[l] != 0.0, best[l], probe[l])),
            lanes!(l => pick(wins[l] != 0.0, far[l], near[l])),
        );
        best = lanes!(l => pick(wins[l] != 0.0, probe[l], best[l]));
        best_value = lanes!(l => pick(wins[l] != 0.0, value[l], best_value[l]));
    }
}

simd! {
    pub fn climb(at: &mut Climb, objective: &mut Registers, cancellation: &mut Cancellation) -> Result<(), Error> {
        at.begin(objective);
        for _ in 0..MAX_SWEEPS {
            cancellation.check()?;
            let (start, start_value) = (at.x, at.value);
            for i in 0..at.axes {
                let (mut from, mut to) = (at.x, at.x);
                from[i] = lanes!(l => at.clip(i, l, at.x[i][l] - at.cell[i][l]));
                to[i] = lanes!(l => at.clip(i, l, at.x[i][l] + at.cell[i][l]));
                search_segment(at, objective, &from, &to);
            }
            if at.axes > 1 {
                let mut to = at.x;
                for i in 0..at.axes {
                    to[i] = lanes!(l => at.clip(i, l, at.x[i][l] + 16.0 * (at.x[i][l] - start[i][l])));
                }
                search_segment(at, objective, &start, &to);
            }
            at.converged = lanes!(l => flag(at.value[l] - start_value[l] <= NOISE * at.scale[l]));
            if at.all_converged() {
                break;
            }
        }
        Ok(())
    }
}
