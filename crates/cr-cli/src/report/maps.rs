//! Maps of the detections and of fitted surfaces.

use cr_fit::data::{Dataset, Detection, Identity, Mask, Point, Survey};
use cr_fit::{Fit, SurfaceCell};

use super::Exhibit;
use crate::plot::{Figure, Xy};

/// The most sessions that get maps of their own.
const MOST_MAPS: usize = 6;
/// More moves than this hide each other, unless each kind has its own map.
const CROWDED: usize = 200;

type Segments = Vec<(Xy, Xy)>;

fn places(points: &[Point]) -> Vec<Xy> {
    points.iter().map(|point| (point.x, point.y)).collect()
}

fn place(survey: &Survey, detection: &Detection) -> Xy {
    let point =
        survey.sessions()[detection.session as usize].detectors().map(|all| all.points()[detection.detector as usize]);
    point.map_or((0.0, 0.0), |point| (point.x, point.y))
}

/// The first session of each run that has the same detectors and mask, with the sessions of that run.
fn layouts(data: &Dataset) -> Vec<std::ops::Range<usize>> {
    let sessions = data.survey().sessions();
    let layout = |at: usize| (sessions[at].detectors().map(|all| all.points()), data.mask(at).map(Mask::points));
    let is_open = data.survey().identity() == Identity::AcrossSessions;
    let all: Vec<usize> = (0..sessions.len()).collect();
    all.chunk_by(|&a, &b| is_open || layout(a) == layout(b))
        .map(|run| run[0]..run[0] + run.len())
        .take(MOST_MAPS)
        .collect()
}

/// How a figure of some sessions is named and captioned, where there are others.
fn suffixes(data: &Dataset, sessions: &std::ops::Range<usize>) -> (String, String) {
    let all = data.survey().sessions();
    let (first, last) = (all[sessions.start].label(), all[sessions.end - 1].label());
    match sessions.len() {
        count if count == all.len() => Default::default(),
        1 => (format!("-{}", sessions.end), format!(" in session {first}")),
        _ => (format!("-{}", sessions.start + 1), format!(" in sessions {first} to {last}")),
    }
}

/// The detectors, and the moves of animals between them.
pub(super) fn detections(data: &Dataset) -> Vec<Exhibit> {
    let map = |sessions: std::ops::Range<usize>| {
        let (mut detectors, mut within, mut between) = (Vec::new(), Vec::new(), Vec::new());
        for survey in data.strata().iter().map(|stratum| stratum.survey()) {
            let chosen = survey.sessions().iter().skip(sessions.start).take(sessions.len());
            detectors.extend(chosen.filter_map(|session| session.detectors()).flat_map(|all| places(all.points())));
            for animal in survey.animals().iter().filter(|animal| sessions.contains(&animal.first_session())) {
                let runs = animal.detections().chunk_by(|a, b| a.session == b.session);
                let runs: Vec<Vec<Xy>> =
                    runs.map(|run| run.iter().map(|detection| place(survey, detection)).collect()).collect();
                within.extend(runs.iter().flat_map(|run| run.windows(2)).map(|pair| (pair[0], pair[1])));
                between.extend(runs.windows(2).map(|pair| (centroid(&pair[0]), centroid(&pair[1]))));
            }
        }
        detectors.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        detectors.dedup();
        let (name, when) = suffixes(data, &sessions);
        let draw = |stem: &str, caption: String, moves: &[(&str, &Segments)]| {
            let cells =
                |figure: Figure, mask: &Mask| figure.cells("mask", places(mask.points()), mask.spacing(), Vec::new());
            let base = data.mask(sessions.start).into_iter().fold(Figure::map(), cells);
            let figure = moves.iter().fold(base, |figure, (label, segments)| figure.segments(label, segments.to_vec()));
            Exhibit::figure(&format!("{stem}{name}"), caption, &figure.crosses("detector", detectors.clone()))
        };
        let moves = [("within a session", &distinct(within)), ("between sessions", &distinct(between))];
        let caption =
            format!("Detectors{when}, with a line between each two successive detections of an animal in a session.");
        let shifts = "Moves between sessions join the centroids of an animal's detections.";
        match moves.map(|(_, segments)| segments.len()) {
            [_, 0] => vec![draw("movements", caption, &moves)],
            [within, between] if within + between <= CROWDED => {
                vec![draw("movements", format!("{caption} {shifts}"), &moves)]
            }
            _ => vec![draw("movements", caption, &moves[..1]), draw("shifts", shifts.to_owned(), &moves[1..])],
        }
    };
    layouts(data).into_iter().filter(|_| data.survey().is_spatial()).flat_map(map).collect()
}

fn centroid(places: &[Xy]) -> Xy {
    let count = places.len() as f64;
    places.iter().fold((0.0, 0.0), |sum, place| (sum.0 + place.0 / count, sum.1 + place.1 / count))
}

/// The segments that have a length, each once whichever way it runs.
fn distinct(mut segments: Segments) -> Segments {
    segments.retain(|(from, to)| from != to);
    segments.iter_mut().filter(|(from, to)| to < from).for_each(|(from, to)| std::mem::swap(from, to));
    segments.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    segments.dedup();
    segments
}

/// The stem of a file, the label of the scale, the caption, and the value of a cell.
type Surface = (&'static str, &'static str, &'static str, fn(&SurfaceCell) -> Option<f64>);

const SURFACES: [Surface; 5] = [
    ("density", "Density (per ha)", "Fitted density", |cell| Some(cell.expected)),
    (
        "pdot",
        "Probability of any detection",
        "The chance that an animal with its centre in a cell is detected at all",
        |cell| Some(cell.pdot),
    ),
    ("cost", "Cost of a metre of travel", "The fitted cost of travel", |cell| cell.cost),
    ("connectivity", "Connectivity (ha)", "Potential connectivity: the area from which each cell is reached", |cell| {
        cell.connectivity
    }),
    (
        "weighted-connectivity",
        "Animals that reach a cell",
        "Connectivity weighted by where the animals probably live",
        |cell| cell.weighted_connectivity,
    ),
];

/// The surfaces that vary over the mask, in the first session of each layout.
pub(super) fn surfaces(fit: &Fit) -> Vec<Exhibit> {
    let (data, mut exhibits) = (fit.model().data(), Vec::new());
    let surfaces = fit.surfaces().unwrap_or_default();
    for (name, label, caption, value) in SURFACES {
        for session in layouts(data).into_iter().map(|run| run.start) {
            let Some(mask) = data.mask(session) else { continue };
            let values: Vec<f64> = match surfaces.get(session) {
                Some(surface) => surface.cells.iter().filter_map(value).collect(),
                None if name == "density" => {
                    fit.density_on(mask, session + 1).into_iter().flatten().filter_map(|value| value.estimate).collect()
                }
                None => continue,
            };
            if values.len() == mask.len() && values.iter().any(|value| (value - values[0]).abs() > 1e-9 * value.abs()) {
                let detectors =
                    data.survey().sessions()[session].detectors().map_or(Vec::new(), |all| places(all.points()));
                let figure =
                    Figure::map().cells(label, places(mask.points()), mask.spacing(), values).crosses("", detectors);
                let (suffix, when) = suffixes(data, &(session..session + 1));
                exhibits.push(Exhibit::figure(
                    &format!("map-{name}{suffix}"),
                    format!("{caption}{when}. Crosses are detectors."),
                    &figure,
                ));
            }
        }
    }
    exhibits
}
