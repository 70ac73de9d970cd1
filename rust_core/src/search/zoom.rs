//! Grid search: three points per axis around the best, made finer whenever the centre wins.

use super::climb::Climb;
use super::linked::Registers;
use crate::Error;
use crate::lanes::{Lanes, flag, pick, smaller};
use crate::threads::Cancellation;

const MAX_ROUNDS: usize = 2000;
/// The spacing, in cells, at which to stop.
const FINEST: f64 = 1e-10;

simd! {
    pub fn climb(at: &mut Climb, objective: &mut Registers, cancellation: &mut Cancellation) -> Result<(), Error> {
        at.begin(objective);
        let mut spacing = Lanes::splat(0.5);
        for _ in 0..MAX_ROUNDS {
            cancellation.check()?;
            let (centre, centre_value) = (at.x, at.value);
            let mut trial = centre;
            for mut point in 0..3usize.pow(at.axes as u32) {
                for i in 0..at.axes {
                    let side = (point % 3) as f64 - 1.0;
                    trial[i] = lanes!(l => at.clip(i, l, centre[i][l] + side * spacing[l] * at.cell[i][l]));
                    point /= 3;
                }
                at.offer(objective, &trial);
            }
            spacing = lanes!(l => {
                smaller(1.0, spacing[l] * pick(at.value[l] > centre_value[l], 1.5, 0.5))
            });
            at.converged = lanes!(l => flag(spacing[l] < FINEST));
            if at.all_converged() {
                break;
            }
        }
        Ok(())
    }
}
