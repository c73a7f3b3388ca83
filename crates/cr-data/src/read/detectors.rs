//! Detector files: secr's, without a header, and tables with one.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Reader, covariate_names};
use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Role, Row, Sheet, Table, check_count, key_of, with_gaps};
use crate::labels::natural_order;
use crate::space::Point;
use crate::survey::Detectors;

/// One detector, with its cells sorted by their parts.
struct Line<'a> {
    row: Row<'a>,
    session: &'a str,
    label: String,
    point: Point,
    usage: Vec<&'a str>,
    covariates: Vec<&'a str>,
}

impl Reader<'_> {
    /// The detectors in a file: one set, or with a `session` column a labelled set for each session.
    pub fn detectors(&mut self, path: &Path) -> Result<Vec<(Option<String>, Detectors)>, Error> {
        let sheet = self.sheet(path)?;
        let is_record = |row: Row| {
            let numbers = row.filled().skip(1).take(2).map(|cell| cell.split('/').next().unwrap_or(cell));
            numbers.filter(|cell| sheet.is_number(cell.trim())).count() == 2
        };
        let named = Table::find_header(&sheet, |row| !is_record(row) && Role::X.heads(row) && Role::Y.heads(row));
        let width = sheet.usual_width();
        let first = sheet.rows().take(100).position(is_record);
        let above = first.and_then(|first| first.checked_sub(1));
        let unnamed = above.filter(|&at| sheet.rows().nth(at).is_some_and(|row| row.filled().count() == width));
        let (mut lines, names) = match (named.or(unnamed), first) {
            (Some(header), _) => self.headed_lines(&sheet, header)?,
            (None, Some(first)) => self.secr_lines(&sheet, first)?,
            (None, None) => {
                let reason = "there are no detectors: each row needs a label, x and y";
                return Err(sheet.problem(Cause::layout(reason)).into());
            }
        };
        if lines.is_empty() {
            return Err(sheet.problem(Cause::layout("there are no detectors")).into());
        }
        lines.sort_by(|a, b| natural_order(a.session, b.session));
        let set = |lines: &[Line]| {
            let detectors = self.assemble(&sheet, lines, &names).map_err(|error| error.in_file(sheet.name()))?;
            self.refuse_degrees(sheet.name(), detectors.points(), || detectors.spacing().unwrap_or(f64::INFINITY))?;
            self.arrays.extend(Point::bounds(detectors.points()));
            Ok((Some(lines[0].session.to_owned()).filter(|label| !label.is_empty()), detectors))
        };
        lines.chunk_by(|a, b| a.session == b.session).map(set).collect()
    }

    fn headed_lines<'a>(&mut self, sheet: &'a Sheet, header: usize) -> Result<(Vec<Line<'a>>, Vec<String>), Error> {
        let mut table = Table::below(sheet, header, &mut self.warnings)?;
        let Some(&first) = table.rows.first() else { return Ok(Default::default()) };
        let slash = first.cells().position(|cell| cell == "/");
        table.columns.retain(|&(column, _)| Some(column) != slash);
        let session = table.take(Role::SessionKey, None, &mut self.warnings)?;
        let (label, x, y) = self.leading_columns(&mut table, slash.is_some())?;

        let is_string = |column: usize| {
            first.cell(column).len() > 1 && first.cell(column).bytes().all(|digit| matches!(digit, b'0' | b'1'))
        };
        let mut usage: Vec<(usize, usize)> = Vec::new();
        table.columns.retain(|&(column, heading)| {
            let occasion = match slash {
                Some(slash) => (column < slash).then_some(column),
                None if key_of(heading) == "usage" && (is_string(column) || sheet.is_number(first.cell(column))) => {
                    Some(0)
                }
                None => usage_occasion(heading),
            };
            usage.extend(occasion.map(|occasion| (occasion, column)));
            occasion.is_none()
        });
        usage.sort_unstable();
        if slash.is_none() && usage.len() > 1 && usage.iter().zip(1..).any(|(&(occasion, _), due)| occasion != due) {
            let reason = format!("the {} columns of usage must be numbered from 1, each number once", usage.len());
            return Err(sheet.problem(Cause::layout(reason)).into());
        }
        let is_effort = |heading: &&str| ["effort", "op", "trapnights", "trapdays"].contains(&key_of(heading).as_str());
        if let Some(heading) = table.headings().find(is_effort).filter(|_| usage.is_empty()) {
            let reason = format!(
                "\"{heading}\" is a covariate, and every detector counts as fully used; effort needs a column for each \
                 occasion, headed usage.1, usage.2 and so on"
            );
            self.warnings.push(sheet.problem(Cause::doubtful(reason)));
        }
        let (metres, mut problems) = (self.metres(), Problems::default());
        let line = |(position, &row): (usize, &Row<'a>)| -> Result<Line<'a>, Problem> {
            Ok(Line {
                row,
                session: session.map_or(Ok(""), |column| row.label(column, "session"))?,
                label: label.map_or(Ok((position + 1).to_string()), |at| {
                    row.label(at, "detector's label").map(str::to_owned)
                })?,
                point: row.point(x, y, metres)?,
                usage: usage.iter().map(|&(_, column)| row.cell(column)).collect(),
                covariates: table.columns.iter().map(|&(column, _)| row.cell(column)).collect(),
            })
        };
        let lines = table.rows.iter().enumerate().filter_map(|row| problems.note(line(row))).collect();
        problems.check()?;
        Ok((lines, table.headings().map(str::to_owned).collect()))
    }

    /// The columns of the label, x and y: by their headings, or else the first three.
    fn leading_columns(&mut self, table: &mut Table, has_slash: bool) -> Result<(Option<usize>, usize, usize), Error> {
        let at = |role: Role| table.headings().position(|heading| role.rank(heading).is_some());
        let named = at(Role::X).zip(at(Role::Y));
        if named.is_none_or(|(x, y)| has_slash && x.max(y) > 2) {
            let headings: Vec<&str> = table.headings().take(3).collect();
            let (Some(label), Some(x), Some(y)) = (table.take_next(), table.take_next(), table.take_next()) else {
                return Err(table.sheet.problem(Cause::layout("a detector needs a label, x and y")).into());
            };
            if !has_slash {
                let reason = format!("the columns {} were taken as the detector, x and y", headings.join(", "));
                self.warnings.push(table.sheet.problem(Cause::doubtful(reason)));
            }
            return Ok((Some(label), x, y));
        }
        let (x, y) = self.coordinate_columns(table)?;
        let in_captures = self.spec.columns.as_ref().and_then(|names| names.detector.as_deref());
        let in_captures = in_captures.filter(|name| table.headings().any(|heading| key_of(heading) == key_of(name)));
        let label = match table.take(Role::DetectorLabel, in_captures, &mut self.warnings)? {
            None if table.columns.first().is_some_and(|&(column, _)| column < x.min(y)) => table.take_next(),
            // R writes the labels of its detectors as row names.
            None => table.rows.first().and_then(|row| row.cells().take(x.min(y)).position(|cell| !cell.is_empty())),
            label => label,
        };
        Ok((label, x, y))
    }

    fn secr_lines<'a>(&mut self, sheet: &'a Sheet, first: usize) -> Result<(Vec<Line<'a>>, Vec<String>), Error> {
        let table = Table::headless(sheet, first, &mut self.warnings);
        let (metres, named, mut problems) = (self.metres(), self.spec.trap_covariates.len(), Problems::default());
        let line = |row: Row<'a>| -> Result<Line<'a>, Problem> {
            let mut cells = table.columns.iter().map(|&(column, _)| row.cell(column));
            let label = cells.next().filter(|label| !label.is_empty());
            let label = label.ok_or_else(|| row.problem(Cause::layout("the detector's label is missing")))?;
            let (mut before, covariates) = split_at_slash(cells.collect(), named, sheet);
            before.resize(before.len().max(2), "");
            let point = Point::new(row.number_in(before[0], "x")? * metres, row.number_in(before[1], "y")? * metres);
            Ok(Line { row, session: "", label: label.to_owned(), point, usage: before.split_off(2), covariates })
        };
        let lines: Vec<Line> = table.rows.iter().filter_map(|&row| problems.note(line(row))).collect();
        let shape = |line: &Line| (line.usage.len(), line.covariates.len());
        let usual = lines.first().map(shape).unwrap_or_default();
        for line in lines.iter().filter(|line| shape(line) != usual) {
            let ((usage, covariates), label) = (shape(line), &line.label);
            problems.push(line.row.problem(Cause::layout(format!(
                "detector {label} has {usage} values of usage and {covariates} covariates, but the first has {} and {}",
                usual.0, usual.1
            ))));
        }
        problems.check()?;
        let legend = sheet.legend();
        let legend = legend.iter().position(|&word| word == "/").map_or(&[][..], |slash| &legend[slash + 1..]);
        let names = covariate_names(&self.spec.trap_covariates, legend, usual.1, "trap_covariates");
        Ok((lines, names.map_err(|cause| sheet.problem(cause))?))
    }

    fn assemble(&mut self, sheet: &Sheet, lines: &[Line], names: &[String]) -> Result<Detectors, Error> {
        let (mut problems, mut seen) = (Problems::default(), FxHashMap::default());
        for line in lines {
            if let Some(earlier) = seen.insert(line.label.as_str(), line.row.line()) {
                problems.push(
                    line.row.problem(Cause::duplicate("detector", format!("{} (also on line {earlier})", line.label))),
                );
            }
        }
        let usage = usage_of(lines, *self.spec.occasions == [1], &mut problems);
        problems.check()?;
        let detectors = Detectors::new(lines.iter().map(|line| line.point).collect())?;
        let mut detectors = detectors.with_labels(lines.iter().map(|line| &line.label))?.with_usage(usage)?;

        let rules = self.rules();
        let mut column = |name: &str, positions: &[usize]| -> Column {
            let cells = positions.iter().flat_map(|&at| lines.iter().map(move |line| (line.row, line.covariates[at])));
            let cells: Vec<(Row, &str)> = cells.collect();
            let rows: Vec<Row> = cells.iter().map(|&(row, _)| row).collect();
            let subject = |at: usize| format!("detector {}", lines[at % lines.len()].label);
            with_gaps(rules.column(name, sheet, &cells, &mut self.warnings), &rows, subject)
        };
        let series = series_among(names);
        let mut in_series = vec![false; names.len()];
        series
            .iter()
            .filter(|(_, positions)| positions.len() > 1)
            .flat_map(|(_, positions)| positions)
            .for_each(|&at| in_series[at] = true);
        check_count(in_series.iter().filter(|grouped| !**grouped).count() + series.len())?;
        let constant = (0..names.len()).filter(|&at| !in_series[at]).map(|at| column(&names[at], &[at]));
        detectors = detectors.with_covariates(
            constant.collect::<Vec<_>>().into_iter().try_fold(Covariates::new(lines.len()), Covariates::with)?,
        )?;
        for (name, positions) in series {
            let mut values = column(name, &positions);
            values.fill_gaps_where(|cell| detectors.usage(cell / lines.len(), cell % lines.len()) == 0.0);
            detectors = detectors.with_covariate_by_occasion(values)?;
        }
        Ok(detectors)
    }
}

/// The occasion of a heading such as `usage.3`, `op3` or `3`.
fn usage_occasion(heading: &str) -> Option<usize> {
    let key = key_of(heading);
    let (word, number) = key.split_at(key.find(|c: char| c.is_ascii_digit())?);
    ["usage", "effort", "op", ""].contains(&word).then(|| number.parse().ok())?
}

/// The names that come as `name.1`, `name.2`, ..., each with the positions of its columns in that order.
fn series_among(names: &[String]) -> Vec<(&str, Vec<usize>)> {
    let mut series: Vec<(&str, Vec<(usize, usize)>)> = Vec::new();
    let mut known = FxHashMap::default();
    for (position, name) in names.iter().enumerate() {
        let Some((stem, Ok(occasion))) = name.rsplit_once('.').map(|(stem, number)| (stem, number.parse())) else {
            continue;
        };
        let at = *known.entry(stem).or_insert(series.len());
        if at == series.len() {
            series.push((stem, Vec::new()));
        }
        series[at].1.push((occasion, position));
    }
    series.iter_mut().for_each(|(_, columns)| columns.sort_unstable());
    series.retain(|(stem, columns)| {
        columns.iter().zip(1..).all(|(&(s, _), due)| s == due) && !names.iter().any(|name| name == stem)
    });
    series.into_iter().map(|(stem, columns)| (stem, columns.into_iter().map(|(_, at)| at).collect())).collect()
}

/// The cells before and after a `/`, which may touch its neighbours. Without one, the covariates are the last `named`
/// cells, or else start at the first text.
fn split_at_slash<'a>(mut cells: Vec<&'a str>, named: usize, sheet: &Sheet) -> (Vec<&'a str>, Vec<&'a str>) {
    if !sheet.marks_empty_cells() {
        cells.retain(|cell| !cell.is_empty());
    }
    let Some(at) = cells.iter().position(|cell| cell.contains('/')) else {
        let text =
            cells.iter().skip(2).position(|cell| !cell.is_empty() && !sheet.is_number(cell)).filter(|&at| at == 0);
        let start = if named > 0 { cells.len().saturating_sub(named).max(2) } else { text.map_or(cells.len(), |_| 2) };
        let covariates = cells.split_off(start.min(cells.len()));
        return (cells, covariates);
    };
    let after = cells.split_off(at + 1);
    let (left, right) = cells.pop().and_then(|cell| cell.split_once('/')).unwrap_or_default();
    cells.extend(left.split_whitespace());
    (cells, right.split_whitespace().chain(after).collect())
}

/// The usage by occasion and detector, from a number for each occasion or from one string with a digit for each.
fn usage_of(lines: &[Line], one_occasion: bool, problems: &mut Problems) -> Vec<f64> {
    let lone = || lines.iter().map(|line| line.usage[0]);
    let digits_only = |last: u8| lone().all(|cell| cell.bytes().all(|digit| (b'0'..=last).contains(&digit)));
    if lines[0].usage.len() == 1 && !one_occasion && digits_only(b'9') {
        let longest = lone().map(str::len).max().unwrap_or(0);
        let leading_zero = lone().any(|cell| cell.len() > 1 && cell.starts_with('0'));
        match lines.iter().find(|line| line.usage[0].len() < longest) {
            None if longest > 1 && (leading_zero || digits_only(b'1')) => {
                return (0..longest)
                    .flat_map(|s| lone().map(move |cell| f64::from(cell.as_bytes()[s] - b'0')))
                    .collect();
            }
            Some(short) if leading_zero || (longest > 2 && digits_only(b'1')) => {
                let hint = if leading_zero { "" } else { "; a spreadsheet may have stripped its leading zeros" };
                let expected = format!("a string of {longest} digits, like the longest{hint}");
                problems.push(short.row.problem(Cause::bad_value(
                    format!("the usage of detector {}", short.label),
                    short.usage[0],
                    expected,
                )));
            }
            _ => {}
        }
    }
    let mut usage = Vec::with_capacity(lines.len() * lines[0].usage.len());
    for (occasion, line) in (0..lines[0].usage.len()).flat_map(|s| lines.iter().map(move |line| (s, line))) {
        let cell = line.usage[occasion];
        let value = line
            .row
            .number_in(cell, "")
            .ok()
            .or(crate::input::truth_of(cell).map(f64::from))
            .filter(|&value| value >= 0.0);
        usage.push(value.unwrap_or_else(|| {
            let what = format!("the usage of detector {} on occasion {}", line.label, occasion + 1);
            problems.push(line.row.problem(Cause::bad_value(
                what,
                cell,
                "a number from 0 up (0 if it was not in use)",
            )));
            0.0
        }));
    }
    usage
}
