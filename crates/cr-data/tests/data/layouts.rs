//! The layouts of capture and detector files.

use cr_data::{ColumnKind, Detectors, Point};

use crate::support::*;

fn detectors(text: &str, keys: &str) -> Detectors {
    let loader = Folder::new().with("t.txt", text);
    let sets = loader.loader(&format!("traps = 't.txt'\n{keys}"), cr_data::Identity::WithinSession).read_detectors();
    (*sets.unwrap()[0]).clone()
}

fn usage(detectors: &Detectors) -> Vec<Vec<f64>> {
    (0..detectors.len())
        .map(|k| (0..detectors.usage_occasions().unwrap()).map(|s| detectors.usage(s, k)).collect())
        .collect()
}

#[test]
fn secr_captures_name_the_detector_or_its_place() {
    let by_label = CAPTURES.split_once('\n').unwrap().1.replace(',', " ");
    let by_place = by_label.replace("A1", "0 0").replace("B1", "20.4 0").replace(" 10 ", " 0 20 ");
    for text in [by_label, by_place] {
        for names in ["covariates = ['sex', 'mass']", "covariates = ['sex']", ""] {
            assert_eq!(
                histories(&Folder::new().with("c.csv", &text).open(&format!("{SPATIAL}{names}")).unwrap()),
                HISTORIES,
                "{names}"
            );
        }
    }
}

#[test]
fn a_numbered_detector_before_a_numeric_covariate_is_no_place() {
    let folder = Folder::new().with("c.csv", "1 a 1 1 20\n1 a 2 2 20\n").with("t.csv", "1 0 0\n2 2 20\n");
    assert_eq!(histories(&folder.closed(SPATIAL).unwrap()), ["a: 1/1/1 1/2/2 20"]);
}

#[test]
fn a_spatial_file_can_be_read_without_its_detectors() {
    for legend in ["# Session ID Occasion Detector sex\n", ""] {
        let folder = Folder::new().with("c.txt", format!("{legend}1 a 1 A1 F\n1 a 2 B1 F\n"));
        assert_eq!(histories(&folder.open("captures = 'c.txt'\ncovariates = ['sex']").unwrap()), ["a: 1/1 2/1 F"]);
    }
}

#[test]
fn inp_files_have_groups_losses_covariates_and_comments() {
    let folder =
        Folder::new().with("c.inp", "/* two;\n lines */\n/* 1 */ 0110 2 -1 0.5;\n1001\n 0 3 7 ; 0001 1 0 8;\n");
    let dataset = folder.open("captures = 'c.inp'\ngroups = { sex = ['M', 'F'] }\ncovariates = ['mass']").unwrap();
    assert_eq!(histories(&dataset), ["1: 2/1 3/1 x2 0.5 M", "1: 2/1 3/1 ! 0.5 F", "2: 1/1 4/1 x3 7 F", "3: 4/1 8 M"]);
    assert_eq!(dataset.survey().covariates().get("sex").unwrap().levels(), ["M", "F"]);
    assert_refused(folder.open("captures = 'c.inp'\ncovariates = ['a', 'b', 'c']"), &["3 fields", "groups"]);
}

#[test]
fn columns_of_an_inp_file_that_the_job_does_not_explain_are_not_guessed() {
    let folder = Folder::new().with("groups.inp", "11 1 0;\n10 0 2;").with("unsure.inp", "11 1 4;\n10 3 2;");
    assert_eq!(histories(&folder.open("captures = 'groups.inp'").unwrap()), ["1: 1/1 2/1 1", "2: 1/1 x2 2"]);
    assert_refused(folder.open("captures = 'unsure.inp'"), &["`groups` and `covariates`"]);
}

#[test]
fn rmark_tables_keep_leading_zeros() {
    for text in [
        "ch,freq,sex\n0010,2,F\n1100,-1,M\n",
        "sex;Freq;CH\nF;2;'0010\nM;-1;'1100\n",
        "ch freq sex\n\"0010\" 2 F\n1100 -1 M",
    ] {
        let dataset = Folder::new().with("c.csv", text).open("captures = 'c.csv'").unwrap();
        assert_eq!(histories(&dataset), ["1: 3/1 x2 F", "2: 1/1 2/1 ! M"], "{text}");
    }
}

#[test]
fn columns_name_what_cannot_be_guessed() {
    let folder = Folder::new().with("c.csv", "Plot,Beast,Round,Site,n,dead\nx,a,1,A1,2,no\nx,a,2,B1,1,yes\n");
    assert_refused(folder.closed(SPATIAL), &["line 1", "Plot, Beast", "columns"]);
    let columns = "columns = { session = 'Plot', id = 'Beast', occasion = 'round', detector = 'Site', count = 'n', lost = 'dead' }";
    assert_eq!(
        histories(&folder.closed(&format!("{SPATIAL}detector = 'count'\n{columns}")).unwrap()),
        ["a: x/1/A1 x/1/A1 x/2/B1 !"]
    );
}

#[test]
fn the_better_heading_wins_and_says_so() {
    let dataset = Folder::new()
        .with("c.csv", "year,session,id,occasion\n2020,1,a,1\n2020,2,a,1\n")
        .open("captures = 'c.csv'")
        .unwrap();
    assert_eq!(histories(&dataset), ["a: 1/1 2/1 2020"]);
    assert_holds(&warnings(&dataset), &["\"session\" was taken as the session, not \"year\""]);
}

#[test]
fn repeated_rows_count_only_at_count_detectors() {
    let folder = Folder::new().with("c.csv", "id,occasion,trap\na,1,A1\na,1,A1\n");
    assert_eq!(histories(&folder.closed(&format!("{SPATIAL}detector = 'count'")).unwrap()), ["a: 1/1/A1 1/1/A1"]);
    let binary = folder.closed(&format!("{SPATIAL}detector = 'proximity'")).unwrap();
    assert_eq!(histories(&binary), ["a: 1/1/A1"]);
    assert_holds(&warnings(&binary), &["counted once"]);
}

#[test]
fn factors_and_missing_change_how_covariates_are_read() {
    let folder = Folder::new().with("c.csv", "id,occ,age,sex\na,1,10,U\na,2,10,F\nb,1,9,u\n");
    let dataset = folder.open("captures = 'c.csv'\nfactors = ['Age']\nmissing = ['U']").unwrap();
    let age = dataset.survey().covariates().get("age").unwrap();
    assert_eq!((age.kind(), age.levels().join(" ").as_str()), (ColumnKind::Factor, "9 10"));
    assert_eq!(values(dataset.survey().covariates(), "sex"), ["F", "NA"]);
}

#[test]
fn usage_and_covariates_of_detectors_have_many_forms() {
    for text in [
        "A 0 0 011 / nut 2\nB 9 0 110 / fig 3",
        "A 0 0 011/nut 2\nB 9 0 110 /fig 3",
        "A 0 0 0 1 1 / nut 2\nB 9 0 1 1 0 / fig 3",
        "A,0,0,0,1,1,/,nut,2\nB,9,0,1,1,0,/,fig,3",
        "A 0 0 011 nut 2\nB 9 0 110 fig 3",
        "board,a,b,c,d,e,sep,bait,height\nA,0,0,0,1,1,/,nut,2\nB,9,0,1,1,0,/,fig,3",
        "bait,op3,y,x,trap,effort.1,Usage 2,height\nnut,1,0,0,A,0,1,2\nfig,0,0,9,B,1,1,3",
        "\"\",x,y,usage,bait,height\nA,0,0,011,nut,2\nB,9,0,110,fig,3",
    ] {
        let read = detectors(text, "trap_covariates = ['bait', 'height']");
        assert_eq!((read.label(1), read.points()[1]), ("B", Point::new(9.0, 0.0)), "{text}");
        assert_eq!(usage(&read), [[0.0, 1.0, 1.0], [1.0, 1.0, 0.0]], "{text}");
        assert_eq!(
            [values(read.covariates(), "bait"), values(read.covariates(), "height")],
            [["nut", "fig"], ["2", "3"]],
            "{text}"
        );
    }
}

#[test]
fn a_lone_number_is_the_effort_of_one_occasion() {
    assert_eq!(usage(&detectors("A 0 0 25\nB 9 0 10", "")), [[25.0], [10.0]]);
    assert_eq!(usage(&detectors("A 0 0 10\nB 9 0 11", "occasions = 1")), [[10.0], [11.0]]);
}

#[test]
fn numbered_columns_are_one_covariate_by_occasion() {
    let read =
        detectors("trap,x,y,op.1,op.2,day.2,day.1,d.to.shore\nA,0,0,1,0,NA,1,5\nB,9,0,1,1,4,2,6", "units = 'km'");
    let day = read.covariate_by_occasion("day").unwrap();
    assert_eq!([0, 1, 3].map(|cell| day.text(cell)), ["1", "2", "4"]);
    assert!(day.check_usable(false).is_ok(), "a value is not needed where there is no usage");
    assert_eq!((read.points()[1].x, values(read.covariates(), "d.to.shore").join(" ").as_str()), (9000.0, "5 6"));
}

#[test]
fn one_table_can_hold_the_detectors_of_every_session() {
    let folder =
        Folder::new().with("t.csv", "session,trap,x,y\n2,A1,5,5\n2,B1,9,5\n1,A1,0,0\n1,B1,9,0\n1,10,0,9\n3,C,1,1");
    let dataset = folder.closed(SPATIAL).unwrap();
    let counts: Vec<usize> =
        dataset.survey().sessions().iter().map(|session| session.detectors().unwrap().len()).collect();
    assert_eq!(counts, [3, 2, 1]);
}

#[test]
fn row_numbers_headed_x_are_no_coordinate() {
    let read = detectors("X,trap,x,y\n1,A,50,0\n2,B,70,0\n", "");
    assert_eq!((read.points()[1], read.covariates().columns().len()), (Point::new(70.0, 0.0), 0));
}

#[test]
fn a_table_may_have_a_column_for_each_occasion() {
    let read = |text: &str| Folder::new().with("c.csv", text).open("captures = 'c.csv'");
    let savings = [
        "Ring;Sex;1981;1982;1983\nR1;M;1;0;1\nR2;F;0;1;0\n",
        "Dippers of the valley\nid,t1,t2,t3,sex\nR1,1,0,1,M\nR2,0,1,0,F\n",
        "id,X1981,X1982,X1983,sex\nR1,1,,1,M\nR2,,1,,F\n",
        "id,y1,y2,y3,sex\nR1,1.0,0.0,TRUE,M\nR2,0.0,1.0,FALSE,F\n",
        "id occ.1 occ.2 occ.3 sex\nR1 1 0 1 M\nR2 0 1 0 F\n",
    ];
    for text in savings {
        let dataset = read(text).unwrap();
        assert_eq!(histories(&dataset), ["R1: 1/1 3/1 M", "R2: 2/1 F"], "{text}");
        assert!(!warnings(&dataset).contains("heading"));
    }
    let dated = read("id,14/05/2024,21/05/2024,02/07/2024\na,1,0,1\n").unwrap();
    assert_eq!(histories(&dated), ["a: 1/1 3/1"]);
    assert_holds(&warnings(&dated), &["`intervals`"]);
    assert_holds(&warnings(&read("id,1981,1982,1985\na,1,0,1\n").unwrap()), &["unevenly"]);
    assert_refused(read("Ring,Sex,1981,1982,1983\n"), &["no detections"]);
    assert_refused(read("id,97,98,99,00\na,1,0,1,1\n"), &["\"00\" looks like an occasion"]);
    assert_eq!(histories(&read("id,year,1981,1982,1983\na,1980,1,0,1\n").unwrap()), ["a: 1/1 3/1 1980"]);
    assert_refused(read("id,t1,t2,t3\na,1,0,1\nb,1,,0\n"), &["line 3", "occasion 2", "0 or 1"]);
    assert_refused(read("id,t1,t2,t3\na,1,0,1\nb,1,2,0\nc,1,1,0\n"), &["line 3", "occasion 2", "0 or 1"]);
    assert_eq!(histories(&read("id,occasion,d1,d2,d3\na,2,1,0,1\n").unwrap()), ["a: 2/1 1 0 1"]);
}

#[test]
fn trailing_zeros_and_decimal_commas_make_no_new_level() {
    let folder = Folder::new().with("c.csv", "id;occ;age\na;1;5\na;2;5.0\nb;1;2,50\nc;1;2.5\nd;1;10\n");
    let levels = |dataset: &cr_data::Dataset| dataset.survey().covariates().get("age").unwrap().levels().join(" ");
    let keys = "captures = 'c.csv'\nfactors = ['age']\n";
    let dataset = folder.open(keys).unwrap();
    assert_eq!((levels(&dataset).as_str(), dataset.warnings().len()), ("2.5 5 10", 1));
    assert_holds(&warnings(&dataset), &["line 5", "\"2,50\" and \"2.5\" in age were read as one level"]);
    assert!(dataset.survey().covariates().get("age").unwrap().check_usable(false).is_ok());
    folder.put("s.csv", "id,occ,age\ne,1,5.00\nf,1,010\ng,1,\"1,000\"\n");
    let strata =
        folder.open(&format!("{keys}[[strata]]\nname = 'n'\n[[strata]]\nname = 's'\ncaptures = 's.csv'")).unwrap();
    assert_eq!(levels(&strata), "010 1,000 10 2.5 5");
    assert_holds(&warnings(&strata), &["\"010\" and \"10\" were kept as two levels"]);
}
