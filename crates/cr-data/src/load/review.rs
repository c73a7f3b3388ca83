//! Checks that need the whole dataset.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::covariates::Covariates;
use crate::dataset::Dataset;
use crate::error::{Cause, Error, Problems};
use crate::input::Notation;
use crate::space::{Mask, Point};
use crate::spec::MaskSpec;
use crate::survey::{Animal, Detection, Survey};

/// Warns of data that say too little or look mistaken, and refuses detections that the mask cannot explain.
pub(super) fn review(dataset: &Dataset, mask: Option<&MaskSpec>, warnings: &mut Problems) -> Result<(), Error> {
    let surveys = || dataset.strata().iter().map(|stratum| stratum.survey());
    let is_repeated = |animal: &Animal| animal.detections().len() > 1 || animal.detections()[0].count > 1;
    if !surveys().any(|survey| survey.animals().iter().any(is_repeated)) {
        warnings.push(Cause::NoRecaptures);
    } else if dataset.survey().is_spatial()
        && dataset.telemetry().is_empty()
        && surveys().all(|survey| longest_move(survey) == 0.0)
    {
        warnings.push(Cause::NoSpatialRecaptures);
    }
    surveys().for_each(|survey| note_crowded_traps(survey, warnings));
    surveys().for_each(|survey| note_leap(survey, warnings));
    note_stray_fixes(dataset, warnings);
    note_twin_levels(dataset, warnings);
    let mut problems = Problems::default();
    if mask.is_some_and(|spec| !(spec.file.is_empty() && spec.habitat.is_empty() && spec.exclude.is_empty())) {
        surveys().for_each(|survey| check_reach(survey, dataset, &mut problems, warnings));
    }
    problems.check()
}

/// Warns of factors with two levels that spell one number, such as `07` and `7`.
fn note_twin_levels(dataset: &Dataset, warnings: &mut Problems) {
    let surveys = || dataset.strata().iter().map(|stratum| stratum.survey());
    let tables = surveys().flat_map(|survey| {
        let design = survey.design_data().iter().map(|table| table.covariates());
        design.chain([survey.covariates(), survey.session_covariates(), survey.occasion_covariates()])
    });
    let tables =
        tables.chain(dataset.masks().iter().map(|mask| mask.covariates())).chain([dataset.stratum_covariates()]);
    // The sessions of a survey share the levels of their detectors.
    let detectors = surveys().filter_map(|survey| survey.sessions()[0].detectors()).flat_map(|all| all.all_columns());
    for column in tables.flat_map(Covariates::columns).chain(detectors) {
        let mut spellings = FxHashMap::default();
        let twins = column.levels().iter().find_map(|level| {
            Some((spellings.insert((Notation::POINT.parse(level).ok()? + 0.0).to_bits(), level)?, level))
        });
        if let Some((first, second)) = twins {
            warnings.push(Cause::doubtful(format!(
                "in covariate {}, \"{first}\" and \"{second}\" were kept as two levels, though they are the same number",
                column.name()
            )));
        }
    }
}

fn place(survey: &Survey, detection: &Detection) -> Point {
    let detectors = survey.sessions()[detection.session as usize].detectors();
    detectors.map_or_else(Point::default, |detectors| detectors.points()[detection.detector as usize])
}

/// Each pair of successive detections of an animal, with the distance between them.
fn moves(survey: &Survey) -> impl Iterator<Item = (f64, &Animal, &[Detection])> {
    let pairs =
        survey.animals().iter().flat_map(|animal| animal.detections().windows(2).map(move |pair| (animal, pair)));
    pairs.map(|(animal, pair)| (place(survey, &pair[0]).squared_distance(place(survey, &pair[1])).sqrt(), animal, pair))
}

fn longest_move(survey: &Survey) -> f64 {
    moves(survey).map(|(length, ..)| length).fold(0.0, f64::max)
}

/// Names the longest move within a session if it is out of all proportion, as one mistyped label or coordinate makes it.
fn note_leap(survey: &Survey, warnings: &mut Problems) {
    let mut all: Vec<_> =
        moves(survey).filter(|(length, _, pair)| *length > 0.0 && pair[0].session == pair[1].session).collect();
    let Some(&(longest, animal, pair)) = all.iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| all.len() >= 10)
    else {
        return;
    };
    let (middle, session) = (all.len() / 2, &survey.sessions()[pair[0].session as usize]);
    let median = all.select_nth_unstable_by(middle, |a, b| a.0.total_cmp(&b.0)).1.0;
    if let Some(detectors) = session.detectors().filter(|_| longest > 15.0 * median) {
        warnings.push(Cause::doubtful(format!(
            "animal {} moves {longest:.0} m, from detector {} to {} in session {}, where the median move is {median:.0} m; \
             one such move dominates sigma, so check the record and the coordinates",
            animal.id(),
            detectors.label(pair[0].detector as usize),
            detectors.label(pair[1].detector as usize),
            session.label()
        )));
    }
}

fn note_crowded_traps(survey: &Survey, warnings: &mut Problems) {
    let mut occupant = FxHashMap::default();
    for (animal, &detection) in
        survey.animals().iter().flat_map(|animal| animal.detections().iter().map(move |d| (animal, d)))
    {
        let session = &survey.sessions()[detection.session as usize];
        let kind = session.kind(detection.occasion as usize);
        let Some(detectors) = session.detectors().filter(|_| kind.fills_up()) else { continue };
        if let Some(other) = occupant.insert(detection, animal.id()) {
            warnings.push(Cause::doubtful(format!(
                "animals {other} and {} are both at {kind} detector {} on occasion {} of session {}, though it takes only one",
                animal.id(),
                detectors.label(detection.detector as usize),
                detection.occasion + 1,
                session.label()
            )));
        }
    }
}

fn note_stray_fixes(dataset: &Dataset, warnings: &mut Problems) {
    for (session, telemetry) in dataset.telemetry().iter().enumerate() {
        let Some(grid) = dataset.telemetry_grid(session) else { continue };
        let is_outside = |fix: &&Point| {
            let middle = grid.points()[grid.nearest(**fix)];
            (middle.x - fix.x).abs().max((middle.y - fix.y).abs()) > 0.501 * grid.spacing()
        };
        for collar in telemetry.collars() {
            if let count @ 1.. = collar.fixes().iter().filter(is_outside).count() {
                let id = collar.id();
                warnings.push(Cause::doubtful(format!(
                    "{count} fixes of animal {id} are outside the telemetry grid, and went to its nearest cell"
                )));
            }
        }
    }
}

/// Looks for detectors with detections that are farther from the mask than any animal was seen to move: twice as far is
/// a warning, and five times an error.
fn check_reach(survey: &Survey, dataset: &Dataset, problems: &mut Problems, warnings: &mut Problems) {
    let moved = longest_move(survey);
    let mut used: Vec<Vec<bool>> =
        survey.sessions().iter().map(|s| vec![false; s.detectors().map_or(1, |all| all.len())]).collect();
    survey
        .animals()
        .iter()
        .flat_map(Animal::detections)
        .for_each(|d| used[d.session as usize][d.detector as usize] = true);
    let mut known: Option<(&Mask, Squares)> = None;
    for (at, (session, used)) in survey.sessions().iter().zip(used).enumerate() {
        let (Some(detectors), Some(mask)) = (session.detectors(), dataset.mask(at)) else { continue };
        let scale = if moved > 0.0 { moved } else { detectors.spacing().unwrap_or(0.0) }.max(mask.spacing());
        known.take_if(|(other, _)| !std::ptr::eq(*other, mask));
        let (_, squares) = known.get_or_insert_with(|| (mask, Squares::of(mask.points(), scale)));
        for (k, &point) in detectors.points().iter().enumerate().filter(|&(k, &point)| used[k] && !squares.has(point)) {
            let distance = point.distance(mask.points()[mask.nearest(point)]);
            let cause = Cause::OutOfReach { detector: detectors.label(k).to_owned(), distance };
            match distance / scale {
                5.0.. => problems.push(cause),
                2.0.. => warnings.push(cause),
                _ => {}
            }
        }
    }
}

/// The squares of a coarse lattice that hold some point. It is far quicker to build than an index.
struct Squares {
    side: f64,
    filled: FxHashSet<(i64, i64)>,
}

impl Squares {
    fn of(points: &[Point], side: f64) -> Self {
        let mut squares = Self { side, filled: FxHashSet::default() };
        squares.filled = points.iter().map(|&point| squares.key(point)).fold(FxHashSet::default(), |mut set, key| {
            set.insert(key);
            set
        });
        squares
    }

    fn key(&self, point: Point) -> (i64, i64) {
        ((point.x / self.side).floor() as i64, (point.y / self.side).floor() as i64)
    }

    fn has(&self, point: Point) -> bool {
        self.filled.contains(&self.key(point))
    }
}
