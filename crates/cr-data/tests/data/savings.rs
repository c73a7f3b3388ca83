//! One survey, saved in the ways that people save it.

use cr_data::Point;

use crate::support::*;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn each_line(text: &str, change: impl Fn(usize, &str) -> String) -> Vec<u8> {
    text.lines().enumerate().map(|(at, line)| change(at, line) + "\n").collect::<String>().into()
}

fn quoted(line: &str) -> String {
    format!("\"{}\"", line.replace(',', "\",\""))
}

type Saving = (&'static str, fn(&str) -> Vec<u8>);

const SAVINGS: &[Saving] = &[
    ("UTF-8 with a mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16, little-endian", |text| utf16(&format!("\u{feff}{}", text.replace(',', "\t")), u16::to_le_bytes)),
    ("UTF-16, big-endian", |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes)),
    ("UTF-16 without a mark", |text| utf16(text, u16::to_le_bytes)),
    ("Windows-1252", |text| text.chars().map(|c| c as u8).collect()),
    ("decomposed accents", |text| text.replace('ë', "e\u{308}").into()),
    ("Windows line endings", |text| text.replace('\n', "\r\n").into()),
    ("old Mac line endings", |text| text.replace('\n', "\r").into()),
    ("no last line ending", |text| text.trim_end().into()),
    ("semicolons", |text| text.replace(',', ";").into()),
    ("semicolons and decimal commas", |text| text.replace(',', ";").replace('.', ",").into()),
    ("tabs and decimal commas", |text| text.replace(',', "\t").replace('.', ",").into()),
    ("spaces and decimal commas", |text| text.replace(',', "   ").replace('.', ",").into()),
    ("decimal commas in quotes", |text| each_line(text, |_, line| quoted(line).replace('.', ","))),
    ("a declared separator", |text| format!("sep=;\n{}", text.replace(',', ";")).into()),
    ("write.csv", |text| {
        each_line(text, |at, line| {
            format!("\"{}\",{}", if at > 0 { at.to_string() } else { String::new() }, quoted(line))
        })
    }),
    ("write.table", |text| {
        each_line(text, |at, line| {
            format!("{}{}", if at > 0 { format!("\"{at}\" ") } else { String::new() }, quoted(line).replace(',', " "))
        })
    }),
    ("titles", |text| format!("Voles by trap and session,,\nEntered 2024\n,,,\n{text}").into()),
    ("comments", |text| format!("# a note, with commas\n{text}# the end\n").into()),
    ("empty rows and columns", |text| each_line(text, |_, line| format!(",{line},,\n,,,"))),
    ("stray spaces", |text| text.replace(',', " , \u{a0}").into()),
    ("capitals", |text| each_line(text, |at, line| if at == 0 { line.to_uppercase() } else { line.into() })),
    ("synonyms", |text| {
        text.replace("session,id,occasion,detector", "Year,Animal ID,Night,Trap")
            .replace("detector,x,y", "Station,Easting (m),Northing (m)")
            .into()
    }),
    ("columns in another order", |text| {
        each_line(text, |_, line| line.split_once(',').map(|(a, rest)| format!("{rest},{a}")).unwrap())
    }),
    ("full-width digits", |text| text.replace(".5", "．５").into()),
    ("a row of totals", |text| {
        format!("{text}Total{}\n", ",99".repeat(text.lines().next().unwrap().matches(',').count())).into()
    }),
    ("a row of units", |text| {
        text.replacen('\n', &format!("\n(n){}\n", ",m".repeat(text.lines().next().unwrap().matches(',').count())), 1)
            .into()
    }),
    ("a repeated header", |text| format!("{text}{}\n", text.lines().next().unwrap()).into()),
];

#[test]
fn every_saving_of_the_captures_and_detectors_reads_alike() {
    for (name, save) in SAVINGS {
        let dataset = Folder::new().with("c.csv", save(CAPTURES)).with("t.csv", save(TRAPS)).open(SPATIAL);
        let dataset = dataset.unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(histories(&dataset), HISTORIES, "{name}");
        assert_eq!(dataset.survey().sessions()[0].detectors().unwrap().points()[1], Point::new(20.5, 0.0), "{name}");
    }
}

#[test]
fn every_saving_of_the_other_tables_reads_alike() {
    let keys = format!(
        "{SPATIAL}telemetry = 'f.csv'\nsession_covariates = 's.csv'\ndesign_data = 'd.csv'\n[mask]\nfile = 'm.csv'"
    );
    let tables = [
        ("m.csv", "x,y,cover\n0,0,0.25\n12.5,0,1\n0,12.5,2\n12.5,12.5,3\n"),
        ("f.csv", "session,id,x,y\n1,Zoë,1.5,2\n1,Zoë,3,4\n2,007,5,6\n"),
        ("s.csv", "rain,crew\n0.5,Zoë\n1.25,Al\n"),
        ("d.csv", "id,weight\n007,1.5\n7,2\nZoë,3\n1e5,4\n"),
    ];
    for (name, save) in SAVINGS {
        let dataset =
            tables.iter().fold(Folder::new(), |folder, (file, text)| folder.with(file, save(text))).open(&keys);
        let dataset = dataset.unwrap_or_else(|error| panic!("{name}: {error}"));
        let (mask, collar) = (dataset.mask(0).unwrap(), &dataset.telemetry()[0].collars()[0]);
        assert_eq!(
            (mask.spacing(), values(mask.covariates(), "cover").join(" ").as_str()),
            (12.5, "0.25 1 2 3"),
            "{name}"
        );
        assert_eq!((collar.id(), collar.fixes()[0]), ("Zoë", Point::new(1.5, 2.0)), "{name}");
        assert_eq!(values(dataset.survey().session_covariates(), "rain"), ["0.5", "1.25"], "{name}");
        assert_eq!(values(dataset.survey().design_data()[0].covariates(), "weight"), ["4", "1.5", "2", "3"], "{name}");
    }
}

#[test]
fn the_order_of_rows_has_no_effect() {
    let (header, rows) = CAPTURES.split_once('\n').unwrap();
    let reversed: Vec<&str> = [header].into_iter().chain(rows.lines().rev()).collect();
    assert_eq!(histories(&Folder::new().with("c.csv", reversed.join("\n")).open(SPATIAL).unwrap()), HISTORIES);
}

#[test]
fn quoted_notes_may_hold_separators_quotes_and_line_breaks() {
    let text = "id,occasion,note\nハタ,1,\"wet, \"\"cold\"\"\nand dark\"\nハタ,2,\nb,x,\n";
    assert_refused(Folder::new().with("c.csv", text).open("captures = 'c.csv'"), &["line 5", "\"x\""]);
    let dataset = Folder::new().with("c.csv", text.replace("b,x,\n", "")).open("captures = 'c.csv'").unwrap();
    assert_eq!(histories(&dataset), ["ハタ: 1/1 2/1 wet, \"cold\"\nand dark"]);
}

#[test]
fn levels_that_differ_in_case_merge_and_animals_do_not() {
    let dataset =
        Folder::new().with("c.csv", "id,occ,sex\nBx,1,M\nbx,1,m\nc,2,M\nBx,2,M\n").open("captures = 'c.csv'").unwrap();
    assert_eq!(histories(&dataset), ["Bx: 1/1 2/1 M", "bx: 1/1 M", "c: 2/1 M"]);
    assert_holds(&warnings(&dataset), &["\"m\" was read as \"M\"", "Bx and bx"]);
}

#[test]
fn a_mark_that_may_group_thousands_needs_the_key() {
    let folder = Folder::new().with("t.csv", "detector\tx\ty\nA1\t1,250\t0\nB1\t2,500\t0\n10\t0\t20\n");
    assert_refused(folder.open(SPATIAL), &["line 2", "1,250", "decimal"]);
    for (mark, x) in [(",", 1.25), (".", 1250.0)] {
        let dataset = folder.open(&format!("{SPATIAL}decimal = '{mark}'")).unwrap();
        assert_eq!(dataset.survey().sessions()[0].detectors().unwrap().points()[0].x, x);
    }
}

#[cfg(feature = "xlsx")]
#[test]
fn sheets_of_a_workbook_keep_labels_and_dates() {
    let folder = Folder::new().with("s.xlsx", fixture("survey.xlsx"));
    assert_eq!(histories(&folder.open("captures = 's.xlsx'\ntraps = 's.xlsx#traps'").unwrap()), HISTORIES);
    assert_eq!(
        histories(&folder.closed("captures = 's.xlsx#Dated'\ntraps = 's.xlsx#Traps'").unwrap()),
        ["a: 1/1/A1 1/3/10"]
    );
    assert_refused(folder.open("captures = 's.xlsx#Trap'"), &["no such sheet", "Captures, Traps, Dated"]);
}

#[test]
fn a_failed_formula_is_a_missing_value_and_no_comment() {
    let dataset = Folder::new()
        .with("s.csv", "rain,crew\n#DIV/0!,a\n2,b\n")
        .open(&format!("{SPATIAL}session_covariates = 's.csv'"))
        .unwrap();
    assert_eq!(values(dataset.survey().session_covariates(), "rain"), ["NA", "2"]);
}

#[test]
fn a_detector_is_found_in_another_case_or_as_a_decimal() {
    let captures = CAPTURES.replace(",10,", ",10.0,").replace("B1", "b1");
    assert_eq!(histories(&Folder::new().with("c.csv", captures).open(SPATIAL).unwrap()), HISTORIES);
}

#[test]
fn another_code_page_gets_a_warning() {
    let dataset = Folder::new().with("c.csv", b"id,occ\n\xc7\xe0\xe4\xe0,1\n").open("captures = 'c.csv'").unwrap();
    assert_holds(&warnings(&dataset), &["line 2", "save the file as UTF-8"]);
}

#[test]
fn a_note_below_the_table_is_skipped_with_a_warning() {
    let dataset = Folder::new()
        .with("c.csv", format!("{CAPTURES}\nNote: trap 4 was stolen, and replaced\n"))
        .open(SPATIAL)
        .unwrap();
    assert_eq!(histories(&dataset), HISTORIES);
    assert_holds(&warnings(&dataset), &["line 9", "note"]);
}
