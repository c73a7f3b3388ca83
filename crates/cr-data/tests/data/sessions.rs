//! From the sessions of a file to those of a model.

use cr_data::{Dataset, Identity};

use crate::support::*;

fn schedule(dataset: &Dataset) -> (Vec<(&str, usize)>, &[f64]) {
    (
        dataset.survey().sessions().iter().map(|session| (session.label(), session.occasions())).collect(),
        dataset.survey().intervals(),
    )
}

#[test]
fn an_interval_of_zero_joins_occasions() {
    let folder = Folder::new().with("c.inp", "01101 1;\n00010 -1;");
    let dataset = folder.open("captures = 'c.inp'\nintervals = [0, 2, 0, 0.5]").unwrap();
    assert_eq!(schedule(&dataset), (vec![("1", 2), ("2", 2), ("3", 1)], &[2.0, 0.5][..]));
    assert_eq!(histories(&dataset), ["1: 1/2 2/1 3/1", "2: 2/2 !"]);
    assert_refused(folder.open("captures = 'c.inp'\nintervals = [1, 1]"), &["`intervals`: 2 given, but 4 needed"]);
    assert_refused(folder.open("captures = 'c.inp'\nintervals = [1, -1, 1, 1]"), &["intervals", "-1"]);
}

#[test]
fn dropping_sessions_drops_their_animals_and_losses_and_adds_their_intervals() {
    let inp = Folder::new().with("c.txt", "1001 -1;\n0100 1;\n0010 -1;");
    let long = Folder::new().with("c.txt", "1 1 1\n4 1 -1\n2 2 1\n3 3 -1");
    for folder in [inp, long] {
        for intervals in ["[1, 2, 4]", "[3]"] {
            let dataset =
                folder.open(&format!("captures = 'c.txt'\nsessions = [1, 3]\nintervals = {intervals}")).unwrap();
            assert_eq!(schedule(&dataset), (vec![("1", 1), ("3", 1)], &[3.0][..]));
            assert!(dataset.survey().animals().iter().map(|animal| animal.is_lost()).eq([false, true]));
        }
        assert_refused(folder.open("captures = 'c.txt'\nsessions = [5]"), &["names 5", "1, 2, 3, 4"]);
    }
}

#[test]
fn sessions_are_in_natural_order_and_may_be_empty() {
    let dataset = Folder::new().with("c.csv", "S10 a 1 A1\nS9 NONE 4 0\nS2 a 2 A1\n").closed(SPATIAL).unwrap();
    assert_eq!(schedule(&dataset).0, [("S2", 2), ("S9", 4), ("S10", 1)]);
    assert_eq!(histories(&dataset), ["a: S2/2/A1", "a: S10/1/A1"]);
}

#[test]
fn a_gap_in_the_years_and_a_stray_occasion_get_warnings() {
    let dataset =
        Folder::new().with("c.txt", "2001 a 1\n2002 a 2\n2002 b 33\n2004 a 1").open("captures = 'c.txt'").unwrap();
    assert_holds(&warnings(&dataset), &["unevenly spaced", "line 3: this record is on occasion 33"]);
}

#[test]
fn splitting_a_session_splits_its_usage() {
    let folder = Folder::new().with("c.csv", "1 a 1 A\n1 a 3 B").with("t.csv", "A 0 0 1 2 0\nB 9 0 0 3 4");
    let dataset = folder.open(&format!("{SPATIAL}intervals = [1, 0]")).unwrap();
    let later = dataset.survey().sessions()[1].detectors().unwrap();
    assert_eq!([later.usage(0, 0), later.usage(0, 1), later.usage(1, 0), later.usage(1, 1)], [2.0, 3.0, 0.0, 4.0]);
    assert_eq!(histories(&dataset), ["a: 1/1/A 2/2/B"]);
}

#[test]
fn pooling_matches_detectors_by_place() {
    let folder = Folder::new().with("c.csv", "1 a 2 A\n2 a 1 A\n2 b 1 B");
    let folder = folder.with("1.txt", "A 0 0 / nut 1\nB 9 0 / fig 2").with("2.txt", "A 9 0 / oat 2\nB 18 0 / nut 3");
    let keys = "captures = 'c.csv'\ntraps = ['1.txt', '2.txt']\ntrap_covariates = ['bait', 'height']\nsession_covariates = { rain = [5, 7] }";
    let dataset = folder.loader(keys, Identity::AcrossSessions).pool_sessions().load().unwrap();
    let pooled = dataset.survey().sessions()[0].detectors().unwrap();
    assert_eq!(histories(&dataset), ["a: 1-2/2/A 1-2/3/B", "b: 1-2/3/B.2"]);
    assert_eq!([0, 2].map(|s| [0, 1, 2].map(|k| pooled.usage(s, k))), [[1.0, 1.0, 0.0], [0.0, 1.0, 1.0]]);
    assert_eq!(values(pooled.covariates(), "height"), ["1", "2", "3"]);
    assert_eq!([1, 4, 7].map(|cell| pooled.covariate_by_occasion("bait").unwrap().text(cell)), ["fig", "fig", "oat"]);
    assert_eq!(values(dataset.survey().occasion_covariates(), "rain"), ["5", "5", "7"]);
}

#[test]
fn ignoring_detectors_keeps_their_number_of_occasions() {
    let folder =
        Folder::new().with("c.csv", "1 a 1 A\n1 a 1 B\n2 a 2 A").with("t.csv", "A 5.1 50.1 111\nB 5.2 50.1 111");
    let dataset = folder.loader(SPATIAL, Identity::AcrossSessions).ignore_detectors().load().unwrap();
    assert_eq!((schedule(&dataset).0, histories(&dataset)), (vec![("1", 3), ("2", 3)], vec!["a: 1/1 2/2".to_owned()]));
}

#[test]
fn strata_come_from_a_covariate_or_a_list() {
    let folder = Folder::new().with("n.inp", "110 4;").with("s.inp", "01 2;").with("z.csv", "stratum,size\nM,1\nF,2");
    let split = folder.open(&format!("{SPATIAL}stratify_by = 'sex'\nstratum_covariates = 'z.csv'")).unwrap();
    assert!(split.strata().iter().map(|s| (s.name(), s.survey().animal_count())).eq([("F", 2), ("M", 2)]));
    assert_eq!(values(split.stratum_covariates(), "size"), ["2", "1"]);
    let listed = folder
        .open("captures = 'n.inp'\n[[strata]]\nname = 'n'\n[[strata]]\nname = 's'\ncaptures = 's.inp'\nintervals = [3]")
        .unwrap();
    assert!(listed.strata().iter().map(|s| s.survey().intervals()).eq([&[1.0, 1.0][..], &[3.0]]));
}
