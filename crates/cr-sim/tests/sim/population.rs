use std::f64::consts::PI;

use approx::assert_relative_eq;
use cr_sim::*;

use crate::Tally;

fn square(side: f64) -> Arena {
    Arena::around(&[Point::new(0.0, 0.0)], side / 2.0).unwrap()
}

/// Three cells of a hectare each, in the shape of an L.
fn corner() -> Mask {
    Mask::new(vec![Point::new(50.0, 50.0), Point::new(150.0, 50.0), Point::new(50.0, 150.0)], 100.0).unwrap()
}

fn kernel(name: &str, a: f64, b: f64) -> Movement {
    Movement::new(name.parse().unwrap(), a, b).unwrap()
}

fn immortal(movement: Movement) -> Turnover {
    Turnover::constant(&[3.0], 1.0, 1.0).with_movement(movement)
}

/// The old and new centres of the animals present in both of two sessions.
fn moves(turnover: &Turnover, process: &Process) -> Vec<(Point, Point)> {
    let population = turnover.simulate(process, &mut Stream::new(3, 0)).unwrap();
    let [before, after] = population.sessions().collect::<Vec<_>>()[..] else { panic!("two sessions") };
    after.iter().filter_map(|animal| Some((before.get(animal.id)?.centre, animal.centre))).collect()
}

fn tally(values: impl Iterator<Item = f64>) -> Tally {
    let mut tally = Tally::default();
    values.for_each(|value| tally.add(value));
    tally
}

#[test]
fn each_process_has_its_mean_and_variance() {
    let processes = [
        (Process::poisson(square(200.0), 5.0).unwrap(), 20.0, 20.0),
        (Process::fixed(square(200.0), 20.25).unwrap(), 20.25, 0.1875),
        (Process::thomas(square(200.0), 5.0, 3.0, 50.0).unwrap(), 20.0, 80.0),
        (Process::thomas(square(200.0), 5.0, 3.0, 50.0).unwrap().with_fixed_number(true), 20.0, 0.0),
        (Process::inhomogeneous(corner(), &[12.0, 0.0, 8.0]).unwrap(), 20.0, 20.0),
    ];
    for (process, mean, variance) in processes {
        let [number] = Tally::of(4000, |stream| {
            let centres = process.draw(stream);
            assert!(centres.iter().all(|&centre| process.arena().contains(centre)));
            [centres.len() as f64]
        });
        number.assert_mean(mean);
        assert_relative_eq!(number.variance(), variance, max_relative = 0.1, epsilon = 1e-9);
    }
}

#[test]
fn centres_follow_the_surface_and_fill_their_cells() {
    let process = Process::inhomogeneous(corner(), &[6000.0, 0.0, 2000.0]).unwrap();
    let centres = process.draw(&mut Stream::new(1, 0));
    tally(centres.iter().map(|p| f64::from(p.y > 100.0))).assert_mean(0.25);
    tally(centres.iter().map(|p| (p.x - 50.0).powi(2))).assert_mean(10_000.0 / 12.0);
}

#[test]
fn steps_follow_the_distribution_function_of_each_kernel() {
    let process = Process::fixed(square(100.0), 20_000.0).unwrap();
    for (name, b) in
        [("BVN", 0.0), ("BVE", 0.0), ("BVT", 2.5), ("RDE", 0.0), ("RDG", 0.6), ("RDL", 1.5), ("BVEzi", 0.3)]
    {
        let law: Kernel = name.trim_end_matches("zi").parse().unwrap();
        let stay = if name.ends_with("zi") { b } else { 0.0 };
        let moves = moves(&immortal(kernel(name, 20.0, b).with_edge(EdgeRule::None)), &process);
        tally(moves.iter().map(|(from, to)| from.distance(*to))).assert_mean((1.0 - stay) * law.mean_distance(20.0, b));
        tally(moves.iter().map(|(from, to)| f64::from(from.distance(*to) < 15.0)))
            .assert_mean(stay + (1.0 - stay) * law.distribution(15.0, 20.0, b));
        tally(moves.iter().map(|(from, to)| (to.x - from.x).signum() * f64::from(to != from))).assert_mean(0.0);
    }
    let uniform = moves(&immortal(kernel("UNI", 30.0, 0.0).with_edge(EdgeRule::None)), &process);
    tally(uniform.iter().map(|(from, to)| from.distance(*to))).assert_mean(20.0);
    let fresh = moves(&immortal(kernel("INDzi", 0.25, 0.0)), &process);
    tally(fresh.iter().map(|(from, to)| from.squared_distance(*to))).assert_mean(0.75 * 10_000.0 / 3.0);
}

#[test]
fn edge_rules_place_a_known_move() {
    let process = Process::fixed(square(100.0), 500.0).unwrap();
    let east = |edge| immortal(Movement::custom(|from, _| Point::new(from.x + 130.0, from.y + 1e-9)).with_edge(edge));
    let rules = [
        (EdgeRule::None, (|x| x + 130.0) as fn(f64) -> f64),
        (EdgeRule::Stop, |_| 50.0),
        (EdgeRule::Wrap, |x| if x < 20.0 { x + 30.0 } else { x - 70.0 }),
        (EdgeRule::Reflect, |x| if x < 20.0 { -30.0 - x } else { x - 70.0 }),
    ];
    for (edge, expected) in rules {
        let moves = moves(&east(edge), &process);
        assert_eq!(moves.len(), 500);
        moves.iter().for_each(|(from, to)| assert_relative_eq!(to.x, expected(from.x), epsilon = 1e-6));
    }
    assert!(moves(&east(EdgeRule::Clip), &process).is_empty());
    let error = east(EdgeRule::Truncate).simulate(&process, &mut Stream::new(1, 0)).unwrap_err();
    assert!(matches!(error, Error::NowhereToSettle { .. }));

    let replaced = east(EdgeRule::ClipAndReplace).simulate(&process, &mut Stream::new(1, 0)).unwrap();
    let [before, after] = replaced.sessions().collect::<Vec<_>>()[..] else { panic!("two sessions") };
    assert_eq!((after.len(), replaced.size()), (500, 1000));
    assert!(before.iter().zip(after).all(|(old, new)| old.centre == new.centre && old.id != new.id));
}

#[test]
fn clipping_loses_the_share_that_crosses_the_boundary() {
    // A step of r leaves a square of side L with chance (4 L r − r²) / (π L²).
    let process = Process::fixed(square(100.0), 20_000.0).unwrap();
    let stayed = moves(&immortal(kernel("UNI", 30.0, 0.0).with_edge(EdgeRule::Clip)), &process).len() as f64;
    assert_relative_eq!(1.0 - stayed / 20_000.0, (400.0 * 20.0 - 450.0) / (PI * 10_000.0), epsilon = 0.012);
}

#[test]
fn settlement_weights_the_destination_and_staying_is_decided_once() {
    let process = Process::fixed(Arena::mask(corner()), 20_000.0).unwrap();
    let movement = kernel("INDzi", 0.4, 0.0).with_edge(EdgeRule::Truncate).with_settlement([0.1, 0.3, 0.0]);
    let moves = moves(&immortal(movement), &process);
    tally(moves.iter().map(|(from, to)| f64::from(from == to))).assert_mean(0.4);
    tally(moves.iter().filter(|(from, to)| from != to).map(|(_, to)| f64::from(to.x > 100.0))).assert_mean(0.75);
}

#[test]
fn turnover_on_a_mask_stays_on_it_and_recruits_follow_their_own_surface() {
    let process = Process::poisson(Arena::mask(corner()), 100.0).unwrap();
    let turnover =
        Turnover::constant(&[1.0], 0.5, 1.0).with_movement(kernel("BVE", 60.0, 0.0).with_edge(EdgeRule::Truncate));
    let nursery = Process::inhomogeneous(corner(), &[0.0, 1.0, 0.0]).unwrap();
    let population = turnover.with_recruits_placed_by(nursery).simulate(&process, &mut Stream::new(1, 0)).unwrap();
    let [first, second] = population.sessions().collect::<Vec<_>>()[..] else { panic!("two sessions") };
    assert!(second.iter().all(|animal| process.arena().contains(animal.centre)));
    let recruits: Vec<_> = second.iter().filter(|animal| animal.id >= first.len()).collect();
    assert!(recruits.len() > 100 && recruits.iter().all(|animal| animal.centre.x >= 100.0));
}

#[test]
fn each_kind_of_recruitment_has_its_mean_over_unequal_intervals() {
    let process = Process::non_spatial(100.0).unwrap();
    let (s, g) = ([0.6_f64.sqrt(), 0.81], [1.2_f64.sqrt(), 1.21]);
    let grown = [100.0, 100.0 * g[0], 100.0 * g[0] * g[1]];
    let share = 3.0 / (1.0 + g[0] - s[0] + g[0] * (g[1] - s[1]));
    let given = 100.0 * s[0] + 7.0;
    for (recruitment, means) in [
        (Recruitment::Poisson, grown),
        (Recruitment::Binomial, grown),
        (Recruitment::Discrete, grown),
        (Recruitment::ConstantN, [100.0; 3]),
        (Recruitment::Multinomial(300), grown.map(|n| n * share)),
        (Recruitment::Specified(vec![7, 40]), [100.0, given, given * s[1] + 40.0]),
    ] {
        for survival in [Survival::Binomial, Survival::Discrete] {
            let turnover = Turnover::new(&[0.5, 2.0], &[0.6, 0.9], &[1.2, 1.1]);
            let turnover = turnover.with_recruitment(recruitment.clone()).with_survival(survival);
            let alive: [Tally; 3] = Tally::of(600, |stream| {
                let population = turnover.simulate(&process, stream).unwrap();
                population.sessions().map(|alive| alive.len() as f64).collect::<Vec<_>>().try_into().unwrap()
            });
            alive.iter().zip(means).for_each(|(tally, mean)| tally.assert_mean(mean));
            assert_relative_eq!(turnover.expected(&process).unwrap()[..], means[..], max_relative = 1e-12);
        }
    }
}

#[test]
fn impossible_populations_are_refused() {
    let fails = |turnover: Turnover| {
        turnover.simulate(&Process::fixed(Arena::mask(corner()), 50.0).unwrap(), &mut Stream::new(1, 0)).unwrap_err()
    };
    assert!(matches!(fails(Turnover::constant(&[1.0], 0.8, 0.7)), Error::NegativeRecruitment { interval: 0, .. }));
    assert!(matches!(fails(Turnover::new(&[1.0], &[], &[1.0])), Error::Length { name: "phi", .. }));
    assert!(matches!(fails(Turnover::constant(&[1.0], 0.8, 1e30)), Error::TooLarge { .. }));
    let binomial = Turnover::constant(&[1.0], 0.5, 2.0).with_recruitment(Recruitment::Binomial);
    assert!(matches!(fails(binomial), Error::OutOfRange { .. }));
    assert!(matches!(fails(immortal(kernel("BVN", 5.0, 0.0))), Error::Incompatible { .. }));
    assert!(matches!(Process::poisson(square(1e5), 1e3), Err(Error::TooLarge { .. })));
    assert!(matches!(Process::poisson(square(10.0), f64::NAN), Err(Error::OutOfRange { name: "D", .. })));
}

#[test]
fn layouts_turn_shift_and_join() {
    let points =
        Layout::lines(2, 3, 10.0, 50.0).rotated(90.0).shifted(5.0, 0.0).and(Layout::grid(1, 1, 1.0)).points().unwrap();
    assert_eq!(points.len(), 7);
    assert!(points[5].distance(Point::new(-45.0, 20.0)) < 1e-9 && points[6] == Point::new(0.0, 0.0));
}

/// Even numbers are frail and roam; odd ones are like the population.
struct EveryOther;

impl Individuality for EveryOther {
    fn phi(&self, animal: Resident, _interval: usize) -> Option<f64> {
        animal.id.is_multiple_of(2).then_some(0.5)
    }

    fn movement(&self, animal: Resident, _interval: usize) -> Result<Option<Movement>, Error> {
        Ok(animal.id.is_multiple_of(2).then(|| kernel("BVN", 300.0, 0.0)))
    }
}

#[test]
fn individuals_keep_their_own_survival_and_kernel_within_the_common_edge() {
    let process = Process::fixed(square(100.0), 4000.0).unwrap();
    let turnover = Turnover::constant(&[2.0], 1.0, 1.0).with_movement(Movement::default().with_edge(EdgeRule::Reflect));
    let population = turnover.simulate_individuals(&process, &EveryOther, &mut Stream::new(3, 0)).unwrap();
    let [before, after] = population.sessions().collect::<Vec<_>>()[..] else { panic!("two sessions") };
    let frail = after.iter().filter(|animal| animal.id.is_multiple_of(2)).count();
    assert!(frail.abs_diff(500) < 80 && after.len() == 2000 + frail, "{frail}");
    assert!(after.iter().all(|animal| (*animal == before[animal.id]) != animal.id.is_multiple_of(2)));
    assert!(after.iter().all(|animal| process.arena().contains(animal.centre)));
    let discrete = turnover.with_survival(Survival::Discrete);
    assert!(discrete.simulate_individuals(&process, &EveryOther, &mut Stream::new(3, 0)).is_err());
}

#[test]
fn a_subset_has_its_size_and_needs_no_storage() {
    let mut stream = Stream::new(1, 0);
    for (n, chosen) in [(10, 3), (10, 0), (4, 9)] {
        assert_eq!(stream.subset(n, chosen).filter(|&is_chosen| is_chosen).count(), chosen.min(n));
    }
    assert_eq!(stream.subset(usize::MAX, usize::MAX).next(), Some(true));
}
