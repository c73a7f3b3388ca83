//! The summary, against figures worked by hand.

use approx::assert_relative_eq;
use cr_data::Summary;

use crate::support::*;

#[test]
fn distances_pool_the_recaptured_animals() {
    // Animal a is at 0, 0 and 30 m; b is twice at one place; c is seen once.
    let captures = "1 a 1 A\n1 a 1 A\n1 a 2 B\n1 b 1 B\n1 b -2 B\n1 c 1 A\n2 NONE 2 0";
    let folder = Folder::new().with("c.csv", captures).with("t.csv", "A 0 0\nB 18 24");
    let summary = Summary::of(&folder.closed(&format!("{SPATIAL}detector = 'count'")).unwrap());
    let (first, moved) = (&summary.sessions[0], summary.movements);
    assert_eq!((summary.n, summary.detections, summary.losses), (3, 6, 1));
    assert_eq!((first.mean_captures, first.mean_locations), (Some(2.0), Some(4.0 / 3.0)));
    assert_eq!((moved.dbar, moved.mmdm, moved.mmdm_moved), (Some(10.0), Some(15.0), Some(30.0)));
    assert_relative_eq!(moved.rpsv.unwrap(), (600.0_f64 / 6.0).sqrt());
    assert_eq!((summary.sessions[1].mean_captures, summary.sessions[1].movements.rpsv), (None, None));
}
