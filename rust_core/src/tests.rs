//! Tests through the crate's public interface, on hand-written tapes with known answers.

use crate::Error;
use crate::branch::{Branching, Effort, Items};
use crate::columns::{Column, evaluate};
use crate::grid::Grid;
use crate::operations::{Op, Op::*};
use crate::search::{Method, Search};
use crate::tape::{Instruction, Tape};
use crate::threads::Threads;

pub fn on(count: usize) -> Threads<'static> {
    Threads { count, interrupted: &|| false }
}

/// Each step writes the next free register. All of them are in the last of several stages.
pub fn tape(inputs: usize, constants: &[f64], steps: &[(Op, &[u16])], outputs: &[usize]) -> Tape {
    let first = (inputs + constants.len()) as u16;
    let encode = |(target, &(op, given)): (u16, &(Op, &[u16]))| {
        let operands = std::array::from_fn(|index| given.get(index).copied().unwrap_or(0));
        Instruction { op, target, operands }
    };
    let stages = vec![vec![], (first..).zip(steps).map(encode).collect()];
    Tape::new(inputs, constants.to_vec(), stages, outputs.to_vec()).unwrap()
}

fn apply(op: Op, columns: &[Column], items: usize) -> Vec<f64> {
    let operands: Vec<u16> = (0..columns.len() as u16).collect();
    let tape = tape(columns.len(), &[], &[(op, &operands)], &[columns.len()]);
    let mut found = vec![0.0; items];
    evaluate(&tape, columns, vec![&mut found], vec![], on(3)).unwrap();
    found
}

#[test]
fn exponentials_match_the_standard_library() {
    let mut xs: Vec<f64> = (0..100_001).map(|i| -760.0 + 0.0148 * f64::from(i)).collect();
    xs.extend([0.0, 1e-300, -1e-9, f64::INFINITY, f64::NEG_INFINITY, f64::NAN]);
    for (op, exact) in [(Exp, f64::exp as fn(f64) -> f64), (Expm1, f64::exp_m1)] {
        for (&x, found) in xs.iter().zip(apply(op, &[Column::Each(&xs)], xs.len())) {
            let close = (found - exact(x)).abs() <= 1e-15 * exact(x).abs() + 1e-323;
            assert!(close || found == exact(x) || (x.is_nan() && found.is_nan()), "{op:?}({x})");
        }
    }
}

#[test]
fn nan_spreads_through_min_and_max_but_not_from_an_unchosen_branch() {
    let (nan, one) = (Column::Same(f64::NAN), Column::Same(1.0));
    for op in [Min, Max] {
        assert!(apply(op, &[nan, one], 1)[0].is_nan() && apply(op, &[one, nan], 1)[0].is_nan());
    }
    assert_eq!(apply(Where, &[one, one, nan], 1), [1.0]);
}

#[test]
fn closed_form_peaks_beat_a_dense_sample() {
    type Curve = fn(f64, f64, f64) -> f64;
    let (square, inverse): (Curve, Curve) = (|b, c, z| b * z + c * z * z, |b, c, z| b * z + c / z);
    let weights = [-7.0, -1.0, -0.3, 0.0, 0.4, 2.0];
    for (op, curve) in [(Parabola, square), (Hyperbola, inverse)] {
        for (b, c) in weights.into_iter().flat_map(|b| weights.map(|c| (b, c))) {
            let z = apply(op, &[b, c, 0.1, 3.0].map(Column::Same), 1)[0];
            assert!((0.1..=3.0).contains(&z));
            let samples = (0..=2900).map(|i| curve(b, c, 0.1 + f64::from(i) / 1000.0));
            assert!(samples.fold(f64::MIN, f64::max) <= curve(b, c, z) + 1e-12, "{op:?} {b} {c}");
        }
    }
}

#[test]
fn both_grid_kernels_fill_every_cell() {
    let line = tape(3, &[], &[(MulAdd, &[1, 2, 0])], &[3]);
    for (height, width) in [(1, 1), (3, 31), (700, 97), (2, 9000)] {
        let count = |length: usize| (0..length).map(|i| i as f64).collect::<Vec<_>>();
        let (offsets, columns) = (count(height), count(width));
        let slopes = vec![1000.0; height];
        let grid = Grid { by_row: &[&offsets, &slopes], by_column: &[&columns], width };
        let expected: Vec<_> =
            (0..height * width).map(|i| (i / width + 1000 * (i % width)) as f64).collect();
        let (mut by_tape, mut by_sums) = (vec![-1.0; expected.len()], vec![-1.0; expected.len()]);
        grid.evaluate(&line, &mut by_tape, on(3)).unwrap();
        grid.sum_products(&mut by_sums, on(3)).unwrap();
        assert!(by_tape == expected && by_sums == expected);
    }
}

/// Maximises k·x − (x² − 1)² on [−2, 2]. It has two peaks, and the sign of k picks the higher.
fn twin_peaks() -> Search {
    let (k, x, one, four, twelve) = (0, 1, 2, 3, 4);
    let steps: [(Op, &[u16]); 7] = [
        (MulSub, &[x, x, one]),
        (Mul, &[5, 5]),
        (MulSub, &[k, x, 6]),
        (Mul, &[x, 5]),
        (SubMul, &[four, 8, k]),
        (Mul, &[x, x]),
        (SubMul, &[twelve, 10, four]),
    ];
    let objective = |outputs| tape(2, &[1.0, 4.0, 12.0], &steps, outputs);
    let constants = [1.0, -2.0, 2.0, -1.9, -1.2, -0.4, 0.4, 1.2, 1.9];
    Search {
        setup: tape(1, &constants, &[], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 0]),
        value: objective(&[7]),
        slope: objective(&[7, 9]),
        start: tape(3, &[0.0], &[], &[1, 2, 3]),
        curvature: objective(&[7, 9, 11]),
        finish: tape(5, &[], &[], &[1, 4]),
        ticks: vec![6],
        branching: false,
        coefficients: 1,
        starts: 4,
        linked: Default::default(),
    }
}

fn peaks(method: Method, tilts: &[f64], threads: usize) -> Vec<f64> {
    let (mut found, mut converged) = (vec![0.0; tilts.len()], vec![0; tilts.len()]);
    twin_peaks()
        .run(method, &[Column::Each(tilts)], vec![&mut found], vec![&mut converged], on(threads))
        .unwrap();
    assert!(converged.iter().all(|&flag| flag == 1));
    found
}

#[test]
fn every_method_finds_the_higher_peak_whatever_the_threads() {
    // The slope is zero at x when k = 4x(x² − 1).
    let optima: Vec<f64> =
        (1..1000).map(|i| (1.0 + f64::from(i) / 1100.0) * f64::from(i % 2 * 2 - 1)).collect();
    let tilts: Vec<f64> = optima.iter().map(|x| 4.0 * x * (x * x - 1.0)).collect();
    for method in [Method::Newton, Method::Golden, Method::Grid] {
        let found = peaks(method, &tilts, 1);
        assert!(found.iter().zip(&optima).all(|(x, optimum)| (x - optimum).abs() < 1e-6));
        assert_eq!(found[5..], peaks(method, &tilts[5..], 4));
    }
}

#[test]
fn what_does_not_fit_is_an_error_and_not_a_panic() {
    let malformed = |result: Result<(), Error>| matches!(result, Err(Error::Malformed(_)));
    let step =
        |target, operand| vec![vec![Instruction { op: Neg, target, operands: [operand; 4] }]];
    for (stages, output) in [(step(1, 1), 1), (step(0, 0), 0), (step(5, 0), 0), (step(1, 0), 2)] {
        assert!(malformed(Tape::new(1, vec![], stages, vec![output]).map(drop)));
    }
    assert!(malformed(Op::named("sine").map(drop)));
    assert!(malformed(twin_peaks().run(Method::Newton, &[], vec![], vec![&mut [0]], on(1))));
    let ragged = Grid { by_row: &[&[0.0]], by_column: &[], width: 2 };
    assert!(malformed(ragged.sum_products(&mut [0.0; 3], on(1))));
}

#[test]
fn an_interruption_stops_every_thread() {
    let threads = Threads { count: 3, interrupted: &|| true };
    let endless = threads.run(
        vec![(); 3],
        || (),
        |(), (), cancellation| loop {
            cancellation.check()?;
        },
    );
    assert_eq!(endless, Err(Error::Interrupted));
}

/// Maximises k·x − x² over whole x from −1000 to 1000, with x ≤ 40. The tape has x's box, then
/// its point.
fn whole_parabola() -> Branching {
    let (k, range, point, forty, one, minus_one) = (0, 1, 2, 3, 4, 5);
    let step = |op, target, given: &[u16]| {
        let operands = std::array::from_fn(|index| given.get(index).copied().unwrap_or(0));
        Instruction { op, target, operands }
    };
    let functions = |x, first: u16| {
        vec![
            step(Sub, first, &[k, x]),
            step(Mul, first + 1, &[first, x]),
            step(Sub, first + 2, &[forty, x]),
        ]
    };
    let mut on_box = functions(range, 6);
    on_box.extend([step(Sub, 9, &[6, range]), step(Mul, 10, &[one, minus_one])]);
    let stages = vec![on_box, functions(point, 11)];
    Branching {
        setup: tape(1, &[], &[], &[0]),
        enclosure: Tape::new(3, vec![40.0, 1.0, -1.0], stages, vec![12, 7, 9, 13, 8, 10]).unwrap(),
        whole: vec![true],
        decisions: 1,
        rows: 1,
    }
}

#[test]
fn branching_finds_and_bounds_the_best_whole_number() {
    let tilts: Vec<f64> = (0..100).map(|i| f64::from(i) * 1.7 - 60.3).collect();
    let items = Items {
        columns: &[Column::Each(&tilts)],
        lower: &[Column::Same(-1000.0)],
        upper: &[Column::Same(1000.0)],
        start: &[Column::Same(f64::NAN)],
        incumbent: Column::Same(f64::NEG_INFINITY),
        size: Column::Same(1.0),
    };
    let [mut bounds, mut best, mut left] = [(); 3].map(|()| vec![0.0; tilts.len()]);
    let effort = Effort { boxes: 200, gap: 1e-12, radius: 0.0 };
    whole_parabola().run(&items, effort, vec![&mut bounds, &mut best, &mut left], on(2)).unwrap();
    for (item, k) in tilts.iter().enumerate() {
        let height = |x: f64| (k - x) * x;
        let highest = (-1000..=40).map(|x| height(f64::from(x))).fold(f64::MIN, f64::max);
        assert!((0.0..1e-8).contains(&(bounds[item] - highest)), "{k}");
        // A point on the very edge of a row is not sure to be feasible, and is left over.
        assert!((height(best[item]).max(height(left[item])) - highest).abs() < 1e-9, "{k}");
    }
}
