//! Hand-written recurrences with known answers. Python tests the samplers' distributions.

use super::{Recurrence, Runs, Sampler, Source};
use crate::Error;
use crate::columns::Column;
use crate::operations::Op::*;
use crate::tests::{on, tape};
use crate::threads::Threads;

const RUNS: Runs = Runs { key: [7, 1], first: 0, sharing: 1, warm_up: 0, steps: 6, taper: 0 };

/// Sends each draw down the line for an item's own lag, and tallies the sum of what came out.
fn pipeline(sampler: &str, numbers: &[f64], hold: usize) -> Recurrence {
    let source = Source { sampler: Sampler::named(sampler, numbers).unwrap(), hold, number: 0 };
    Recurrence::new(tape(4, &[], &[(Add, &[1, 3])], &[4, 2, 0, 4]), 1, vec![source], 3).unwrap()
}

fn means(recurrence: &Recurrence, lags: &[f64], runs: Runs, threads: usize) -> Vec<f64> {
    let mut found = vec![0.0; lags.len()];
    recurrence.means(&[Column::Each(lags)], vec![&mut found], runs, on(threads)).unwrap();
    found
}

#[test]
fn the_line_delays_by_the_lag_and_a_draw_is_held() {
    let recurrence = pipeline("given", &[2.0, 1.0, 10.0], 2);
    for (lag, sums) in [(1.0, [0, 1, 2, 12, 22, 23]), (3.0, [0, 0, 0, 1, 2, 12])] {
        let mut path = [0.0; 6];
        recurrence.path(&[Column::Same(lag)], vec![&mut path], RUNS, on(1)).unwrap();
        assert_eq!(path, sums.map(f64::from));
    }
    assert_eq!(means(&recurrence, &[1.0, 3.0], RUNS, 1), [10.0, 2.5]);
}

#[test]
fn a_run_depends_on_neither_its_lane_nor_the_threads() {
    let (recurrence, runs) = (pipeline("gamma", &[0.5, 2.0], 1), Runs { steps: 100, ..RUNS });
    let alone = means(&recurrence, &[2.0; 70], runs, 1);
    assert!(alone.windows(2).all(|pair| pair[0] != pair[1]));
    assert_eq!(means(&recurrence, &[2.0; 9], Runs { first: 61, ..runs }, 2), alone[61..]);
    for sharing in [3, 32, 50] {
        let shared = means(&recurrence, &[2.0; 140], Runs { sharing, ..runs }, 3);
        assert!(shared.iter().enumerate().all(|(item, &mean)| mean == alone[item / sharing]));
    }
}

#[test]
fn a_long_run_can_be_interrupted() {
    let (recurrence, runs) = (pipeline("uniform", &[], 1), Runs { steps: 1 << 50, ..RUNS });
    let threads = Threads { count: 2, interrupted: &|| true };
    let outcome = recurrence.means(&[Column::Same(1.0)], vec![&mut [0.0; 64]], runs, threads);
    assert_eq!(outcome, Err(Error::Interrupted));
}
