//! `cr predict`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cr_fit::data::{Named, Point};
use cr_fit::{Estimate, Fit, Job, Key, Model};
use serde_json::json;

use super::subject::{SubjectArgs, c_hat, key, named};
use crate::shell::{Failure, Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table};

const MOST_ROWS: usize = 100_000;

type Values = BTreeMap<String, Key>;

/// Predict parameters at your own covariate values, density on any mask, or the detection curve
///
/// Without options it gives what the job's [predict] table asks for. A number that is left out stands at its mean, and a
/// factor at its first level.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr predict fit.json -p phi --at sex=F,M --at mass=20,25,30
  cr predict fit.json -p sigma --data animals.csv
  cr predict fit.json --curve --at b=true
  cr predict fit.json --mask park.csv --at session=2 --out density.csv")]
pub struct Args {
    /// The real parameter to predict; may be repeated
    #[arg(short, long, value_name = "NAME", conflicts_with = "spatial")]
    parameter: Vec<String>,
    /// Values of a predictor; every combination is predicted
    #[arg(long, value_name = "NAME=V,V,...", value_parser = named::<String>)]
    at: Vec<(String, String)>,
    /// A table with a column for each predictor, and a row for each prediction
    #[arg(long, value_name = "FILE", requires = "parameter")]
    data: Option<PathBuf>,
    /// Give the chance of detection at distances up to about four sigma
    #[arg(long, group = "spatial")]
    curve: bool,
    /// Give the chance of detection at these distances, in metres
    #[arg(long, value_name = "D,D,...", value_delimiter = ',', group = "spatial")]
    distances: Vec<f64>,
    /// Give density in each cell of this mask, which is in the job's units, or for a saved fit in metres
    #[arg(long, value_name = "FILE", group = "spatial")]
    mask: Option<PathBuf>,
    /// Multiply every variance by this overdispersion
    #[arg(long, value_name = "X", value_parser = c_hat)]
    c_hat: Option<f64>,
    /// Write the table to this CSV file, and do not print it
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    subject: SubjectArgs,
}

/// The name of a quantity, and its rows.
type Predicted = (String, Vec<(Vec<(String, Key)>, Estimate)>);

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let (job, model) = (&subject.job, subject.model(shell)?);
    shell.protect(args.data.iter().chain(&args.mask));
    args.out.as_ref().map(|path| shell.check_output(path)).transpose()?;
    let settings = settings(job, args.data.as_deref(), &args.at)?;
    let fit = || {
        let fit = subject.fit(&model, args.c_hat, shell)?;
        fit.warnings().iter().for_each(|warning| shell.warn(warning));
        Outcome::Ok(fit)
    };
    let tables: Vec<Predicted> = if let Some(path) = &args.mask {
        let mask = job.loader().relative_to("").read_grid(path)?;
        let fitted = model.data().masks().iter().filter_map(|own| Point::bounds(own.points()));
        let meets = |(low, high): (Point, Point), (from, to): (Point, Point)| {
            low.x <= to.x && from.x <= high.x && low.y <= to.y && from.y <= high.y
        };
        if !fitted.zip(Point::bounds(mask.points()).into_iter().cycle()).any(|(own, given)| meets(own, given)) {
            shell.warn("this mask lies apart from the fitted one; check its units, which for a saved fit are metres");
        }
        vec![density(&fit()?, &mask, &settings)?]
    } else if args.curve || !args.distances.is_empty() {
        vec![curve(&fit()?, &args.distances, &settings)?]
    } else {
        let requests = requests(job, &model, &args.parameter, &settings)?;
        let fit = fit()?;
        let is_bare = settings[0].is_empty() && !args.parameter.is_empty();
        let own = args.parameter.iter().filter_map(|name| fit.estimates(name).cloned());
        let tables = if is_bare { own.collect() } else { fit.predictions(&requests)? };
        tables
            .into_iter()
            .map(|table| (table.name, table.rows.into_iter().map(|row| (row.keys, row.value)).collect()))
            .collect()
    };
    if let Some(path) = &args.out {
        shell.write(path, table(&tables).to_csv())?;
    }
    let row = |(keys, value): &(Vec<(String, Key)>, Estimate)| {
        let mut object: serde_json::Map<_, _> = keys.iter().map(|(name, key)| (name.clone(), json!(key))).collect();
        object.extend(json!(value).as_object().cloned().unwrap_or_default());
        object
    };
    let value: Named<Vec<_>> = tables.iter().map(|(name, rows)| (name, rows.iter().map(row).collect())).collect();
    shell.emit(&value, || {
        args.out.map_or_else(|| table(&tables).to_string(), |path| format!("Wrote {}", path.display()))
    })
}

/// Each row of the table with each combination of the listed values. There is at least one.
pub fn settings(job: &Job, data: Option<&Path>, at: &[(String, String)]) -> Outcome<Vec<Values>> {
    let mut all = vec![Values::new()];
    if let Some(path) = data {
        let table = job.loader().relative_to("").read_table(path)?;
        table.columns().iter().try_for_each(|column| column.check_usable(false))?;
        all = (0..table.rows())
            .map(|row| {
                table.columns().iter().map(|column| (column.name().to_owned(), key(&column.text(row)))).collect()
            })
            .collect();
    }
    for (name, list) in at {
        if all.len() * list.split(',').count() > MOST_ROWS || all.iter().any(|values| values.contains_key(name)) {
            return Err(Failure::new(format!(
                "--at {name} is given twice, or makes more than {MOST_ROWS} combinations"
            )));
        }
        let with = |values: &Values, text| values.clone().into_iter().chain([(name.clone(), key(text))]).collect();
        all = all.iter().flat_map(|values| list.split(',').map(move |text| with(values, text))).collect();
    }
    if all.is_empty() { Err(Failure::new("the table of --data has no rows")) } else { Ok(all) }
}

/// What to predict, checked against the model before any fitting.
fn requests(job: &Job, model: &Model, parameters: &[String], settings: &[Values]) -> Outcome<Named<Vec<Values>>> {
    if !parameters.is_empty() {
        let requests = parameters.iter().map(|name| (name, settings.to_vec())).collect();
        model.check_predictions(&requests)?;
        return Ok(requests);
    }
    if job.predict.is_empty() || !settings[0].is_empty() {
        return Err(Failure::new(
            "say what to predict, with -p NAME, --curve, --mask FILE or a [predict] table in the job",
        ));
    }
    model.check_predictions(&job.predict).map_err(|error| job.locate(error))?;
    Ok(job.predict.clone())
}

fn curve(fit: &Fit, distances: &[f64], settings: &[Values]) -> Outcome<Predicted> {
    let sigmas = fit.estimates("sigma").into_iter().flat_map(|table| &table.rows).filter_map(|row| row.value.estimate);
    let step = format!("{:.0e}", 0.2 * sigmas.fold(0.0, f64::max)).parse().unwrap_or(1.0);
    let distances =
        if distances.is_empty() { (0..=20).map(|index| f64::from(index) * step).collect() } else { distances.to_vec() };
    let mut rows = Vec::new();
    for values in settings {
        let at: Vec<(&str, Key)> = values.iter().map(|(name, key)| (name.as_str(), key.clone())).collect();
        let keys =
            |distance: f64| values.clone().into_iter().chain([("distance".to_owned(), distance.into())]).collect();
        rows.extend(distances.iter().map(|&distance| keys(distance)).zip(fit.detection_curve(&at, &distances)?));
    }
    Ok(("detection".to_owned(), rows))
}

fn density(fit: &Fit, mask: &cr_fit::data::Mask, settings: &[Values]) -> Outcome<Predicted> {
    let session = |values: &Values| match values.get("session") {
        Some(Key::Number(position)) if values.len() == 1 && position.fract() == 0.0 => Ok(*position as usize),
        _ => Err(Failure::new("with --mask, --at takes only session, by its position from 1")),
    };
    let all = (1..=fit.model().data().survey().sessions().len()).collect();
    let sessions: Vec<usize> =
        if settings[0].is_empty() { all } else { settings.iter().map(session).collect::<Outcome<_>>()? };
    let mut rows = Vec::new();
    for session in sessions {
        let keys = |x: f64, y: f64| {
            vec![("session".to_owned(), session.into()), ("x".to_owned(), x.into()), ("y".to_owned(), y.into())]
        };
        rows.extend(mask.points().iter().map(|point| keys(point.x, point.y)).zip(fit.density_on(mask, session)?));
    }
    Ok(("D".to_owned(), rows))
}

fn table(tables: &[Predicted]) -> Table {
    let mut names: Vec<&str> = Vec::new();
    for (name, _) in tables.iter().flat_map(|(_, rows)| rows).flat_map(|(keys, _)| keys) {
        names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
    }
    let mut table =
        Table::new(["parameter"].iter().chain(&names).chain(&["estimate", "SE", "lower", "upper"]).copied());
    for (parameter, rows) in tables {
        for (index, (keys, value)) in rows.iter().enumerate() {
            let cell = |name: &&str| match keys.iter().find(|(known, _)| known == name).map(|(_, key)| key) {
                Some(Key::Number(value)) => Cell::Number(*value, ((value * 1e6).round() / 1e6).to_string()),
                key => key.map(Key::to_string).unwrap_or_default().into(),
            };
            let lead = if index == 0 { parameter.as_str().into() } else { Cell::Ditto(parameter.clone()) };
            table.row([lead].into_iter().chain(names.iter().map(cell)).chain(show::interval_cells(value)));
        }
    }
    table
}
