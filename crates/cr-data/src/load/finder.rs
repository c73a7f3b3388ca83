//! Finding the detector of a record.

use std::cell::OnceCell;

use rustc_hash::FxHashMap;

use crate::error::{Cause, Problems};
use crate::labels::same_but_for_case;
use crate::read::{Place, Record};
use crate::space::PointIndex;
use crate::survey::Detectors;

/// Finds the detectors of one file by label or by place.
pub(super) struct Finder<'d> {
    detectors: &'d Detectors,
    by_label: FxHashMap<&'d str, usize>,
    by_loose_label: OnceCell<FxHashMap<String, Vec<usize>>>,
    by_place: OnceCell<(PointIndex, f64)>,
}

impl<'d> Finder<'d> {
    pub fn new(detectors: &'d Detectors) -> Self {
        Self {
            detectors,
            by_label: (0..detectors.len()).map(|k| (detectors.label(k), k)).collect(),
            by_loose_label: OnceCell::new(),
            by_place: OnceCell::new(),
        }
    }

    /// The only detector whose label differs in case or by a final `.0`, or else a hint.
    fn near_match(&self, label: &str) -> Result<usize, String> {
        let alike = self.by_loose_label.get_or_init(|| {
            let mut alike = FxHashMap::<String, Vec<usize>>::default();
            (0..self.detectors.len()).for_each(|k| alike.entry(loose(self.detectors.label(k))).or_default().push(k));
            alike
        });
        let Some(&[only]) = alike.get(&loose(label)).map(Vec::as_slice) else { return Err(String::new()) };
        let twin = self.detectors.label(only);
        match same_but_for_case(label.trim_end_matches(".0"), twin.trim_end_matches(".0")) {
            true => Ok(only),
            false => Err(format!(" (it has {twin}; has a spreadsheet stripped leading zeros?)")),
        }
    }

    pub fn find(&self, record: &Record, warnings: &mut Problems) -> Result<usize, Cause> {
        let unknown =
            |detector: String, hint| Cause::UnknownDetector { animal: record.animal.to_owned(), detector, hint };
        match record.place {
            Place::Unknown => Ok(0),
            Place::Label(label) => self
                .by_label
                .get(label)
                .copied()
                .map_or_else(|| self.near_match(label).map_err(|hint| unknown(label.to_owned(), hint)), Ok),
            Place::At(point) => {
                let points = self.detectors.points();
                let index = || (PointIndex::new(points), self.detectors.spacing().unwrap_or(f64::INFINITY));
                let (index, spacing) = self.by_place.get_or_init(index);
                let nearest = index.nearest(point).unwrap_or(0);
                let (distance, label) = (point.distance(points[nearest]), self.detectors.label(nearest));
                if distance > *spacing {
                    let hint = format!(" (the nearest is {label}, {distance:.0} m away)");
                    return Err(unknown(format!("({}, {})", point.x, point.y), hint));
                }
                if distance > 0.25 * spacing {
                    let reason = format!("this record was given to detector {label}, which is {distance:.1} m away");
                    warnings.push(record.row.problem(Cause::doubtful(reason)));
                }
                Ok(nearest)
            }
        }
    }
}

/// A label without what spreadsheets and other programs change: case, leading zeros and a final `.0`.
fn loose(label: &str) -> String {
    label.strip_suffix(".0").unwrap_or(label).trim_start_matches('0').to_lowercase()
}
