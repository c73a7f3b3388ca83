//! Random surveys are written in each layout and read back.

use cr_data::write::{Export, Layout};
use cr_data::{
    Animal, Column, Covariates, Dataset, Detection, DetectorKind, Detectors, Identity, Mask, MaskSpec, Session, Survey,
};
use rand::RngExt;

use crate::support::*;

const AWKWARD: [&str; 10] = ["007", "7", "1e5", "a b", "x,y", "say \"hi\"", "Zoë", "#9", "a;b", "ハタ"];

fn random(rng: &mut impl RngExt, is_spatial: bool) -> Dataset {
    let occasions: Vec<usize> = (0..rng.random_range(1..5)).map(|_| rng.random_range(1..5)).collect();
    let mut builder = Survey::builder(Identity::AcrossSessions)
        .intervals((1..occasions.len()).map(|at| at as f64 / 4.0).collect::<Vec<_>>());
    for (at, &count) in occasions.iter().enumerate() {
        let usage = (0..4 * count).map(|_| [1.0, 10.0, 0.5][rng.random_range(0..3)]).collect();
        let bait = Covariates::from_columns([Column::factor("bait", &AWKWARD[3..7])]).unwrap();
        let detectors = Detectors::grid(2, 2, rng.random_range(0.1..40.0))
            .unwrap()
            .with_labels(AWKWARD[..4].iter().copied())
            .unwrap();
        let detectors = detectors.with_usage(usage).unwrap().with_covariates(bait).unwrap();
        let session = Session::new((at + 1).to_string(), count);
        builder =
            builder.session(if is_spatial { session.with_detectors(detectors, DetectorKind::Count) } else { session });
    }
    let labels = &AWKWARD[..rng.random_range(1..=AWKWARD.len())];
    for label in labels {
        let mut detections = Vec::new();
        for _ in 0..rng.random_range(1..6) {
            let session = rng.random_range(0..occasions.len());
            let detection = Detection::new(
                session as u32,
                rng.random_range(0..occasions[session]) as u32,
                rng.random_range(0..4) * u32::from(is_spatial),
            );
            detections.extend(Some(detection).filter(|new| is_spatial || !detections.contains(new)));
        }
        builder = builder.animal(Animal::new(*label, detections).with_loss(rng.random_bool(0.2)));
    }
    let mass = Column::numeric("mass", labels.iter().map(|_| rng.random_range(-5.0..2000.0)));
    let kind = Column::factor("kind", labels.iter().map(|_| AWKWARD[rng.random_range(0..10)]));
    let survey = builder.covariates(Covariates::from_columns([mass, kind]).unwrap()).build().unwrap();
    let mask = survey.sessions()[0]
        .detectors()
        .map(|all| Mask::around(all.points(), &MaskSpec::buffer(90.0).with_nx(6)).unwrap());
    Dataset::builder(survey).masks(mask).build().unwrap()
}

/// The histories and covariates, whatever the order and labels of the animals.
fn contents(dataset: &Dataset) -> Vec<String> {
    let mut rows: Vec<String> =
        histories(dataset).iter().map(|row| row.split_once(": ").unwrap().1.to_owned()).collect();
    rows.sort();
    rows
}

#[test]
fn every_layout_reads_back_as_it_was_written() {
    let (mut rng, folder) = (rng(4), Folder::new());
    for round in 0..120 {
        let dataset = random(&mut rng, round % 2 == 0);
        let layouts = [Layout::Long, Layout::Secr, Layout::Inp, Layout::Histories];
        for &layout in &layouts[..if dataset.survey().is_spatial() { 2 } else { 4 }] {
            let export = Export::new(&dataset, layout).unwrap();
            export.files.iter().for_each(|(name, text)| folder.put(name, text));
            let read = export.loader(Identity::AcrossSessions).relative_to(folder.path("")).load();
            let read = read.unwrap_or_else(|error| panic!("{error}\n{:?}", export.files));
            assert_eq!(contents(&read), contents(&dataset), "{:?}", export.files);
            assert_eq!(
                (read.survey().sessions(), read.survey().intervals()),
                (dataset.survey().sessions(), dataset.survey().intervals())
            );
            assert_eq!(read.mask(0).map(Mask::points), dataset.mask(0).map(Mask::points));
        }
    }
}

#[test]
fn a_dataset_survives_json() {
    let dataset = random(&mut rng(5), true);
    assert_eq!(serde_json::from_str::<Dataset>(&serde_json::to_string(&dataset).unwrap()).unwrap(), dataset);
}
