//! The sequence model on tiny data.

use super::network::{BIASES, FIRST, SECOND, SUMS};
use super::*;
use crate::estimator::adaptive::picks::profile::Timeline;
use crate::numeric::logs::log_sum;
use crate::numeric::simd::twins::on_each;
use crate::progress::Silent;
use crate::ranking::{History, Person};
use crate::testing::assert_close;

#[test]
fn it_learns_that_the_step_before_last_decides_the_next() {
    // After the item 0, which tells nothing, comes the partner of whatever came before it.
    let corpus = Corpus::new(600, 41, true, &Default::default(), |user| {
        let history = History::in_order([1 + user % 20, 0, 21 + user % 20]);
        Timeline::new(&Person::default(), &history, &Default::default())
    });
    let items = corpus.most_popular(41);
    let mut random = Random::keyed(&[1]);
    let mut model = SequenceModel::untrained(&items, 41, &mut random);
    model.descend(&corpus, &items, 60, 1.0, &mut random, &Silent).unwrap();
    let all: Vec<u32> = (21..41).collect();
    for first in 1..=20 {
        let logits = model.logits([first, 0].into_iter(), &all);
        assert_eq!(crate::numeric::select::largest(&logits, 1), [first - 1]);
    }
}

/// The input vectors, the output vectors and the layers, in double precision.
type Weights = [Vec<f64>; 3];

/// The query after `history`, written plainly.
fn query([inputs, _, layers]: &Weights, history: &[u32]) -> Vec<f64> {
    let mut state = vec![0.0; INPUTS];
    for &row in history {
        for (at, sum) in state.iter_mut().enumerate() {
            let (memory, gain) = SUMS[at / DIMS];
            *sum = f64::from(memory) * *sum + f64::from(gain) * inputs[row as usize * DIMS + at % DIMS];
        }
    }
    let mut query = vec![0.0; DIMS];
    for (at, sum) in state.iter().enumerate() {
        query[at % DIMS] += layers[at] * sum;
    }
    for unit in 0..HIDDEN {
        let input: f64 = (0..INPUTS).map(|at| state[at] * layers[FIRST + at * HIDDEN + unit]).sum();
        for (at, cell) in query.iter_mut().enumerate() {
            *cell += (input + layers[BIASES + unit]).max(0.0) * layers[SECOND + unit * DIMS + at];
        }
    }
    query
}

/// The sampled softmax's loss over the runs.
fn loss(weights: &Weights, steps: &[u32], runs: &[Run], samples: &Samples, repeats: bool) -> f64 {
    let mut total = 0.0;
    for run in runs {
        for target in run.targets.clone() {
            let query = query(weights, &steps[run.origin..target]);
            let logit =
                |row: u32| query.iter().zip(&weights[1][row as usize * DIMS..]).map(|(a, b)| a * b).sum::<f64>();
            let excluded = &steps[if repeats { target } else { run.origin }..=target];
            let mut logits = vec![logit(steps[target])];
            for (row, &correction) in samples.rows.iter().zip(&samples.corrections) {
                if !excluded.contains(row) {
                    logits.push(logit(*row) - f64::from(correction));
                }
            }
            total += log_sum(&logits) - logits[0];
        }
    }
    total
}

#[test]
fn the_gradient_agrees_with_finite_differences() {
    let mut random = Random::keyed(&[2]);
    let mut model = SequenceModel::untrained(&(0..12).collect::<Vec<_>>(), 12, &mut random);
    for cell in model.inputs.as_flattened_mut().iter_mut().chain(model.outputs.as_flattened_mut()) {
        *cell = 0.2 * random.normal() as f32;
    }
    let steps = [3, 1, 4, 9, 5, 1, 2, 6, 5, 11];
    let runs = [Run { origin: 0, targets: 3..6 }, Run { origin: 6, targets: 7..10 }];
    let samples = Samples { rows: (0..8).collect(), corrections: (0..8).map(|at| 0.1 * at as f32).collect() };
    let weights: Weights = [model.inputs.as_flattened(), model.outputs.as_flattened(), &model.layers]
        .map(|part| part.iter().map(|&weight| weight.into()).collect());

    // Some cells of every item's two vectors, and of each part of the layers.
    let mut cells: Vec<(usize, usize)> = (0..48).map(|at| (at % 2, at / 4 * DIMS + random.below(DIMS))).collect();
    for part in [0..FIRST, FIRST..BIASES, BIASES..SECOND, SECOND..LAYERS] {
        cells.extend((0..8).map(|_| (2, part.start + random.below(part.len()))));
    }
    for repeats in [false, true] {
        let moved = |(part, at): (usize, usize), step: f64| {
            let mut weights = weights.clone();
            weights[part][at] += step;
            loss(&weights, &steps, &runs, &samples, repeats)
        };
        let expected: Vec<f64> = cells.iter().map(|&cell| (moved(cell, 1e-6) - moved(cell, -1e-6)) / 2e-6).collect();
        assert!(expected.iter().filter(|value| value.abs() > 0.01).count() > 40);
        on_each(|| {
            let mut gradient = Gradient::default();
            gradient.compute(&model, &steps, &runs, &samples, repeats);
            let of_row = |sums: &RowSums, at: usize| {
                sums.rows.iter().position(|&row| row as usize == at / DIMS).map_or(0.0, |row| sums.sums[row][at % DIMS])
            };
            for (&(part, at), &expected) in cells.iter().zip(&expected) {
                let actual = match part {
                    0 => of_row(&gradient.inputs, at),
                    1 => of_row(&gradient.outputs, at),
                    _ => gradient.layers[at],
                };
                assert_close(actual.into(), expected, 1e-4);
            }
        });
    }
}
