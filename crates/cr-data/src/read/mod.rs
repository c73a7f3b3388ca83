//! One reader for each kind of file. None knows of the others: the loader matches them up.

mod counts;
mod design;
mod detectors;
mod grid;
mod histories;
mod long;
mod records;
mod secr;
mod tables;
mod telemetry;
mod timeline;
mod wide;

use std::path::{Path, PathBuf};

pub(crate) use counts::CountFile;
pub(crate) use design::Span;
pub(crate) use histories::Histories;
pub(crate) use records::{Place, Record, Records, Time};
pub(crate) use telemetry::SessionLabels;
pub(crate) use timeline::Timeline;

use crate::error::{Cause, Error, Problems};
use crate::input::{CellRules, Contents, Role, Sheet, Table, garbled_line, split_sheet};
use crate::space::Point;
use crate::spec::DataSpec;

/// Opens the files of one `[data]` table, and remembers them and what deserves a warning.
pub(crate) struct Reader<'a> {
    pub spec: &'a DataSpec,
    base: &'a Path,
    pub warnings: Problems,
    pub files: Vec<PathBuf>,
    /// Whether distances will be used.
    pub measures: bool,
    /// The corners of each set of detectors read so far.
    pub arrays: Vec<(Point, Point)>,
}

impl<'a> Reader<'a> {
    pub fn new(spec: &'a DataSpec, base: &'a Path) -> Self {
        Self { spec, base, warnings: Problems::default(), files: Vec::new(), measures: true, arrays: Vec::new() }
    }

    /// Where a file of the job is. It is noted as an input.
    pub fn locate(&mut self, path: &Path) -> PathBuf {
        let path = self.base.join(path);
        self.files.push(split_sheet(&path).0);
        path
    }

    pub fn open(&mut self, path: &Path) -> Result<Contents, Error> {
        let contents = Contents::open(&self.locate(path))?;
        if let Contents::Text { name, text } = &contents
            && let Some(line) = garbled_line(text)
        {
            let reason = "this text looks garbled, as if it were in an encoding other than UTF-8, UTF-16 or Windows-1252; save the file as UTF-8";
            self.warnings.push(Cause::doubtful(reason).at(name, line));
        }
        Ok(contents)
    }

    pub fn sheet(&mut self, path: &Path) -> Result<Sheet, Error> {
        self.open(path)?.into_sheet(self.spec.decimal, &mut self.warnings)
    }

    pub fn rules(&self) -> CellRules<'a> {
        CellRules { factors: &self.spec.factors, missing: &self.spec.missing }
    }

    /// The metres in a unit of length.
    pub fn metres(&self) -> f64 {
        self.spec.units().metres()
    }

    /// Claims the columns of x and y. A unit in the heading of x must be that of the job.
    fn coordinate_columns(&mut self, table: &mut Table) -> Result<(usize, usize), Error> {
        let unit = if self.metres() == 1.0 { "km" } else { "m" };
        let names_unit = |heading: &&str| {
            heading.split(['(', '[', ')', ']']).nth(1).is_some_and(|word| word.trim().eq_ignore_ascii_case(unit))
        };
        if let Some(heading) = table.headings().filter(|heading| Role::X.rank(heading).is_some()).find(names_unit) {
            let reason = format!(
                "is not \"{unit}\", as the heading \"{heading}\" suggests; every file of a job must have one unit"
            );
            return Err(table.sheet.problem(Cause::setting("units", reason)).into());
        }
        Ok((table.require(Role::X, None, &mut self.warnings)?, table.require(Role::Y, None, &mut self.warnings)?))
    }

    /// Refuses places (in metres) that lie within the range of longitude and latitude, away from the origin, and are
    /// under half a unit apart. `step` gives their typical distance. If the job states its units, this is a warning.
    /// Places among detectors that have passed are taken to be like them.
    pub fn refuse_degrees(&mut self, file: &str, points: &[Point], step: impl FnOnce() -> f64) -> Result<(), Error> {
        let (Some((low, high)), unit) = (Point::bounds(points), self.metres()) else { return Ok(()) };
        let (x, y) = (low.x.abs().max(high.x.abs()) / unit, low.y.abs().max(high.y.abs()) / unit);
        let near_origin = low.x.abs().max(low.y.abs()) < unit || (low.x * high.x <= 0.0 && low.y * high.y <= 0.0);
        let overlaps =
            |(from, to): &(Point, Point)| from.x <= high.x && low.x <= to.x && from.y <= high.y && low.y <= to.y;
        if !self.measures || x.max(y) > 360.0 || x.min(y) > 90.0 || near_origin || self.arrays.iter().any(overlaps) {
            return Ok(());
        }
        let (step, cause) = (step() / unit, Cause::Degrees { x: low.x / unit, y: low.y / unit });
        match self.spec.units {
            None if step < 0.5 => return Err(cause.in_file(file).into()),
            Some(_) if step * unit < 0.1 || step < 0.005 => {
                let reason = "the coordinates are very close together; check that they are not degrees";
                self.warnings.push(Cause::doubtful(reason).in_file(file));
            }
            _ => {}
        }
        Ok(())
    }

    /// Whether some set of detectors has all these places within its own length of it.
    fn is_beside_detectors(&self, points: &[Point]) -> bool {
        self.arrays.iter().any(|(from, to)| {
            let reach = from.distance(*to);
            let (x, y) = (from.x - reach..=to.x + reach, from.y - reach..=to.y + reach);
            points.iter().all(|point| x.contains(&point.x) && y.contains(&point.y))
        })
    }
}

/// Names for `count` columns without headings: those of the job, else those of the file's legend, else V1, V2, ...
fn covariate_names(given: &[String], legend: &[&str], count: usize, key: &str) -> Result<Vec<String>, Cause> {
    if given.len() > count {
        let rule = "one for each column of covariates in the file";
        return Err(Cause::wrong_length(format!("names in `{key}`"), given.len(), count, rule));
    }
    let name = |at: usize| match (given.get(at), legend.get(at)) {
        (Some(name), _) => name.clone(),
        (None, Some(&name)) if legend.len() == count && !given.iter().any(|other| other == name) => name.to_owned(),
        _ => format!("V{}", at + 1),
    };
    Ok((0..count).map(name).collect())
}
