//! The files that go with the captures: masks, design data, sightings and telemetry.

use cr_data::{CountSource, CountSpec, Counts, Identity, Point, Value};

use crate::support::*;

#[test]
fn independent_sessions_get_a_mask_each_and_open_ones_share_one() {
    let folder = Folder::new().with("c.csv", "1 a 1 A\n2 a 1 A").with("1.txt", "A 0 0").with("2.txt", "A 100 0");
    let keys = "captures = 'c.csv'\ntraps = ['1.txt', '2.txt']\n[mask]\nbuffer = 10\nspacing = 10";
    assert!(
        folder
            .closed(keys)
            .unwrap()
            .masks()
            .iter()
            .map(|mask| (mask.len(), mask.points()[0].x))
            .eq([(4, -5.0), (4, 95.0)])
    );
    assert!(folder.open(keys).unwrap().masks().iter().map(|mask| mask.len()).eq([8]));
}

#[test]
fn kilometres_convert_lengths_but_not_covariates() {
    let folder = Folder::new().with("m.txt", "# x y far\n0 0 3\n10 0 4\n");
    let mask =
        |keys: &str| folder.open(&format!("{SPATIAL}units = 'km'\n[mask]\n{keys}")).unwrap().mask(0).unwrap().clone();
    assert_eq!(
        (mask("file = 'm.txt'").spacing(), values(mask("file = 'm.txt'").covariates(), "far")[1].as_str()),
        (10_000.0, "4")
    );
    assert_eq!(mask("buffer = 2\nspacing = 2").points()[0], Point::new(-1000.0, -1000.0));
}

#[test]
fn an_ascii_grid_is_a_mask_or_a_covariate() {
    let grid = "NCOLS 3\nNROWS 2\nxllcenter 0\nyllcenter 0\ncellsize 10\nNODATA_value -1\n1 -1 3\n4 5 6,5\n";
    let folder = Folder::new().with("wood.asc", grid);
    let dataset =
        folder.open(&format!("{SPATIAL}[mask]\nfile = 'wood.asc'\ncovariates = {{ again = 'wood.asc' }}")).unwrap();
    let mask = dataset.mask(0).unwrap();
    assert_eq!((mask.points()[3], mask.spacing()), (Point::new(0.0, 10.0), 10.0));
    assert_eq!(
        [values(mask.covariates(), "wood"), values(mask.covariates(), "again")],
        [["4", "5", "6.5", "1", "3"]; 2]
    );
    let wider = folder
        .open(&format!("{SPATIAL}[mask]\nbuffer = 30\nspacing = 10\ncovariates = {{ wood = 'wood.asc' }}"))
        .unwrap();
    assert_refused(
        wider.mask(0).unwrap().covariates().get("wood").unwrap().check_usable(false),
        &["wood.asc", "cells of the mask"],
    );
}

#[test]
fn design_data_are_keyed_by_animal_session_and_occasion() {
    let folder = Folder::new().with("c.txt", "x a 2\ny a 1\ny b 1");
    let rows = "id,session,occasion,wet\nb,y,1,f\nb,x,2,e\nb,x,1,d\na,x,1,a\na,x,2,b\na,y,1,c\nother,x,1,z\na,z,1,z\n";
    let keys = "captures = 'c.txt'\ndesign_data = 'd.csv'\nnaive_values = { wet = 'c' }";
    folder.put("d.csv", rows);
    let dataset = folder.open(keys).unwrap();
    let table = &dataset.survey().design_data()[0];
    assert_eq!(values(table.covariates(), "wet"), ["a", "b", "c", "d", "e", "f"]);
    assert_eq!((table.row(1, 1, 0), table.naive_value("wet")), (5, Some(Value::Level(2))));
    folder.put("d.csv", rows.replace("b,x,2", "b,x,1"));
    assert_refused(
        folder.open(keys),
        &["line 4", "animal b, session x, occasion 1 appears more", "no row for animal b, session x, occasion 2"],
    );
}

#[test]
fn a_session_column_orders_the_session_covariates() {
    let dataset = Folder::new()
        .with("s.csv", "session,rain\n2,7\n1,5")
        .open(&format!("{SPATIAL}session_covariates = 's.csv'"))
        .unwrap();
    assert_eq!(values(dataset.survey().session_covariates(), "rain"), ["5", "7"]);
    assert_refused(
        Folder::new().open(&format!("{SPATIAL}session_covariates = {{ rain = [1, 2, 3] }}")),
        &["rain", "3 given, but 2"],
    );
}

#[test]
fn blocks_of_counts_go_to_sessions_in_natural_order() {
    let folder = Folder::new().with("u.txt", "S10 7\nS10 8\nS10 9\nS2 1 2 3\nS2 0 0 0\nS2 4 5 6\n");
    let (file, totals) =
        (CountSpec::one(CountSource::File("u.txt".into())), vec![CountSource::Total(3), CountSource::Total(4)].into());
    let load = || folder.loader(SPATIAL, Identity::WithinSession).sightings(&file, &totals).load();
    let dataset = load().unwrap();
    assert_eq!(dataset.sightings()[0].unmarked(), Some(&Counts::ByCell(vec![1, 0, 4, 2, 0, 5, 3, 0, 6])));
    assert_eq!(dataset.sightings()[1].unmarked(), Some(&Counts::ByDetector(vec![7, 8, 9])));
    assert_eq!(dataset.sightings()[1].unidentified(), Some(&Counts::Total(4)));
    folder.put("u.txt", "1 1\n1 2\n2 1\n2 1\n2 1\n");
    assert_refused(load(), &["u.txt", "2 given, but 3 needed"]);
    assert_refused(folder.closed(&format!("{SPATIAL}nontarget = 'u.txt'")), &["nontarget"]);
}

#[test]
fn telemetry_lends_its_grid_to_detectors_and_shares_levels() {
    let folder = Folder::new()
        .with("f.csv", "session,id,x,y,sex\n2,c,1,1,M\n2,c,90,1,\n")
        .with("g.csv", "x,y,food\n0,0,1\n20,0,2\n0,20,3\n");
    let dataset = folder
        .loader(&format!("{SPATIAL}telemetry = 'f.csv'"), Identity::WithinSession)
        .telemetry_grids(&["g.csv".into()])
        .load()
        .unwrap();
    assert!(dataset.telemetry().iter().map(|session| session.collars().len()).eq([0, 1]));
    assert_eq!(dataset.telemetry()[1].covariates().get("sex").unwrap().value(0), Value::Level(1));
    assert_eq!(values(dataset.survey().sessions()[1].detectors().unwrap().covariates(), "food"), ["1", "2", "3"]);
    assert_holds(&warnings(&dataset), &["of animal c", "outside the telemetry grid"]);
}

#[test]
fn an_animal_without_a_label_has_the_position_of_its_record() {
    let folder = Folder::new().with("d.csv", "id,x\n1,10\n2,20\n3,30\n4,40\n5,50\n");
    let load = |text: &str, keys: &str| {
        folder.put("c.txt", text);
        folder.open(&format!("captures = 'c.txt'\ndesign_data = 'd.csv'\n{keys}")).unwrap()
    };
    let x = |dataset: &cr_data::Dataset| values(dataset.survey().design_data()[0].covariates(), "x");
    for text in ["ch,freq\n100,1\n000,1\n011,0\n011,1\n110,1", "100 1;\n000 1;\n011 0;\n011 1;\n110 1;"] {
        let dataset = load(text, "sessions = [2, 3]");
        assert_eq!(histories(&dataset), ["4: 2/1 3/1", "5: 2/1"]);
        assert_eq!(x(&dataset), ["40", "50"]);
    }
    let (grouped, sexes) = ("110 1 1;\n011 0 1;", "groups = { sex = ['M', 'F'] }\n");
    assert_eq!(x(&load(grouped, sexes)), ["10", "10", "20"]);
    assert_holds(&warnings(&load(grouped, sexes)), &["id 1 stands for the animals of several groups"]);
    let split = load(grouped, &format!("{sexes}stratify_by = 'sex'"));
    assert!(split.strata()[1].survey().animals().iter().map(|animal| animal.id()).eq(["1", "2"]));
    folder.put("s.inp", "101 1;");
    let listed = load("110 1;", "[[strata]]\nname = 'n'\n[[strata]]\nname = 's'\ncaptures = 's.inp'");
    assert_holds(&warnings(&listed), &["d.csv", "an animal in each stratum"]);
    folder.put("c.csv", "id,ch\n2,110\n,011\n,101\n");
    assert_eq!(
        histories(&folder.open("captures = 'c.csv'").unwrap()),
        ["2: 1/1 2/1", "record 2: 2/1 3/1", "3: 1/1 3/1"]
    );
}

#[test]
fn occasions_count_through_the_whole_file_or_through_those_kept() {
    let long = ("1 a 2\n2 a 2\n3 a 2", "");
    for (text, intervals) in [long, ("010101 1;", "intervals = [0, 1, 0, 1, 0]")] {
        let folder = Folder::new().with("c.txt", text);
        let load = |rows: std::ops::RangeInclusive<u32>, keys: &str| {
            folder.put("d.csv", rows.fold("occasion,x\n".to_owned(), |text, s| format!("{text}{s},{s}\n")));
            folder.open(&format!("captures = 'c.txt'\n{intervals}\n{keys} = 'd.csv'"))
        };
        for (rows, expected) in [(1..=6, "3 4 5 6"), (3..=6, "3 4 5 6"), (1..=4, "1 2 3 4")] {
            let design = load(rows.clone(), "sessions = [2, 3]\ndesign_data").unwrap();
            assert_eq!(values(design.survey().design_data()[0].covariates(), "x").join(" "), expected);
            let timed = load(rows, "sessions = [2, 3]\noccasion_covariates").unwrap();
            assert_eq!(values(timed.survey().occasion_covariates(), "x").join(" "), expected);
        }
        assert_refused(load(1..=5, "sessions = [2, 3]\ndesign_data"), &["run to 5", "keeps 4", "has 6"]);
        assert_refused(load(1..=5, "sessions = [2, 3]\noccasion_covariates"), &["5 given"]);
        assert!(load(1..=5, "sessions = [1, 2]\ndesign_data").is_ok());
    }
}

#[test]
fn rows_that_independent_sessions_share_outlast_a_selection() {
    let folder = Folder::new().with("c.txt", "1 a 2\n2 a 2\n3 a 4");
    let load = |kept: &str| {
        folder.closed(&format!("captures = 'c.txt'\nsessions = {kept}\noccasion_covariates = {{ x = [5, 6, 7, 8] }}"))
    };
    assert_eq!(values(load("[2]").unwrap().survey().occasion_covariates(), "x"), ["5", "6"]);
    assert_refused(load("[1, 2]"), &["`occasion_covariates`", "start again"]);
    folder.put("s.csv", "session,x\n2,2\n3,3\n4,4\n");
    assert_refused(folder.open("captures = 'c.txt'\nsessions = [2, 3]\nsession_covariates = 's.csv'"), &["3 given"]);
}

#[test]
fn levels_in_the_job_are_merged_as_those_of_a_file_are() {
    let keys = "factors = ['n']\nsession_covariates = { n = ['5.0', 5] }
        occasion_covariates = { x = ['Wet', 'wet', 'wet ', 'dry', 'dry'] }";
    let dataset = Folder::new().open(&format!("{SPATIAL}{keys}")).unwrap();
    assert_eq!(values(dataset.survey().occasion_covariates(), "x"), ["wet", "wet", "wet", "dry", "dry"]);
    assert_eq!(values(dataset.survey().session_covariates(), "n"), ["5", "5"]);
    assert_holds(&warnings(&dataset), &["\"Wet\" was read as \"wet\""]);
}

#[test]
fn a_synonym_is_a_key_of_design_data_only_where_one_is_needed() {
    let load = |text: &str| {
        Folder::new()
            .with("c.txt", "1 a 2\n2 a 1\n2 b 1")
            .with("d.csv", text)
            .open("captures = 'c.txt'\ndesign_data = 'd.csv'")
    };
    for (text, name, expected, said) in [
        ("session,night\n1,0\n2,1", "night", "0 1", ""),
        ("id,tag\nb,red\na,blue", "tag", "blue red", ""),
        ("session,night,x\n1,0,5\n2,1,6", "night", "0 1", "\"night\" was taken as a predictor"),
        ("session,night,x\n1,2,6\n1,1,5\n2,1,7", "x", "5 6 7", "\"night\" was taken as the occasion"),
        ("tag,night\nb,1\na,0", "night", "0 1", "\"tag\" was taken as the id"),
    ] {
        let dataset = load(text).unwrap();
        assert_eq!(values(dataset.survey().design_data()[0].covariates(), name).join(" "), expected);
        assert!(warnings(&dataset).contains(said) && said.is_empty() == warnings(&dataset).is_empty(), "{text}");
    }
    assert_refused(load("session,night,x\n1,1,5\n1,2,6"), &["taken as the occasion", "no row for session 2"]);
    assert_refused(load("session,night,x\n1,0,5"), &["d.csv: the design data have no row for session 2"]);
}

#[test]
fn a_few_fixes_beside_the_detectors_are_not_refused_as_degrees() {
    let load = |fix: &str| {
        let folder = Folder::new().with("f.csv", format!("session,id,x,y\n1,c,{fix}\n"));
        folder.closed(&format!("{SPATIAL}telemetry = 'f.csv'"))
    };
    assert!(!warnings(&load("12,15").unwrap()).contains("degrees"));
    assert_holds(&warnings(&load("-12.5,31").unwrap()), &["f.csv", "units of the detectors"]);
    assert_refused(load("172.6,-43.5"), &["f.csv", "degrees"]);
}
