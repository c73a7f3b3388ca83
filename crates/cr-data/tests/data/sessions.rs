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

/// A file in which animal `a` is caught in each of these sessions.
fn caught_in(labels: &[&str]) -> Folder {
    let rows: String = labels.iter().map(|label| format!("{label},a,1\n")).collect();
    Folder::new().with("c.csv", format!("session,id,occasion\n{rows}"))
}

fn order(dataset: &Dataset) -> Vec<&str> {
    dataset.survey().sessions().iter().map(|session| session.label()).collect()
}

#[test]
fn labels_that_show_their_time_are_put_in_its_order_without_a_warning() {
    let in_time: [&[&str]; 7] = [
        &["28/11/2020", "15/01/2021", "02/03/2021"],
        &["11/28/20", "1/15/21", "3/2/21"],
        &["Nov 2020", "January 2021", "2021-Apr"],
        &["1996a", "1996b", "1997a"],
        &["2020-11", "2021-01", "2021-04"],
        &["11/2020", "1/2021", "2/2021"],
        &["A", "B", "C"],
    ];
    for labels in in_time {
        let dataset = caught_in(&[labels[2], labels[0], labels[1]]).open("captures = 'c.csv'").unwrap();
        assert_eq!((order(&dataset), warnings(&dataset)), (labels.to_vec(), String::new()));
    }
    let dated = "session,id,date\nwet,a,2021-01-20\ndry,a,2021-07-01\ncool,a,2021-10-01\n";
    let dataset = Folder::new().with("c.csv", dated).open("captures = 'c.csv'").unwrap();
    assert_eq!((order(&dataset), warnings(&dataset)), (vec!["wet", "dry", "cool"], String::new()));
    let ambiguous = caught_in(&["01/02/2021", "02/01/2021"]);
    assert_refused(ambiguous.open("captures = 'c.csv'"), &["date_order"]);
    assert_eq!(order(&ambiguous.open("captures = 'c.csv'\ndate_order = 'dmy'").unwrap()), ["02/01/2021", "01/02/2021"]);
}

#[test]
fn labels_that_hide_their_time_get_a_warning_until_sessions_lists_them() {
    let hidden: [([&str; 3], &str); 8] = [
        (["Dec", "Feb", "Apr"], "Feb, Apr, Dec"),
        (["Spring 2021", "Autumn 2021", "Spring 2022"], "Autumn 2021, Spring 2021, Spring 2022"),
        (["V", "VIII", "IX"], "IX, V, VIII"),
        (["2020S", "2020F", "2021S"], "2020F, 2020S, 2021S"),
        (["98/99", "99/00", "00/01"], "00/01, 98/99, 99/00"),
        (["1.8", "1.9", "1.10"], "1.8, 1.9, 1.10"),
        (["2019.3", "2019.11", "2020.3"], "2019.3, 2019.11, 2020.3"),
        (["20 Jan", "3 Feb", "9 Mar"], "3 Feb, 9 Mar, 20 Jan"),
    ];
    for (labels, taken) in hidden {
        let folder = caught_in(&labels);
        assert_holds(&warnings(&folder.open("captures = 'c.csv'").unwrap()), &[taken, "`sessions`"]);
        assert!(!warnings(&folder.closed("captures = 'c.csv'").unwrap()).contains("order"));
        let dataset = folder.open(&format!("captures = 'c.csv'\nsessions = {labels:?}")).unwrap();
        assert_eq!((order(&dataset), warnings(&dataset)), (labels.to_vec(), String::new()));
    }
    let numbered = caught_in(&["1", "2", "3"]).open("captures = 'c.csv'\nsessions = [2, 1]").unwrap();
    assert_eq!(order(&numbered), ["1", "2"]);
    assert_holds(&warnings(&numbered), &["only selects"]);
    // A session that is left out has no place, so a list cannot cover it.
    let (folder, keys) = (caught_in(&["wet", "dry", "cool"]), "captures = 'c.csv'\nsessions = ['wet', 'cool']\n");
    assert_eq!(
        schedule(&folder.open(&format!("{keys}intervals = [2]")).unwrap()),
        (vec![("wet", 1), ("cool", 1)], &[2.0][..])
    );
    assert_refused(folder.open(&format!("{keys}intervals = [1, 1]")), &["2 given, but 1 needed"]);
}

#[test]
fn session_covariates_follow_the_labels_of_their_sessions() {
    let keys = "captures = 'c.csv'\nsession_covariates = 's.csv'\n";
    let rain = |dataset: Dataset| values(dataset.survey().session_covariates(), "rain");
    let years = caught_in(&["2001", "2002", "2003"]).with("s.csv", "year,rain\n2003,3\n2001,1\n2002,2\n");
    assert_eq!(rain(years.open(keys).unwrap()), ["1", "2", "3"]);
    assert_eq!(rain(years.open(&format!("{keys}sessions = [2001, 2003]")).unwrap()), ["1", "3"]);
    years.put("c.csv", "ch\n111\n");
    assert_holds(&warnings(&years.open(keys).unwrap()), &["s.csv", "years do not rise"]);
    let months = caught_in(&["Jan 2021", "Feb 2021"]).with("s.csv", "season,rain\nFeb 2021,2\nJan 2021,1\n");
    assert_eq!(rain(months.open(keys).unwrap()), ["1", "2"]);
}

#[test]
fn a_list_of_detector_files_in_the_order_of_the_captures_gets_a_warning() {
    let folder = Folder::new().with("c.csv", "north a 1 A1\neast b 1 A1\n").with("u.csv", "A1 500 0\nB1 520 0\n");
    let dataset = folder.closed("captures = 'c.csv'\ntraps = ['t.csv', 'u.csv']").unwrap();
    assert_holds(&warnings(&dataset), &["`traps`", "(east, north)"]);
    assert!(!warnings(&folder.closed(SPATIAL).unwrap()).contains("`traps`"));
}

#[test]
fn a_run_of_empty_occasions_gets_a_warning_unless_they_are_stated() {
    let file = |occasions: &[u32]| {
        let rows = occasions.iter().flat_map(|occasion| (0..20).map(move |id| format!("1 {id} {occasion}\n")));
        Folder::new().with("c.txt", rows.collect::<String>())
    };
    let said = |folder: Folder, keys: &str| warnings(&folder.open(&format!("captures = 'c.txt'\n{keys}")).unwrap());
    assert_holds(&said(file(&[1981, 1982]), ""), &["line 1:", "occasions 1 to 1980"]);
    assert_holds(&said(file(&[1, 2, 3, 8, 9]), ""), &["occasions 4 to 7", "usage"]);
    assert_eq!(said(file(&[1, 2, 3, 8, 9]), "occasions = 9") + &said(file(&[1, 2, 3]), ""), "");
}

#[test]
fn dates_that_end_before_the_usage_get_a_warning() {
    let folder = Folder::new()
        .with("c.csv", "id,date,trap\na,2024-05-13,A\na,2024-05-14,B\n")
        .with("t.csv", "A 0 0 111\nB 9 0 011");
    assert_holds(&warnings(&folder.closed(SPATIAL).unwrap()), &["line 2", "`first_day`"]);
    assert_eq!(warnings(&folder.closed(&format!("{SPATIAL}first_day = '2024-05-12'")).unwrap()), "");
}

#[test]
fn a_list_of_kinds_is_for_each_session_or_for_the_whole_study() {
    let folder = Folder::new().with("c.csv", "1 a 3 A1\n2 a 2 A1\n3 a 3 A1");
    let load = |letters: &str, keys: &str| {
        let list: Vec<&str> = letters.chars().map(|letter| if letter == 'm' { "multi" } else { "count" }).collect();
        folder.open(&format!("{SPATIAL}detector = {list:?}\n{keys}"))
    };
    let kinds = |dataset: &Dataset| {
        let letter = |kind| if kind == cr_data::DetectorKind::Multi { 'm' } else { 'c' };
        let word = |own: &cr_data::Session| (0..own.occasions()).map(|s| letter(own.kind(s))).collect::<String>();
        dataset.survey().sessions().iter().map(word).collect::<Vec<_>>().join(" ")
    };
    for (list, keys, expected) in [
        ("mcccmmmc", "", "mcc cm mmc"),
        ("mcccmmmc", "sessions = [2, 3]", "cm mmc"),
        ("cmmmc", "sessions = [2, 3]", "cm mmc"),
        ("mcccmmmmc", "occasions = 3", "mcc cmm mmc"),
        ("mcc", "occasions = [3, 2, 3]", "mcc mc mcc"),
    ] {
        let dataset = load(list, keys).unwrap();
        assert_eq!(kinds(&dataset), expected);
        assert!(!warnings(&dataset).contains("`occasions`"));
        let export = cr_data::write::Export::new(&dataset, cr_data::write::Layout::Long).unwrap();
        let copy = export.files.iter().fold(Folder::new(), |copy, (name, text)| copy.with(name, text));
        let loader = export.loader(Identity::AcrossSessions).relative_to(copy.path(""));
        assert_eq!(kinds(&loader.load().unwrap()), expected);
    }
    let padded = load("mcc", "").unwrap();
    assert_eq!(kinds(&padded), "mcc mcc mcc");
    assert_holds(&warnings(&padded), &["session 2 end on occasion 2", "`occasions`"]);
    for list in ["mc", "mcccmmm", "mcccmmmmc"] {
        assert_refused(load(list, ""), &["`detector`", "or 8", "`occasions`"]);
    }
}

#[test]
fn one_session_kept_of_several_stays_one() {
    for (text, label) in [("1 a 1\n2 a 1\n2 a 3", "2"), ("dry a 1\nwet a 1\nwet a 3", "wet")] {
        let dataset =
            Folder::new().with("c.txt", text).open(&format!("captures = 'c.txt'\nsessions = ['{label}']")).unwrap();
        assert_eq!(schedule(&dataset), (vec![(label, 3)], &[][..]));
    }
}

#[test]
fn a_doubtful_column_that_reorders_session_covariates_is_named() {
    let said = |text: &str| {
        let folder = caught_in(&["1", "2", "3"]).with("s.csv", text);
        warnings(&folder.open("captures = 'c.csv'\nsession_covariates = 's.csv'").unwrap())
    };
    for heading in ["site", "year", "primary"] {
        assert_holds(
            &said(&format!("{heading},x\n3,5\n1,6\n2,7")),
            &[&format!("\"{heading}\" was taken as the session")],
        );
    }
    assert_eq!(said("site,x\n1,5\n2,6\n3,7") + &said("session,site\n3,1\n1,3\n2,2"), "");
}

#[test]
fn decimal_and_negative_labels_are_in_numerical_order() {
    for labels in [["2019.25", "2019.5", "2019.75"], ["1.75", "2", "2.25"], ["-2", "-1", "0"], ["0.05", "0.1", "0.15"]]
    {
        let folder = caught_in(&[labels[1], labels[2], labels[0]]);
        folder.put("s.csv", format!("session,x\n{},3\n{},1\n{},2", labels[2], labels[0], labels[1]));
        let keys = "captures = 'c.csv'\nsession_covariates = 's.csv'";
        let open = folder.open(keys).unwrap();
        assert_eq!((order(&open), warnings(&open)), (labels.to_vec(), String::new()));
        assert_eq!(values(open.survey().session_covariates(), "x"), ["1", "2", "3"]);
        assert_eq!(order(&folder.closed(keys).unwrap()), labels);
    }
    let uneven = caught_in(&["2019.25", "2019.5", "2020"]).open("captures = 'c.csv'").unwrap();
    assert_holds(&warnings(&uneven), &["unevenly spaced"]);
}
