//! The hot loops and whole evaluations, on one thread and at each vector width that the machine has.
#![allow(missing_docs, reason = "criterion's macros make public functions")]

use cr_benches::{Convolution, VALUES, hazards, likelihood, possums};
use cr_fit::cr_spatial::Vectors;
use criterion::{Criterion, criterion_group, criterion_main};

fn kernels(criterion: &mut Criterion) {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global().unwrap();
    let data = possums().unwrap();
    for vectors in Vectors::available() {
        let mut group = criterion.benchmark_group(vectors.to_string());
        group.sample_size(20);
        for radius in [10, 30] {
            let mut convolution = Convolution::new(radius, vectors).unwrap();
            group.bench_function(format!("convolution, radius {radius}"), |bencher| {
                bencher.iter(|| convolution.run()[0].0[0][0])
            });
        }
        let design = hazards(vectors).unwrap().0;
        let mut evaluator = design.evaluator();
        group.bench_function("summed hazard", |bencher| bencher.iter(|| evaluator.detectability(&VALUES).unwrap()));
        for (name, moves) in [("static", false), ("moving", true)] {
            let likelihood = likelihood(&data, moves, vectors).unwrap();
            let (mut evaluator, mut gradient) = (likelihood.evaluator(), VALUES);
            group.bench_function(format!("{name} value"), |bencher| {
                bencher.iter(|| evaluator.evaluate(&VALUES, None).unwrap())
            });
            group.bench_function(format!("{name} gradient"), |bencher| {
                bencher.iter(|| evaluator.evaluate(&VALUES, Some(&mut gradient)).unwrap())
            });
        }
    }
}

criterion_group!(benches, kernels);
criterion_main!(benches);
