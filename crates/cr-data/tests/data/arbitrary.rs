//! Damaged files give an error or a sound dataset, never a panic. `CR_FUZZ_ROUNDS` and `CR_FUZZ_SEED` give a longer search.

use cr_data::write::{Export, Layout};
use cr_data::{CountSource, CountSpec, Identity, Summary};
use rand::RngExt;

use crate::support::*;

const PIECES: [&str; 34] = [
    "\n",
    "\r",
    ",",
    ";",
    "\t",
    " ",
    "\"",
    "/",
    "#",
    "/*",
    "*/",
    "-",
    ".",
    "0",
    "1",
    "NA",
    "NONE",
    "1e308",
    "-1e308",
    "1e-320",
    "nan",
    "inf",
    "4294967296",
    "9999",
    "\u{a0}",
    "é",
    "\u{feff}",
    "x,y",
    "session",
    "ch",
    "usage.1",
    "day.1",
    "sep=;\n",
    "2024-02-29",
];

/// A file, its sound contents, and the keys that read it.
fn seeds() -> Vec<(&'static str, Vec<u8>, String)> {
    let spatial = |keys: &str| format!("{SPATIAL}{keys}");
    let text = [
        ("c.csv", CAPTURES, spatial("stratify_by = 'sex'\n[mask]\nbuffer = 20\nnx = 4")),
        (
            "c.csv",
            "# Session ID Occasion Detector sex\n1 a 1 A1 F\n1 a 2 B1 F\n2 b -1 10 M\n3 NONE 2 0\n",
            spatial("intervals = [0, 1]"),
        ),
        ("c.csv", "id,sex,1981,1982,1983\na,F,1,0,1\nb,M,0,1,1\n", "captures = 'c.csv'".to_owned()),
        ("c.csv", "session,id,occasion\nMar 2021,a,1\nJan 2021,a,2\n", "captures = 'c.csv'".to_owned()),
        ("c.csv", "session,id,occasion\n14/3/21,a,1\n2/4/21,a,2\n", "captures = 'c.csv'".to_owned()),
        ("c.csv", "wet a 1\ndry a 2\ncool b 1\n", "captures = 'c.csv'\nsessions = ['wet', 'dry']".to_owned()),
        ("c.csv", "1 a 1 0 0 7\n1 a 2 20.5 0 7\n1 b 3 0 20 8\n", spatial("covariates = ['mass']\nsessions = [1]")),
        (
            "c.csv",
            "tag;camera;date\na;A1;13/02/2024 10:00\na;B1;1 Mar 2024\nb;10;2024-03-02\n",
            spatial("occasion_days = 2"),
        ),
        (
            "c.csv",
            "/* c */ 0110 1 0 2.5;\n1001 0 -2 3;\n",
            "captures = 'c.csv'\ngroups = { sex = ['M', 'F'] }\ncovariates = ['mass']".to_owned(),
        ),
        ("c.csv", "\"\",ch,freq,sex\n1,0110,2,F\n2,1011,-1,M\n", "captures = 'c.csv'\nsessions = [1, 3]".to_owned()),
        (
            "t.csv",
            "# x y usage / bait\nA1 0 0 111 / nut\nB1 20 0 101 / fig\n10 0 20 111 / nut\n",
            spatial("[mask]\nbuffer = 20\nnx = 4"),
        ),
        (
            "t.csv",
            "session,trap,x,y,op1,op2,op3,sep,day.1,day.2\n1,A1,0,0,1,1,1,/,1,2\n1,B1,9,0,1,1,1,/,1,2\n1,10,0,9,1,1,1,/,3,4\n2,A1,0,0,1,1,1,/,1,2\n2,B1,5,0,1,1,1,/,1,2\n",
            spatial(""),
        ),
        ("f", "x,y,cover\n0,0,1\n10,0,2\n0,10,3\n10,10,\n", spatial("[mask]\nfile = 'f'")),
        (
            "f",
            "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\nnodata_value 0\n1 2\n0 4\n",
            spatial("[mask]\nfile = 'f'\ncovariates = { a = 'f' }"),
        ),
        ("f", "polygon,x,y\n1,0,0\n1,40,0\n1,0,40\n", spatial("[mask]\nhabitat = 'f'\nnx = 5")),
        ("f", "session,id,x,y,sex\n1,007,1,2,F\n2,c,30,4,M\n", spatial("telemetry = 'f'\n[mask]\nbuffer = 20\nnx = 4")),
        (
            "f",
            "session,occasion,wet\n1,1,a\n1,2,b\n1,3,a\n2,1,b\n2,2,a\n",
            spatial("design_data = 'f'\noccasion_covariates = 'f'"),
        ),
        (
            "f",
            "id,session,wet\n007,1,1\n007,2,1\n7,1,1\n7,2,1\nZoë,1,1\nZoë,2,1\n1e5,1,2\n1e5,2,2\n",
            spatial("design_data = 'f'"),
        ),
        ("u", "1 0 1 0\n1 0 0 0\n1 1 0 0\n2 0 0\n2 1 0\n2 0 0\n", spatial("nontarget = 'u'")),
    ];
    #[allow(unused_mut, reason = "features add to it")]
    let mut seeds: Vec<_> = text.into_iter().map(|(name, text, keys)| (name, text.into(), keys)).collect();
    #[cfg(feature = "xlsx")]
    seeds.push(("c.csv", fixture("survey.xlsx"), spatial("")));
    #[cfg(feature = "gis")]
    for (name, source) in
        [("f", "land.geojson"), ("p.shp", "land.shp"), ("p.dbf", "land.dbf"), ("f", "height.tif"), ("f", "class.tif")]
    {
        let file = if name == "f" { name } else { "p.shp" };
        seeds.push((
            name,
            fixture(source),
            spatial(&format!("[mask]\nbuffer = 9\nnx = 3\ncovariates = {{ age = '{file}' }}")),
        ));
    }
    seeds
}

fn damage(bytes: &mut Vec<u8>, rng: &mut impl RngExt) {
    let at = rng.random_range(0..=bytes.len());
    let end = (at + rng.random_range(0..12)).min(bytes.len());
    match rng.random_range(0..12) {
        0..=3 => drop(bytes.splice(at..at, PIECES[rng.random_range(0..PIECES.len())].bytes())),
        4 | 5 => drop(bytes.splice(at..end.min(at + 2), PIECES[rng.random_range(0..PIECES.len())].bytes())),
        6 => drop(bytes.drain(at..end)),
        7 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
        8 | 9 => bytes[at..end.min(at + 2)].iter_mut().for_each(|byte| *byte = rng.random()),
        10 => bytes.truncate(at),
        _ => {
            *bytes = bytes
                .split_inclusive(|&byte| byte == b'\n')
                .filter(|_| rng.random_bool(0.7))
                .flatten()
                .copied()
                .collect()
        }
    }
}

#[test]
fn damaged_files_never_panic() {
    let setting = |name: &str, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let mut rng = rng(setting("CR_FUZZ_SEED", 6));
    for (name, sound, keys) in seeds() {
        let folder = Folder::new();
        #[cfg(feature = "gis")]
        folder.put("p.shp", fixture("land.shp"));
        #[cfg(feature = "gis")]
        folder.put("p.dbf", fixture("land.dbf"));
        let counts: CountSpec = (name == "u").then(|| CountSource::File("u".into())).into_iter().collect();
        let [open, closed] = [Identity::AcrossSessions, Identity::WithinSession]
            .map(|identity| folder.loader(&keys, identity).sightings(&counts, &counts));
        folder.put(name, &sound);
        open.load().unwrap_or_else(|error| panic!("{keys}: {error}"));
        let loaders = [open.clone().pool_sessions(), open.clone().ignore_detectors(), open, closed];
        for round in 0..setting("CR_FUZZ_ROUNDS", 120) {
            let mut bytes = sound.clone();
            (0..rng.random_range(1..5)).for_each(|_| damage(&mut bytes, &mut rng));
            folder.put(name, &bytes);
            let check = || match loaders[round as usize % 4].load() {
                Ok(dataset) => {
                    let summary = Summary::of(&dataset);
                    assert!(summary.n > 0 && summary.movements.rpsv.is_none_or(f64::is_finite));
                    assert!(summary.mask.is_none_or(|mask| mask.area.is_finite() && mask.area > 0.0));
                    assert!(summary.n > 9999 || Export::new(&dataset, Layout::Long).is_ok());
                }
                Err(error) => assert!(!error.problems().is_empty()),
            };
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(check));
            assert!(outcome.is_ok(), "{keys}\n{:?}", String::from_utf8_lossy(&bytes));
        }
    }
}
