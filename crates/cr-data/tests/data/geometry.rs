//! The quick geometry against plain loops.

use cr_data::{Anchor, Identity, Mask, MaskSpec, Point, PointIndex};
use rand::RngExt;

use crate::support::*;

fn scatter(rng: &mut impl RngExt, count: usize) -> Vec<Point> {
    (0..count).map(|_| Point::new(rng.random_range(-90.0..90.0), rng.random_range(0.0..120.0))).collect()
}

#[test]
fn a_buffer_keeps_the_cells_that_a_loop_over_all_pairs_keeps() {
    let mut rng = rng(1);
    for count in 1..40 {
        let (points, buffer, side) =
            (scatter(&mut rng, count), rng.random_range(15.0..50.0), rng.random_range(3.0..12.0));
        let (low, high) = Point::bounds(&points).unwrap();
        for (anchor, shift) in [(Anchor::Corner, 0.5), (Anchor::Centre, 0.0)] {
            let axis = |low: f64, high: f64| {
                (0..)
                    .map(move |j| low - buffer + (f64::from(j) + shift) * side)
                    .take_while(move |&at| at <= high + buffer)
            };
            let all = axis(low.y, high.y).flat_map(|y| axis(low.x, high.x).map(move |x| Point::new(x, y)));
            let expected: Vec<Point> =
                all.filter(|cell| points.iter().any(|point| point.distance(*cell) <= buffer * (1.0 + 1e-9))).collect();
            assert_eq!(
                Mask::around(&points, &MaskSpec::buffer(buffer).with_spacing(side).with_anchor(anchor))
                    .unwrap()
                    .points(),
                expected
            );
        }
    }
}

#[test]
fn the_index_finds_what_a_search_of_every_point_finds() {
    let mut rng = rng(2);
    let points = scatter(&mut rng, 300);
    let index = PointIndex::new(&points);
    for place in scatter(&mut rng, 200) {
        let nearest = (0..300).min_by(|&a, &b| points[a].distance(place).total_cmp(&points[b].distance(place)));
        assert_eq!(index.nearest(place), nearest);
        assert_eq!(
            index.within(place, 17.0),
            (0..300).filter(|&at| points[at].distance(place) <= 17.0).collect::<Vec<_>>()
        );
    }
}

#[test]
fn the_sweep_of_polygons_agrees_with_a_ray_from_each_cell() {
    let (mut rng, folder) = (rng(3), Folder::new());
    let square = [Point::new(-90.0, 0.0), Point::new(90.0, 120.0)];
    let spec = "[mask]\nbuffer = 0\nspacing = 6\nshape = 'traprect'\n";
    let mask =
        |keys: &str| folder.loader(&format!("{spec}{keys}"), Identity::WithinSession).mask_around(&square).unwrap();
    for corners in 5..30 {
        let ring = scatter(&mut rng, corners);
        folder.put("p.csv", ring.iter().fold("x,y\n".to_owned(), |text, p| text + &format!("{},{}\n", p.x, p.y)));
        let crosses = |p: Point, a: Point, b: Point| {
            (a.y > p.y) != (b.y > p.y) && p.x < a.x + (p.y - a.y) * (b.x - a.x) / (b.y - a.y)
        };
        let is_inside =
            |p: &Point| (0..corners).filter(|&at| crosses(*p, ring[at], ring[(at + 1) % corners])).count() % 2 == 1;
        let (inside, outside): (Vec<Point>, Vec<Point>) = mask("").points().iter().copied().partition(is_inside);
        assert_eq!(
            (mask("habitat = 'p.csv'").points(), mask("exclude = 'p.csv'").points()),
            (&inside[..], &outside[..])
        );
    }
}

#[test]
fn a_point_on_a_corner_belongs_to_the_cell_to_the_east_and_south() {
    let cells = [(0.0, 0.0), (10.0, 0.0), (0.0, 10.0), (10.0, 10.0)].map(|(x, y)| Point::new(x, y));
    let found = |cells: &[Point], x, y| Mask::new(cells.to_vec(), 10.0).unwrap().cell_containing(Point::new(x, y));
    assert_eq!([found(&cells, 5.0, 5.0), found(&cells, 4.9, 5.1), found(&cells, 15.2, 0.0)], [Some(1), Some(2), None]);
    assert_eq!(found(&[cells[0], cells[2]], 5.0, 5.0), Some(0));
}
