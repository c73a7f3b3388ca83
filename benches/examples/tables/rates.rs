//! The hottest loops beside the machine's peak, what vectors gain, and what a gradient costs. All on one thread.

use std::hint::black_box;
use std::time::Instant;

use cr_benches::{Convolution, Outcome, VALUES, hazards, likelihood, possums};
use cr_fit::cr_spatial::Vectors;
use fearless_simd::{Level, dispatch, f64x8, prelude::*};

/// The least seconds that a task takes, over about half a second of runs.
fn seconds<R>(mut task: impl FnMut() -> R) -> f64 {
    let (start, mut least, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 5 || start.elapsed().as_secs_f64() < 0.5 {
        let before = Instant::now();
        black_box(task());
        (least, runs) = (least.min(before.elapsed().as_secs_f64()), runs + 1);
    }
    least
}

/// Additions and multiplications a second, in `N` independent chains of fused operations on registers.
fn peak<const N: usize>() -> f64 {
    const ROUNDS: usize = 100_000;
    let time = seconds(|| {
        dispatch!(Level::new(), simd => {
            let (factor, offset) = (f64x8::splat(simd, black_box(0.999)), f64x8::splat(simd, black_box(0.001)));
            let mut chains = black_box([offset; N]);
            for _ in 0..ROUNDS {
                for chain in &mut chains {
                    *chain = chain.mul_add(factor, offset);
                }
            }
            black_box(chains)[0].reduce_sum()
        })
    });
    (2 * 8 * N * ROUNDS) as f64 / time
}

pub fn run() -> Outcome {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let (peak, sets, data) = (peak::<6>().max(peak::<12>()), [Vectors::default(), Vectors::portable()], possums()?);
    println!("The measured peak of one core with {} is {:.1} GFLOP/s.\n", sets[0], peak / 1e9);
    println!("| loop | GFLOP/s | share of peak | × portable |\n| --- | ---: | ---: | ---: |");
    let row = |name: &str, measure: &dyn Fn(Vectors) -> Outcome<f64>| {
        let (wide, portable) = (measure(sets[0])?, measure(sets[1])?);
        println!("| {name} | {:.1} | {:.0}% | {:.1} |", wide / 1e9, 100.0 * wide / peak, wide / portable);
        Outcome::Ok(())
    };
    for radius in [10, 30] {
        row(&format!("convolution, radius {radius}"), &|vectors| {
            let mut convolution = Convolution::new(radius, vectors)?;
            Ok(convolution.operations / seconds(|| convolution.run()[0].0[0][0]))
        })?;
    }
    row("summed hazard", &|vectors| {
        let (design, operations) = hazards(vectors)?;
        let mut evaluator = design.evaluator();
        Ok(operations / seconds(|| evaluator.detectability(&VALUES)))
    })?;

    println!(
        "\n| the README's survey | value | with its gradient | ratio | × portable |\n| --- | ---: | ---: | ---: | ---: |"
    );
    for (name, moves) in [("static", false), ("moving", true)] {
        let (wide, portable) = (likelihood(&data, moves, sets[0])?, likelihood(&data, moves, sets[1])?);
        let (mut wide, mut portable, mut slopes) = (wide.evaluator(), portable.evaluator(), VALUES);
        wide.evaluate(&VALUES, None)?;
        let (value, gradient) =
            (seconds(|| wide.evaluate(&VALUES, None)), seconds(|| wide.evaluate(&VALUES, Some(&mut slopes))));
        let gain = seconds(|| portable.evaluate(&VALUES, Some(&mut slopes))) / gradient;
        println!("| {name} | {:.1} ms | {:.1} ms | {:.1} | {gain:.1} |", 1e3 * value, 1e3 * gradient, gradient / value);
    }
    Ok(())
}
