//! Covariates of sessions, occasions and strata, from a file or from the job.

use std::path::Path;

use super::{Reader, SessionLabels};
use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, check_length};
use crate::input::{Notation, Role, Row, Sheet, Table, key_of, usual_spellings, without_trailing_zeros};
use crate::labels::session_order;
use crate::spec::{Scalar, TableSource};

impl Reader<'_> {
    /// The table under a header about which nothing is known.
    pub(super) fn any_table<'a>(&mut self, sheet: &'a Sheet) -> Result<Table<'a>, Error> {
        let no_header = || sheet.problem(Cause::layout("the first row must name the columns"));
        Table::below(sheet, Table::guess_header(sheet).ok_or_else(no_header)?, &mut self.warnings)
    }

    /// Every column of a file.
    pub fn table(&mut self, path: &Path) -> Result<Covariates, Error> {
        let sheet = self.sheet(path)?;
        let table = self.any_table(&sheet)?;
        self.rules().covariates(&table, None, &mut self.warnings)
    }

    /// Covariates of sessions or occasions. Columns headed `session` and `occasion` put the rows of a file in order, as does
    /// another that holds the labels of the sessions. The rows of dropped sessions are left out, and
    /// the flag says whether the labels have so settled which rows are kept.
    pub fn timed_covariates(
        &mut self,
        source: &TableSource,
        sessions: &SessionLabels,
    ) -> Result<(Covariates, bool), Error> {
        let TableSource::File(path) = source else { return Ok((self.inline(source)?, false)) };
        let sheet = self.sheet(path)?;
        let mut table = self.any_table(&sheet)?;
        let headings = table.columns.clone();
        let key = table.take(Role::SessionKey, None, &mut self.warnings)?;
        let headed =
            |name: &str| table.columns.iter().find(|(_, heading)| key_of(heading) == name).map(|found| found.0);
        let holds_labels = |&column: &usize| {
            sessions.kept.len() > 1
                && sessions.kept.iter().all(|label| table.rows.iter().any(|row| row.cell(column) == *label))
        };
        let (year, occasion) = (headed("year"), headed("occasion"));
        // Small numbers could be any covariate, such as a rank.
        let are_names = sessions.kept.iter().all(|label| !label.parse().is_ok_and(|number: f64| number < 1000.0));
        let others = table.columns.iter().map(|&(column, _)| column).filter(|_| are_names);
        let session = key.or([year, headed("site")].into_iter().flatten().chain(others).find(holds_labels));
        let (is_labelled, rows) = (session.as_ref().is_some_and(holds_labels), table.rows.len());
        let is_sorted = session.is_none_or(|column| rises(&table.rows, column));
        table
            .rows
            .retain(|row| session.is_none_or(|column| !sessions.dropped.iter().any(|label| label == row.cell(column))));
        // Occasions that start again in each session cannot be sorted without it.
        let distinct =
            |column| table.rows.iter().map(|row| row.cell(column)).collect::<rustc_hash::FxHashSet<_>>().len();
        let occasion = occasion.filter(|&column| session.is_some() || distinct(column) == table.rows.len());
        for column in [occasion, session].into_iter().flatten() {
            let order = session_order(table.rows.iter().map(|row| row.cell(column)));
            table.rows.sort_by(|a, b| order(a.cell(column), b.cell(column)));
        }
        let place =
            |row: &Row| sessions.kept.iter().position(|&label| Some(label) == session.map(|column| row.cell(column)));
        if table.rows.iter().all(|row| place(row).is_some()) {
            table.rows.sort_by_cached_key(place);
        }
        // Only its heading, or labels that nothing else would hold, make a column the key beyond doubt.
        if let Some((_, heading)) = headings.iter().find(|(column, _)| Some(*column) == session)
            && !(is_sorted || key_of(heading).starts_with("session") || (are_names && is_labelled))
        {
            self.warnings.push(sheet.problem(Cause::doubtful(format!(
                "column \"{heading}\" was taken as the session, and the rows were put in its order; head it `session`, or if \
                 it is only a covariate, add a `session` column"
            ))));
        }
        if let Some(column) = year.filter(|_| session.is_none() && occasion.is_none())
            && !rises(&table.rows, column)
        {
            let reason = "the rows were taken in the order of the file, although their years do not rise";
            self.warnings.push(sheet.problem(Cause::doubtful(reason)));
        }
        Ok((self.rules().covariates(&table, None, &mut self.warnings)?, is_labelled || table.rows.len() < rows))
    }

    /// Covariates of strata. A column headed `stratum` matches the rows of a file to `names`.
    pub fn stratum_covariates(&mut self, source: &TableSource, names: &[&str]) -> Result<Covariates, Error> {
        let TableSource::File(path) = source else { return self.inline(source) };
        let sheet = self.sheet(path)?;
        let mut table = self.any_table(&sheet)?;
        if let Some(at) = table.columns.iter().position(|(_, heading)| key_of(heading) == "stratum") {
            let (column, _) = table.columns.remove(at);
            let row_of = |name: &&str| {
                let row = table.rows.iter().copied().find(|row| row.cell(column) == *name);
                row.ok_or_else(|| sheet.problem(Cause::layout(format!("there is no row for stratum {name}"))))
            };
            table.rows = names.iter().map(row_of).collect::<Result<_, _>>()?;
        }
        self.rules().covariates(&table, None, &mut self.warnings)
    }

    fn inline(&mut self, source: &TableSource) -> Result<Covariates, Error> {
        let TableSource::Inline(columns) = source else { return Ok(Covariates::default()) };
        let rows = columns.first().map_or(0, |(_, values)| values.len());
        columns.iter().try_fold(Covariates::new(rows), |table, (name, values)| {
            check_length(&format!("values of {name}"), values.len(), rows, &format!("as many as of {}", columns[0].0))?;
            table.with(self.inline_column(name, values))
        })
    }

    pub fn inline_column(&mut self, name: &str, values: &[Scalar]) -> Column {
        let rules = self.rules();
        let values = values.iter().map(|value| Some(value).filter(|value| !rules.is_missing(value.to_string().trim())));
        let number = |value: &Scalar| if let Scalar::Number(number) = value { Some(*number) } else { None };
        let truth = |value: &Scalar| if let Scalar::Logical(truth) = value { Some(*truth) } else { None };
        if values.clone().flatten().all(|value| number(value).is_some()) {
            let column = Column::numeric(name, values.map(|value| value.and_then(number).unwrap_or(f64::NAN)));
            return if rules.is_factor(name) { column.to_factor() } else { column };
        }
        if values.clone().flatten().all(|value| truth(value).is_some()) {
            return Column::logical(name, values.map(|value| value.and_then(truth)));
        }
        let forced = rules.is_factor(name);
        let level =
            |word: &str| without_trailing_zeros(word, Notation::POINT.parse(word).ok().filter(|_| forced)).into_owned();
        let words: Vec<String> = values.map(|value| value.map(Scalar::to_string).unwrap_or_default()).collect();
        let words = || words.iter().map(|word| word.trim());
        let spelling = usual_spellings(name, words().map(|word| ((), word)), |(), cause| self.warnings.push(cause));
        let mut column = Column::factor(name, words().map(|word| level(spelling[word])));
        if forced {
            column.order_levels_as_numbers();
        }
        column
    }
}

/// Whether the labels in a column are in the order of sessions.
fn rises(rows: &[Row], column: usize) -> bool {
    let order = session_order(rows.iter().map(|row| row.cell(column)));
    rows.is_sorted_by(|a, b| order(a.cell(column), b.cell(column)).is_le())
}
