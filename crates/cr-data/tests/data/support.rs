//! Files in a temporary folder, and datasets as text.

use std::path::{Path, PathBuf};

use cr_data::{Covariates, DataSpec, Dataset, Error, Identity, Loader, MaskSpec};
use rand::SeedableRng;
use rand::rngs::ChaCha8Rng;

pub const TRAPS: &str = "detector,x,y\nA1,0,0\nB1,20.5,0\n10,0,20\n";
pub const CAPTURES: &str = "session,id,occasion,detector,sex,mass
1,007,1,A1,F,20.5
1,007,2,10,F,20.5
1,7,1,10,M,31
1,Zoë,3,B1,F,18.25
2,007,1,B1,F,20.5
2,1e5,-2,A1,M,27
";
/// What those files hold: each animal's session/occasion/detector, a `!` if it was lost, and its covariates.
pub const HISTORIES: [&str; 4] =
    ["1e5: 2/2/A1 ! M 27", "007: 1/1/A1 1/2/10 2/1/B1 F 20.5", "7: 1/1/10 M 31", "Zoë: 1/3/B1 F 18.25"];
pub const SPATIAL: &str = "captures = 'c.csv'\ntraps = 't.csv'\n";

pub fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

#[cfg(any(feature = "gis", feature = "xlsx"))]
pub fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/files").join(name)).unwrap()
}

pub struct Folder(tempfile::TempDir);

impl Folder {
    /// A folder with the survey above in `c.csv` and `t.csv`.
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap()).with("c.csv", CAPTURES).with("t.csv", TRAPS)
    }

    pub fn with(self, name: &str, contents: impl AsRef<[u8]>) -> Self {
        self.put(name, contents);
        self
    }

    pub fn put(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// A loader of the keys of `[data]`, which a `[mask]` table may follow.
    pub fn loader(&self, keys: &str, identity: Identity) -> Loader {
        let (data, mask) = keys.split_once("[mask]").map_or((keys, None), |(data, mask)| (data, Some(mask)));
        let loader = Loader::new(&toml::from_str::<DataSpec>(data).unwrap(), identity).relative_to(self.0.path());
        mask.map(|keys| toml::from_str::<MaskSpec>(keys).unwrap()).iter().fold(loader, Loader::mask)
    }

    pub fn open(&self, keys: &str) -> Result<Dataset, Error> {
        self.loader(keys, Identity::AcrossSessions).load()
    }

    pub fn closed(&self, keys: &str) -> Result<Dataset, Error> {
        self.loader(keys, Identity::WithinSession).load()
    }
}

pub fn histories(dataset: &Dataset) -> Vec<String> {
    let survey = dataset.survey();
    let history = |(row, animal): (usize, &cr_data::Animal)| {
        let mut words = vec![format!("{}:", animal.id())];
        for detection in animal.detections() {
            let session = &survey.sessions()[detection.session as usize];
            let place =
                session.detectors().map_or(String::new(), |all| format!("/{}", all.label(detection.detector as usize)));
            words.extend(std::iter::repeat_n(
                format!("{}/{}{place}", session.label(), detection.occasion + 1),
                detection.count as usize,
            ));
        }
        words.extend(animal.is_lost().then(|| "!".to_owned()));
        words.extend((animal.frequency() > 1).then(|| format!("x{}", animal.frequency())));
        words.extend(survey.covariates().columns().iter().map(|column| column.text(row)));
        words.join(" ")
    };
    survey.animals().iter().enumerate().map(history).collect()
}

pub fn values(table: &Covariates, name: &str) -> Vec<String> {
    (0..table.rows()).map(|row| table.get(name).unwrap().text(row)).collect()
}

pub fn warnings(dataset: &Dataset) -> String {
    dataset.warnings().iter().map(|warning| format!("{warning}\n")).collect()
}

#[track_caller]
pub fn assert_holds(text: &str, words: &[&str]) {
    words.iter().for_each(|word| assert!(text.contains(word), "no \"{word}\" in: {text}"));
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T, Error>, words: &[&str]) {
    assert_holds(&result.err().unwrap_or_else(|| panic!("accepted, but expected {words:?}")).to_string(), words);
}
