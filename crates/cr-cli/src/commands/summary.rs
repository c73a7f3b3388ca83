//! `cr summary`.

use cr_fit::cr_nonspatial::{DirectEstimate, MArray};
use cr_fit::data::{Column, ColumnKind, Covariates, Dataset, Identity, Summary, Value};
use serde_json::json;

use super::input::DataInput;
use crate::shell::{Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table, number};

/// Check the data and count what they hold
///
/// Gives the animals, detections and distances moved in each session, and each covariate as it was read. For an open
/// population it adds the Jolly-Seber counts, the m-array and the direct estimates.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr summary job.toml
  cr summary dipper.inp
  cr summary survey.xlsx --traps 'survey.xlsx#Traps' --detector proximity")]
pub struct Args {
    #[command(flatten)]
    input: DataInput,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let (_, data) = args.input.load(shell)?;
    let summary = Summary::of(&data);
    let open = data
        .strata()
        .iter()
        .filter(|s| s.survey().identity() == Identity::AcrossSessions && s.survey().sessions().len() > 1);
    let arrays: Vec<(&str, MArray)> = open.map(|stratum| (stratum.name(), MArray::of(stratum.survey()))).collect();

    let mut value = serde_json::to_value(&summary)?;
    for (stratum, array) in &arrays {
        let tables =
            json!({ "js_counts": array.counts(), "m_array": array.rows(), "js_direct": array.direct_estimates() });
        append_rows(&mut value, tables, stratum);
    }
    value["warnings"] = data.warnings().iter().map(ToString::to_string).collect();
    shell.emit(&value, || {
        let mut text = show::facts(&show::data_facts(&data)) + &show::warnings(data.warnings());
        text += &show::titled("Sessions", &show::sessions(&summary));
        text += &movements(&summary);
        text += &show::titled("Covariates", &covariates(&data));
        arrays.iter().fold(text, |text, (stratum, array)| text + &open_tables(stratum, array))
    })
}

/// Adds the rows of each list in `tables` to the list of that name in `value`, noting their stratum if they have one.
fn append_rows(value: &mut serde_json::Value, tables: serde_json::Value, stratum: &str) {
    match tables {
        serde_json::Value::Object(tables) => {
            tables.into_iter().for_each(|(name, rows)| append_rows(&mut value[name], rows, stratum))
        }
        serde_json::Value::Array(mut rows) => {
            rows.iter_mut().filter(|_| !stratum.is_empty()).for_each(|row| row["stratum"] = stratum.into());
            *value = value.as_array().into_iter().flatten().cloned().chain(rows).collect();
        }
        other => *value = other,
    }
}

fn movements(summary: &Summary) -> String {
    let mut table =
        Table::new(["stratum", "session", "detectors per animal", "RPSV", "mean step", "MMDM", "MMDM of movers"]);
    let sessions =
        summary.sessions.iter().map(|s| (s.stratum.clone(), s.label.as_str(), s.mean_locations, s.movements));
    let pooled = (summary.sessions.len() > 1).then_some((None, "all", None, summary.movements));
    for (stratum, label, locations, moved) in sessions.chain(pooled) {
        let distances = [moved.rpsv, moved.dbar, moved.mmdm, moved.mmdm_moved].map(Cell::from);
        table.row(
            [stratum.unwrap_or_default().into(), label.into(), Cell::fixed(locations, 2)].into_iter().chain(distances),
        );
    }
    if summary.movements.rpsv.is_none() {
        return String::new();
    }
    show::titled("Distances within sessions, in metres", &table)
        + "  RPSV is a first guess at sigma. MMDM is the mean of each recaptured animal's greatest distance.\n"
}

fn covariates(data: &Dataset) -> Table {
    let survey = data.survey();
    let detectors = survey.sessions()[0].detectors();
    let tables: [(&str, Option<&Covariates>); 7] = [
        ("animal", Some(survey.covariates())),
        ("detector", detectors.map(|all| all.covariates())),
        ("session", Some(survey.session_covariates())),
        ("occasion", Some(survey.occasion_covariates())),
        ("stratum", Some(data.stratum_covariates())),
        ("mask", data.mask(0).map(|mask| mask.covariates())),
        ("cost grid", data.cost_grid(0).map(|grid| grid.covariates())),
    ];
    let columns = tables
        .into_iter()
        .flat_map(|(of, table)| table.into_iter().flat_map(Covariates::columns).map(move |column| (of, column)));
    let by_occasion = detectors
        .into_iter()
        .flat_map(|all| all.covariates_by_occasion())
        .map(|column| ("detector and occasion", column));
    let design = survey
        .design_data()
        .iter()
        .flat_map(|table| table.covariates().columns())
        .map(|column| ("design data", column));
    let mut table = Table::new(["name", "of", "values", "note"]);
    for (of, column) in columns.chain(by_occasion).chain(design) {
        let missing = (0..column.len()).filter(|&row| column.value(row) == Value::Missing).count();
        let note = match column.check_usable(true) {
            Err(faults) => format!("no model can use it: {}", faults.problems()[0]),
            Ok(()) if missing > 0 => format!("{missing} missing"),
            Ok(()) => String::new(),
        };
        table.row([column.name().into(), of.into(), values_of(column).into(), note.into()]);
    }
    table
}

fn values_of(column: &Column) -> String {
    let numbers = (0..column.len())
        .filter_map(|row| if let Value::Number(value) = column.value(row) { Some(value) } else { None });
    match (column.kind(), column.levels()) {
        (ColumnKind::Logical, _) => "TRUE or FALSE".to_owned(),
        (ColumnKind::Factor, levels) if levels.concat().len() < 40 => format!("levels {}", levels.join(", ")),
        (ColumnKind::Factor, levels) => show::counted(levels.len(), "level"),
        (ColumnKind::Numeric, _) => match numbers.clone().reduce(f64::min).zip(numbers.reduce(f64::max)) {
            Some((least, most)) => format!("numbers from {} to {}", number(least), number(most)),
            None => "none".to_owned(),
        },
    }
}

fn open_tables(stratum: &str, array: &MArray) -> String {
    let suffix = if stratum.is_empty() { String::new() } else { format!(", stratum {stratum}") };
    let mut counts =
        Table::new(["session", "caught (n)", "released (R)", "marked (m)", "caught later (r)", "missed (z)"]);
    for row in array.counts() {
        counts.row(
            [row.session as u64, row.caught, row.released, row.marked, row.recaptured, row.missed].map(Cell::from),
        );
    }
    let rows = array.rows();
    let later = (1..=rows.len()).map(|session| session.to_string());
    let mut next =
        Table::new(["session".to_owned(), "released".to_owned()].into_iter().chain(later).chain(["never".to_owned()]));
    for row in rows {
        let cells = row
            .recaptured
            .iter()
            .zip(1..)
            .map(|(&count, session)| if session > row.session { count.into() } else { "".into() });
        next.row([row.session.into(), row.released.into()].into_iter().chain(cells).chain([row.never.into()]));
    }
    let direct = array.direct_estimates();
    let mut estimates = Table::new(["session", "p", "SE", "N", "SE", "phi", "SE", "B", "SE"]);
    for session in 1..array.counts().len() {
        let cells = |rows: &[DirectEstimate], decimals| {
            let row = rows.iter().find(|row| row.session == session);
            [row.and_then(|row| row.estimate), row.and_then(|row| row.se)].map(|value| Cell::fixed(value, decimals))
        };
        let values =
            [cells(&direct.p, 3), cells(&direct.population, 1), cells(&direct.phi, 3), cells(&direct.recruits, 1)];
        estimates.row([session.into()].into_iter().chain(values.into_iter().flatten()));
    }
    show::titled(&format!("Jolly-Seber counts{suffix}"), &counts)
        + &show::titled(&format!("Session of next capture (m-array){suffix}"), &next)
        + &show::titled(&format!("Direct Jolly-Seber estimates (phi is for the whole interval){suffix}"), &estimates)
}
