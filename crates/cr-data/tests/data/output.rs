//! Files appear whole or not at all, and never in place of an input.

use cr_data::{Mask, Point, write, write_file};

use crate::support::*;

#[test]
fn an_input_is_not_overwritten_by_any_name() {
    let folder = Folder::new();
    let inputs = folder.open(SPATIAL).unwrap().files().to_vec();
    std::fs::create_dir(folder.path("below")).unwrap();
    let mut names = vec!["t.csv", "below/../c.csv", "new/../c.csv"];
    #[cfg(unix)]
    names.push(std::os::unix::fs::symlink(folder.path("c.csv"), folder.path("link")).map(|()| "link").unwrap());
    names.into_iter().for_each(|name| assert_refused(write_file(folder.path(name), &inputs, "x"), &["is an input"]));
    assert_eq!(std::fs::read_to_string(folder.path("c.csv")).unwrap(), CAPTURES);
}

#[test]
fn a_file_is_replaced_and_nothing_else_is_left() {
    let folder = Folder::new();
    ["long text", "short"].iter().for_each(|text| write_file(folder.path("out/a.txt"), &[], text).unwrap());
    assert_refused(write_file(folder.path("out"), &[], "x"), &["is a folder"]);
    assert_refused(write_file(folder.path("out/a.txt/b"), &[], "x"), &["cannot be written"]);
    assert_eq!(std::fs::read_to_string(folder.path("out/a.txt")).unwrap(), "short");
    assert_eq!(std::fs::read_dir(folder.path("out")).unwrap().count(), 1);
}

#[test]
fn a_grid_runs_from_the_north_and_marks_absent_cells() {
    let mask = Mask::new(vec![Point::new(5.0, 5.0), Point::new(15.0, 5.0), Point::new(5.0, 15.0)], 10.0).unwrap();
    let expected = "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nNODATA_value -9999\n3e-200 -9999\n1 2.5\n";
    assert_eq!(write::ascii_grid(&mask, &[1.0, 2.5, 3e-200]).unwrap(), expected);
}
