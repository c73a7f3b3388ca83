//! Tables of telemetry fixes.

use std::path::Path;

use super::Reader;
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Owners, Role, Row};
use crate::labels::natural_order;
use crate::observations::{Collar, Telemetry};

/// The labels of the sessions, and of those that `sessions` dropped.
pub(crate) struct SessionLabels<'a> {
    pub kept: Vec<&'a str>,
    pub dropped: &'a [String],
}

impl Reader<'_> {
    /// The collared animals of each session.
    pub fn telemetry(&mut self, path: &Path, sessions: &SessionLabels) -> Result<Vec<Telemetry>, Error> {
        let sheet = self.sheet(path)?;
        let (mut table, x, y) = self.point_table(&sheet)?;
        let id = table.require(Role::Animal, None, &mut self.warnings)?;
        let several = sessions.kept.len() + sessions.dropped.len() > 1;
        let session = match several {
            true => Some(table.require(Role::Session, None, &mut self.warnings)?),
            false => table.take(Role::SessionKey, None, &mut self.warnings)?,
        };
        let label = |row: &Row| session.map_or(String::new(), |column| row.cell(column).to_owned());
        let one_label = !several && table.rows.iter().all(|row| label(row) == label(&table.rows[0]));
        table.rows.retain(|row| !sessions.dropped.contains(&label(row)));
        let read = |row: Row<'_>| -> Result<_, Problem> {
            let unknown =
                || Cause::bad_value("the session", label(&row), format!("one of {}", sessions.kept.join(", ")));
            let position = if one_label {
                Some(0)
            } else {
                sessions
                    .kept
                    .iter()
                    .position(|&known| known == label(&row) || label(&row).strip_suffix(".0") == Some(known))
            };
            row.label(id, "animal's label")?;
            Ok((position.ok_or_else(|| row.problem(unknown()))?, row.point(x, y, self.metres())?))
        };
        let mut problems = Problems::default();
        let mut fixes: Vec<_> = table.rows.iter().filter_map(|&row| Some((problems.note(read(row))?, row))).collect();
        problems.check()?;
        if fixes.is_empty() {
            return Err(sheet.problem(Cause::layout("there are no fixes")).into());
        }
        fixes.sort_by(|((a, _), first), ((b, _), second)| {
            a.cmp(b).then_with(|| natural_order(first.cell(id), second.cell(id)))
        });
        let points: Vec<_> = fixes.iter().map(|&((_, point), _)| point).collect();
        if let Err(error) = self.refuse_degrees(sheet.name(), &points, || crate::gis::extent(&points) / 20.0) {
            // A few fixes are close together in any unit.
            if !self.is_beside_detectors(&points) {
                return Err(error);
            }
            let reason = "the fixes are very close together, and were taken to be in the units of the detectors beside \
                          them; check that they are not degrees";
            self.warnings.push(sheet.problem(Cause::doubtful(reason)));
        }

        let mut owners = Owners { noun: "collared animal", labels: Vec::new(), of_row: Vec::new() };
        let mut collars = vec![(Vec::new(), Vec::new()); sessions.kept.len()];
        for run in fixes.chunk_by(|((a, _), first), ((b, _), second)| a == b && first.cell(id) == second.cell(id)) {
            let ((position, _), row) = run[0];
            collars[position].0.push(Collar::new(row.cell(id), run.iter().map(|&((_, point), _)| point).collect()));
            collars[position].1.push(owners.labels.len());
            owners.of_row.extend(std::iter::repeat_n(owners.labels.len(), run.len()));
            owners.labels.push(row.cell(id));
        }
        table.rows = fixes.iter().map(|&(_, row)| row).collect();
        let covariates = self.rules().covariates(&table, Some(&owners), &mut self.warnings)?;
        collars.into_iter().map(|(collars, rows)| Telemetry::new(collars, covariates.select(&rows))).collect()
    }
}
