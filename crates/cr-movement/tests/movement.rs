//! The convolution against a plain matrix, and the laws against their own densities.

use std::f64::consts::TAU;

use approx::assert_relative_eq;
use cr_data::{Mask, Point};
use cr_movement::{Dispersal, Edge, Error, Kernel, Stencil};
use cr_spatial::{Block, Movement, Patch, Vectors};

const SPACING: f64 = 10.0;
const KERNELS: [(&str, f64, f64); 11] = [
    ("BVN", 24.0, 1.0),
    ("BVE", 13.0, 1.0),
    ("BVT", 30.0, 1.7),
    ("RDE", 22.0, 1.0),
    ("RDG", 12.0, 2.3),
    ("RDL", 25.0, 1.4),
    ("UNI", 1.0, 1.0),
    ("BVNzi", 31.0, 0.3),
    ("BVEzi", 18.0, 0.6),
    ("RDEzi", 26.0, 0.2),
    ("UNIzi", 0.35, 1.0),
];

fn kernel(name: &str) -> Kernel {
    name.parse().unwrap()
}

/// A rectangle of 27 by 19 cells, with a hole and a ragged edge unless it must be full.
fn mask(is_full: bool) -> Mask {
    let cells = (0..19).flat_map(|row| (0..27).map(move |column| (column, row)));
    let is_kept =
        |&(column, row): &(i32, i32)| is_full || (column - 12).abs() + (row - 9).abs() > 3 && column + row > 9;
    let points =
        cells.filter(is_kept).map(|(column, row)| Point::new(f64::from(column) * SPACING, f64::from(row) * SPACING));
    Mask::new(points.collect(), SPACING).unwrap()
}

fn pattern(cells: usize, phase: f64) -> Vec<f64> {
    (0..cells).map(|cell| 1.1 + (cell as f64 * phase).sin()).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `T(m, m')`, straight from its definition.
fn matrix(stencil: &Stencil, (a, b): (f64, f64), mask: &Mask, edge: Edge) -> Vec<Vec<f64>> {
    let weights = stencil.weights(a, b).unwrap();
    let row = |from: &Point| {
        let mut row = vec![0.0; mask.len()];
        for ((u, v), chance) in weights.cells() {
            let (x, y) = (from.x + u as f64 * SPACING, from.y + v as f64 * SPACING);
            let to = if edge == Edge::Wrap {
                Point::new(x.rem_euclid(270.0), y.rem_euclid(190.0))
            } else {
                Point::new(x, y)
            };
            mask.cell_containing(to).into_iter().for_each(|cell| row[cell] += chance);
        }
        let total: f64 = if edge == Edge::Truncate { row.iter().sum() } else { 1.0 };
        row.into_iter().map(|chance| chance / total).collect()
    };
    mask.points().iter().map(row).collect()
}

#[test]
fn convolution_of_any_patch_equals_the_matrix_at_every_vector_width() {
    for (case, radius) in [1, 5, 6, 8, 11, 23].into_iter().enumerate() {
        let (edge, (name, a, b)) =
            ([Edge::Truncate, Edge::Wrap, Edge::None][case % 3], KERNELS[2 * case % KERNELS.len()]);
        let (mask, stencil) =
            (mask(edge == Edge::Wrap), Stencil::new(kernel(name), SPACING).radius(radius).sparse(case == 3));
        let (plain, dispersal) = (matrix(&stencil, (a, b), &mask, edge), Dispersal::new(stencil, &mask, edge).unwrap());
        let tiling = dispersal.tiling();
        for (shift, vectors) in Vectors::available().into_iter().enumerate() {
            let mut transition = dispersal.transition(vectors);
            transition.set([a, b], None, &mut Vec::new()).unwrap();
            let some = |period: usize| {
                tiling
                    .all()
                    .iter()
                    .copied()
                    .filter(|&tile| !(tile as usize + shift).is_multiple_of(period))
                    .collect::<Vec<_>>()
            };
            let (from, onto, mut whole) = (some(3), some(5), Vec::new());
            tiling.to_blocks(&pattern(mask.len(), 0.7), &mut whole);
            let blocks: Vec<Block> = from.iter().map(|&tile| whole[tile as usize]).collect();
            let by_cell = |tiles: &[u32], blocks: &[Block]| {
                let mut whole = vec![Block::ZERO; tiling.tiles()];
                tiles.iter().zip(blocks).for_each(|(&tile, block)| whole[tile as usize] = *block);
                tiling.to_cells(&whole).collect::<Vec<f64>>()
            };
            let (input, wanted) = (by_cell(&from, &blocks), by_cell(&onto, &vec![Block::filled(1.0); onto.len()]));
            let (mut expected, mut spread) = (vec![Block::ZERO; onto.len()], vec![Block::ZERO; onto.len()]);
            transition.expect(
                Patch { tiles: &from, blocks: &blocks },
                &onto,
                &mut expected,
                &mut vec![f64::NAN; 50_000],
            );
            transition.spread(Patch { tiles: &from, blocks: &blocks }, &onto, &mut spread, &mut Vec::new());
            for (cell, (expected, spread)) in
                by_cell(&onto, &expected).into_iter().zip(by_cell(&onto, &spread)).enumerate()
            {
                let column: Vec<f64> = plain.iter().map(|row| row[cell]).collect();
                assert_relative_eq!(expected, wanted[cell] * dot(&plain[cell], &input), max_relative = 1e-12);
                assert_relative_eq!(spread, wanted[cell] * dot(&column, &input), max_relative = 1e-12);
            }
        }
    }
}

#[test]
fn probability_is_conserved_unless_the_edge_lets_it_go() {
    for (name, a, b) in KERNELS.into_iter().chain([("IND", 1.0, 1.0), ("INDzi", 0.4, 1.0)]) {
        for edge in [Edge::Truncate, Edge::Wrap, Edge::None] {
            let mask = mask(edge == Edge::Wrap);
            let step =
                Dispersal::new(Stencil::new(kernel(name), SPACING).radius(7), &mask, edge).unwrap().step(a, b).unwrap();
            let before = pattern(mask.len(), 1.3);
            let kept = step.spread(&before).iter().sum::<f64>() / before.iter().sum::<f64>();
            if edge == Edge::None && !name.starts_with("IND") {
                assert!(kept < 0.99, "{name} keeps {kept}");
            } else {
                assert_relative_eq!(kept, 1.0, max_relative = 1e-12);
            }
        }
    }
}

#[test]
fn slopes_agree_with_differences() {
    for (case, (name, a, b)) in KERNELS.into_iter().chain([("INDzi", 0.4, 1.0)]).enumerate() {
        let edge = [Edge::Truncate, Edge::None, Edge::Truncate, Edge::Wrap][case % 4];
        let mask = mask(edge == Edge::Wrap);
        let dispersal = Dispersal::new(Stencil::new(kernel(name), SPACING).radius(6), &mask, edge).unwrap();
        let (mass, values) = (pattern(mask.len(), 0.31), pattern(mask.len(), 0.23));
        let at = |a: f64, b: f64| dot(&dispersal.step(a, b).unwrap().spread(&mass), &values);
        let differences = [(at(a + 1e-5, b) - at(a - 1e-5, b)) / 2e-5, (at(a, b + 1e-5) - at(a, b - 1e-5)) / 2e-5];
        for (slope, difference) in dispersal.step(a, b).unwrap().slopes(&mass, &values).into_iter().zip(differences) {
            assert_relative_eq!(slope, difference, max_relative = 1e-5, epsilon = 1e-6);
        }
    }
}

#[test]
fn distribution_mean_and_quantiles_follow_from_the_density() {
    for (name, a, b) in &KERNELS[..6] {
        let law = kernel(name);
        // The midpoint rule in log r.
        let rings = (0..40_000)
            .map(|step| a * (f64::from(step) * 1e-3 - 24.9995).exp())
            .map(|r| (r, law.density(r, *a, *b) * TAU * r * r * 1e-3));
        let (mut within, mut mean) = (0.0, 0.0);
        for (r, chance) in rings {
            within += if r < *a { chance } else { 0.0 };
            mean += r * chance;
        }
        assert_relative_eq!(law.distribution(*a, *a, *b), within, max_relative = 1e-6);
        assert_relative_eq!(law.mean_distance(*a, *b), mean, max_relative = 1e-6);
        assert_relative_eq!(law.quantile(within, *a, *b), *a, max_relative = 1e-5);
    }
}

#[test]
fn impossible_settings_are_refused() {
    let stencil = |name| Stencil::new(kernel(name), SPACING);
    assert!(matches!(Dispersal::new(stencil("BVN"), &mask(false), Edge::Wrap), Err(Error::WrapNeedsRectangle)));
    assert!(matches!(stencil("BVN").radius(0).weights(10.0, 1.0), Err(Error::Radius { .. })));
    assert!(matches!(stencil("BVN").radius(usize::MAX).weights(10.0, 1.0), Err(Error::Radius { .. })));
    assert!(matches!(stencil("RDE").zero_cell_radius(0.0).weights(10.0, 1.0), Err(Error::ZeroCellRadius { .. })));
    assert!(matches!(stencil("BVE").weights(f64::NAN, 1.0), Err(Error::Weights { .. })));
    assert!(matches!(stencil("BVEzi").weights(10.0, 1.5), Err(Error::Weights { .. })));
}

#[test]
fn a_stencil_must_have_the_cells_of_its_mask() {
    let on = |spacing| Dispersal::new(Stencil::new(kernel("BVN"), spacing), &mask(true), Edge::Truncate);
    assert!(on(SPACING).is_ok());
    assert!([1.0, -SPACING, f64::NAN].into_iter().all(|spacing| matches!(on(spacing), Err(Error::Spacing(_)))));
}

#[test]
fn off_a_lattice_the_uniform_law_has_the_radius_a_and_the_independent_one_no_distances() {
    let inflated = kernel("UNIzi");
    assert_relative_eq!(inflated.mean_distance(30.0, 0.2), 0.8 * 20.0);
    assert_relative_eq!(inflated.distribution(15.0, 30.0, 0.2), 0.2 + 0.8 / 4.0);
    assert_relative_eq!(inflated.quantile(0.4, 30.0, 0.2), 15.0, max_relative = 1e-9);
    assert!(kernel("IND").quantile(0.5, 1.0, 0.0).is_nan());
}
