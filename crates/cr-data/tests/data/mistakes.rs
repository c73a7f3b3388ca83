//! Faulty data are refused with the file, the line and the cause.

use cr_data::{Cause, Identity};

use crate::support::*;

#[test]
fn all_problems_come_in_one_pass_in_the_order_of_their_lines() {
    let captures = "id,occ,trap,sex\na,1,A,F\na,1,B,F\nb,1,Z,M\nc,2,A,M\nd,-1,A,F\nd,2,B,M\ne,x,A,F\nf,3,B,\n";
    let folder = Folder::new().with("c.csv", captures).with("t.csv", "A 0 0 10\nB 9 0 11");
    let error = folder
        .loader(&format!("{SPATIAL}[mask]\nfile = 'none.csv'"), Identity::WithinSession)
        .using("sex", false)
        .load()
        .unwrap_err();
    let found: Vec<_> = error.problems().iter().map(|problem| (problem.line(), problem.cause())).collect();
    assert!(
        matches!(
            found[..],
            [
                (Some(3), Cause::TwoTraps { .. }),
                (Some(4), Cause::UnknownDetector { .. }),
                (Some(5), Cause::DetectorUnused { .. }),
                (Some(7), Cause::DetectedAfterLoss { .. }),
                (Some(7), Cause::CovariateChanges { .. }),
                (Some(8), Cause::BadValue { .. }),
                (Some(9), Cause::OccasionOutOfRange { .. }),
                (Some(9), Cause::MissingCovariate { .. }),
                (None, Cause::Unreadable { .. }),
            ]
        ),
        "{error}"
    );
}

#[test]
fn a_flood_of_problems_is_counted_not_listed() {
    let rows: String = (0..500).map(|animal| format!("1 {animal} 1 Z\n")).collect();
    let error = Folder::new().with("c.csv", rows).open(SPATIAL).unwrap_err();
    assert_eq!((error.problems().len(), error.omitted()), (10, 490));
}

#[test]
fn faulty_capture_files_are_named() {
    for (text, words) in [
        ("", &["no detections"][..]),
        ("id,occasion\n", &["no detections"]),
        ("id,occasion\na,0\n", &["line 2", "from 1"]),
        ("id,occasion\na,1.5\n", &["line 2", "whole"]),
        ("id,occasion\na,2000000000\n", &["line 2", "occasion 2000000000", "limit"]),
        ("id,occasion\n,1\nNA,1\n", &["line 2", "line 3", "label is missing"]),
        ("id,session,day\na,1,1\n", &["occasion", "day", "columns"]),
        ("id,occasion\na,1,F\nb,1\n", &["line 2", "3 cells"]),
        ("id,occasion\n\"a,1\nb,2\n", &["line 2", "quote"]),
        ("ch\n1100\n10\n1\n", &["line 3", "leading zeros"]),
        ("ch\n0110\n011\n", &["line 3", "history 011 has 3"]),
        ("ch\n1.1E+11\n", &["line 2", "spreadsheet"]),
        ("1100 1;\n110 1;\n1 1;\n", &["line 2", "leading zeros"]),
        ("Tier Sitzung Nacht\na 1 1\na 1 2\n", &["line 1", "Tier, Sitzung, Nacht", "columns"]),
        ("id,2001,2002\na,1,1\nb,0,1\n", &["line 1", "headed ch"]),
        ("id,ID,occasion\na,b,1\n", &["the heading id appears more than once"]),
        ("0110 1;\n0120 1;\n", &["line 2", "0120"]),
        ("0110 1;\n0110 1\n0100 1;\n0100 1;", &["line 2", "semicolon"]),
        ("0110 1;\n/* open\n0110 1;", &["line 2", "never closed"]),
        ("0110 99999999999;", &["line 1", "frequency"]),
        ("a\0b\u{1}\u{2}cdefghijklmnop", &["not a text file"]),
    ] {
        assert_refused(Folder::new().with("c.csv", text).open("captures = 'c.csv'"), &[&["c.csv"], words].concat());
    }
    assert_refused(Folder::new().open("captures = 'cc.csv'"), &["no such file", "did you mean c.csv"]);
}

#[test]
fn faulty_detector_files_are_named() {
    for (text, words) in [
        ("A1 0 0\nB1 9 0\nA1 0 9", &["line 3", "A1 (also on line 1)"][..]),
        ("A1 0 0\nB1 9 zero", &["line 2", "\"zero\""]),
        ("A1 0 0 1 1\nB1 9 0 1", &["line 2", "1 values of usage"]),
        ("A1 0 0 1 1\nB1 9 0 1 -1", &["line 2", "occasion 2", "from 0 up"]),
        ("A1 0 0 111\nB1 9 0 11", &["line 2", "leading zeros"]),
        ("trap,x,y,op1,op3\nA1,0,0,1,1", &["numbered from 1"]),
        ("trap,x (km),y (km)\nA1,0,0", &["`units`", "x (km)"]),
        ("A1 172.61 -43.53\nB1 172.62 -43.53", &["degrees"]),
        ("trap,lat,lon\nA1,-43.5,172.6\nB1,-43.5,172.7", &["degrees"]),
    ] {
        assert_refused(Folder::new().with("t.csv", text).open(SPATIAL), &[&["t.csv"], words].concat());
    }
    assert_refused(
        Folder::new().with("t.csv", TRAPS.replace("\n10", "\n010")).open(SPATIAL),
        &["it has 010", "leading zeros"],
    );
    assert_refused(
        Folder::new().open("captures = 'c.csv'\ntraps = ['t.csv', 't.csv', 't.csv']"),
        &["`traps`: 3 given, but 2"],
    );
}

#[test]
fn stated_units_allow_small_coordinates() {
    let folder = Folder::new().with("t.csv", "A1 52.1 47.1\nB1 52.2 47.1\n10 52.1 47.2");
    assert_eq!(warnings(&folder.open(&format!("{SPATIAL}units = 'km'")).unwrap()), "");
}

#[test]
fn faulty_masks_are_named() {
    let cells: String = (0..25).map(|cell| format!("{},{}\n", cell % 5 * 10, cell / 5 * 10)).collect();
    let mask = |text: String| {
        Folder::new().with("m.csv", format!("x,y\n{text}")).open(&format!("{SPATIAL}[mask]\nfile = 'm.csv'"))
    };
    assert_refused(mask(format!("{cells}10,0\n")), &["line 27", "also on line 3"]);
    assert_refused(mask(cells.replace("40,40", "40.01,40")), &["m.csv", "`spacing`", "lattice"]);
    assert_refused(mask("0,0\n1e-320,0\n".into()), &["m.csv", "spacing", "1e-320"]);
    assert_refused(mask("5000,0\n5010,0\n".into()), &["detector A1", "5000 m from the nearest cell"]);
    for keys in ["buffer = 100\nspacing = 0.001", "buffer = 1e9\nspacing = 1", "buffer = 100\nnx = 2000000000"] {
        assert_refused(Folder::new().open(&format!("{SPATIAL}[mask]\n{keys}")), &["limit", "spacing"]);
    }
    assert_refused(Folder::new().open(&format!("{SPATIAL}occasions = 2000000000")), &["limit", "`occasions`"]);
    assert_refused(
        Folder::new().with("m.asc", "ncols 1e6 nrows 1e6").open(&format!("{SPATIAL}[mask]\nfile = 'm.asc'")),
        &["m.asc", "limit"],
    );
}

#[test]
fn a_covariate_matters_only_if_it_is_used() {
    let text = "id,occ,mass,size,sex\na,1,20,1,F\na,2,22,1,F\nb,1,9,2,\nc,1,9,3?,M\nd,1,9,4,M\n";
    let dataset = Folder::new().with("c.csv", text).open("captures = 'c.csv'").unwrap();
    let check = |name, allow_missing| dataset.survey().covariates().get(name).unwrap().check_usable(allow_missing);
    assert_refused(check("mass", true), &["line 3", "animal a changes from 20 (line 2) to 22"]);
    assert_refused(check("size", true), &["line 5", "\"3?\"", "`factors`"]);
    assert_refused(check("sex", false), &["line 4", "missing for animal b"]);
    assert!(check("sex", true).is_ok());
}

#[test]
fn data_that_say_too_little_get_warnings() {
    let warned = |text: &str, kind: &str| {
        warnings(&Folder::new().with("c.csv", text).closed(&format!("{SPATIAL}detector = '{kind}'")).unwrap())
    };
    assert_holds(&warned("1 a 1 A1\n1 b 2 B1", "multi"), &["more than once"]);
    assert_holds(&warned("1 a 1 A1\n1 a 2 A1", "multi"), &["more than one place"]);
    assert_holds(&warned("1 a 1 A1\n1 a 2 B1\n1 b 1 A1", "single"), &["a and b are both at single detector A1"]);
}

#[test]
fn columns_that_look_like_frequencies_or_effort_but_are_covariates_get_warnings() {
    let counted = Folder::new().with("c.csv", "ch,count\n110,4\n");
    assert_holds(&warnings(&counted.open("captures = 'c.csv'").unwrap()), &["columns.freq = \"count\""]);
    assert_eq!(counted.open("captures = 'c.csv'\ncolumns.freq = 'count'").unwrap().animal_count(), 4);
    let effort = Folder::new().with("t.csv", "trap,x,y,Effort\nA1,0,0,3\nB1,20,0,2\n10,0,20,3\n");
    assert_holds(&warnings(&effort.open(SPATIAL).unwrap()), &["t.csv", "\"Effort\" is a covariate", "usage.1"]);
}

#[test]
fn a_move_out_of_all_proportion_is_named() {
    let rows: String = (0..12).map(|id| format!("1 {id} 1 A\n1 {id} 2 B\n")).collect();
    let folder =
        Folder::new().with("c.csv", rows + "1 far 1 A\n1 far 2 C\n").with("t.csv", "A 0 0\nB 20 0\nC 2000 0\n");
    assert_holds(&warnings(&folder.closed(SPATIAL).unwrap()), &["animal far moves 2000 m", "A to C"]);
    folder.put("t.csv", "A 0 0\nB 20 0\nC 200 0\n");
    assert_eq!(warnings(&folder.closed(SPATIAL).unwrap()), "");
}

#[test]
fn a_mask_built_in_memory_may_not_repeat_a_cell() {
    let points = [0.0, 10.0, 0.0].map(|x| cr_data::Point::new(x, 5.0));
    assert_refused(cr_data::Mask::new(points.to_vec(), 10.0), &["(0, 5)", "more than once"]);
}

#[test]
fn a_spacing_that_a_mask_file_contradicts_gets_a_warning() {
    let cells: String = (0..25).map(|cell| format!("{},{}\n", cell % 5 * 10, cell / 5 * 10)).collect();
    let folder = Folder::new().with("m.csv", format!("x,y\n{cells}"));
    let said =
        |spacing| warnings(&folder.closed(&format!("{SPATIAL}[mask]\nfile = 'm.csv'\nspacing = {spacing}")).unwrap());
    assert_holds(&said(5), &["m.csv", "`spacing` is 5 m", "density"]);
    assert!(!said(10).contains("spacing"));
    folder.put("m.csv", r#"{"type": "Polygon", "coordinates": []}"#);
    assert_refused(folder.closed(&format!("{SPATIAL}[mask]\nfile = 'm.csv'")), &["polygons", "--habitat"]);
}

#[test]
fn strata_whose_sessions_are_out_of_step_get_a_warning() {
    let folder = Folder::new().with("f.txt", "2001 a 1\n2002 a 1\n2003 a 1").with("m.txt", "2002 b 1\n2003 b 1");
    let keys = "strata = [{ name = 'F', captures = 'f.txt' }, { name = 'M', captures = 'm.txt' }]";
    assert_holds(&warnings(&folder.open(keys).unwrap()), &["session 2002 is number 2 in stratum F but number 1 in M"]);
    folder.put("m.txt", "2001 NONE 1\n2002 b 1\n2003 b 1");
    assert_eq!(warnings(&folder.open(keys).unwrap()), "");
}
