//! Differential evolution around one stalled start, with the lanes as its population.
//!
//! It needs no derivatives and adapts to any direction, so it follows kinks, cliffs and the edges
//! of undefined regions. Its random numbers are the same on every call.

use super::climb::{Climb, Point, value_at};
use crate::Error;
use crate::lanes::LANES;
use crate::machine::Machine;
use crate::threads::Cancellation;

const MAX_RESTARTS: usize = 6;
const MAX_GENERATIONS: usize = 2000;
const AGREEMENT: f64 = 1e-13;
/// A climb of this many times the start's scale is a pole, not a maximum.
const RUNAWAY: f64 = 1e9;

/// A linear congruential generator, of which only the high bits are used.
struct Generator(u64);

impl Generator {
    fn share(&mut self) -> f64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn member(&mut self) -> usize {
        (self.share() * LANES as f64) as usize
    }
}

/// Improves `lane` of the climb. `objective` holds that lane's coefficients in every lane.
pub fn restart(
    at: &mut Climb,
    lane: usize,
    start_scale: f64,
    objective: &mut Machine,
    cancellation: &mut Cancellation,
) -> Result<(), Error> {
    let mut generator = Generator(0x9E37_79B9_7F4A_7C15);
    at.converged[lane] = 0.0;
    for _ in 0..MAX_RESTARTS {
        let before = at.value[lane];
        let converged = evolve(at, lane, start_scale, objective, &mut generator, cancellation)?;
        at.scale[lane] = start_scale + at.value[lane].abs();
        if converged && at.value[lane] - before <= 10.0 * AGREEMENT * at.scale[lane] {
            let bounded = start_scale == 0.0 || at.value[lane] <= RUNAWAY * start_scale;
            at.converged[lane] = f64::from(bounded);
            break;
        }
    }
    Ok(())
}

/// One run, from a population spread over the neighbouring cells. Returns whether it converged.
fn evolve(
    at: &mut Climb,
    lane: usize,
    scale: f64,
    objective: &mut Machine,
    generator: &mut Generator,
    cancellation: &mut Cancellation,
) -> Result<bool, Error> {
    let n = at.axes;
    let (mut members, mut trial) = (Point::default(), Point::default());
    for i in 0..n {
        let (x, cell) = (at.x[i][lane], at.cell[i][lane]);
        members[i] = lanes!(l => at.clip(i, lane, x + cell * (2.0 * generator.share() - 1.0)));
        members[i][0] = x;
    }
    let mut values = value_at(objective, &members[..n]);
    for _ in 0..MAX_GENERATIONS {
        cancellation.check()?;
        for l in 0..LANES {
            let (one, other) = (generator.member(), generator.member());
            let base = if values[one] >= values[other] { one } else { other };
            let from = generator.member();
            let to = (from + 1 + generator.member() % (LANES - 1)) % LANES;
            let weight = 0.5 + 0.5 * generator.share();
            for i in 0..n {
                let x = members[i][base] + weight * (members[i][to] - members[i][from]);
                trial[i][l] = at.clip(i, lane, x);
            }
        }
        let tried = value_at(objective, &trial[..n]);
        for l in 0..LANES {
            if tried[l] >= values[l] {
                values[l] = tried[l];
                (0..n).for_each(|i| members[i][l] = trial[i][l]);
            }
            if values[l] > at.value[lane] {
                at.value[lane] = values[l];
                (0..n).for_each(|i| at.x[i][lane] = members[i][l]);
            }
        }
        let lowest = at.value[lane] - AGREEMENT * (scale + at.value[lane].abs());
        if values.0.iter().all(|&value| value >= lowest) {
            return Ok(true);
        }
    }
    Ok(false)
}
