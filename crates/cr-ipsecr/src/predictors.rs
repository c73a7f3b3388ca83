//! The variables of a formula, at any place in any session.

use cr_data::{Column, ColumnKind, Covariates, Dataset, Detectors, Mask, Point, Value};
use cr_formula::{Formula, Table};

use crate::Error;

/// A place in a session, with its row among the covariates of the mask (or, for NT, of the detectors).
#[derive(Clone, Copy)]
pub(crate) struct Site {
    pub session: usize,
    pub point: Point,
    pub row: usize,
}

/// The mean and SD by which coordinates are standardised.
#[derive(Clone, Copy)]
pub(crate) struct Scale {
    mean: Point,
    sd: Point,
}

impl Scale {
    pub fn of(points: &[Point]) -> Self {
        let n = points.len() as f64;
        let moments = |of: fn(&Point) -> f64| {
            let mean = points.iter().map(of).sum::<f64>() / n;
            (mean, (points.iter().map(|point| (of(point) - mean).powi(2)).sum::<f64>() / (n - 1.0)).sqrt())
        };
        let (x, y) = (moments(|point| point.x), moments(|point| point.y));
        Self { mean: Point::new(x.0, y.0), sd: Point::new(x.1, y.1) }
    }
}

/// Whose covariates a parameter reads.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Support {
    Mask,
    Detectors,
}

/// The places of one session.
#[derive(Clone, Copy)]
pub(crate) struct Places<'a> {
    pub mask: &'a Mask,
    pub detectors: &'a Detectors,
}

impl<'a> Places<'a> {
    pub fn points(&self, support: Support) -> &'a [Point] {
        if support == Support::Mask { self.mask.points() } else { self.detectors.points() }
    }

    fn covariates(&self, support: Support) -> &'a Covariates {
        if support == Support::Mask { self.mask.covariates() } else { self.detectors.covariates() }
    }
}

enum Variable<'a> {
    SessionFactor,
    SessionTrend,
    OfSession(&'a Column),
    X,
    Y,
    /// A column for each session.
    OfPlace(Vec<&'a Column>),
}

/// The variables that one formula reads.
pub(crate) struct Predictors<'a> {
    variables: Vec<(String, Variable<'a>)>,
    places: Vec<Places<'a>>,
    support: Support,
}

impl<'a> Predictors<'a> {
    pub fn new(
        parameter: &str,
        formula: &Formula,
        data: &'a Dataset,
        places: &[Places<'a>],
        support: Support,
    ) -> Result<Self, Error> {
        let sessions = data.survey().session_covariates();
        let resolve = |name: &str| {
            let of_place: Option<Vec<_>> = places.iter().map(|places| places.covariates(support).get(name)).collect();
            let variable = match (name, sessions.get(name), of_place) {
                ("session", ..) => Variable::SessionFactor,
                ("Session", ..) => Variable::SessionTrend,
                ("x", None, _) => Variable::X,
                ("y", None, _) => Variable::Y,
                ("x" | "y", Some(_), _) | (_, Some(_), Some(_)) => {
                    return Err(Error::setting(name, "is both a session covariate and a variable of place"));
                }
                (_, Some(column), None) => column.check_usable(false).map(|()| Variable::OfSession(column))?,
                (_, None, Some(columns)) => {
                    columns.iter().try_for_each(|column| column.check_usable(false))?;
                    Variable::OfPlace(columns)
                }
                (_, None, None) => {
                    let local = places.iter().take(1).flat_map(|places| places.covariates(support).names());
                    let allowed = ["session", "Session", "x", "y"].into_iter().chain(sessions.names()).chain(local);
                    let (parameter, predictor) = (parameter.to_owned(), name.to_owned());
                    return Err(Error::Predictor {
                        parameter,
                        predictor,
                        allowed: allowed.map(str::to_owned).collect(),
                    });
                }
            };
            Ok((name.to_owned(), variable))
        };
        let variables = formula.names().into_iter().map(resolve).collect::<Result<_, _>>()?;
        Ok(Self { variables, places: places.to_vec(), support })
    }

    pub fn is_constant(&self) -> bool {
        self.variables.is_empty()
    }

    pub fn varies_in_space(&self) -> bool {
        self.variables.iter().any(|(_, variable)| matches!(variable, Variable::X | Variable::Y | Variable::OfPlace(_)))
    }

    /// The session's own sites: each cell or detector, or just the first if the formula is the same at all.
    pub fn own_sites(&self, session: usize) -> Vec<Site> {
        let points = self.places[session].points(self.support).iter().enumerate();
        let sites = points.map(|(row, &point)| Site { session, point, row });
        sites.take(if self.varies_in_space() { usize::MAX } else { 1 }).collect()
    }

    /// Any point, with the covariates of the nearest cell of the mask.
    pub fn site_at(&self, session: usize, point: Point) -> Site {
        let reads_cells = self.variables.iter().any(|(_, variable)| matches!(variable, Variable::OfPlace(_)));
        Site { session, point, row: if reads_cells { self.places[session].mask.nearest(point) } else { 0 } }
    }

    /// The variables at these sites, with a scale of coordinates for each session.
    pub fn table(&self, sites: &[Site], scales: &[Scale]) -> Table {
        let numbers = |of: &dyn Fn(&Site, &Scale) -> f64| {
            sites.iter().map(|site| of(site, &scales[site.session])).collect::<Vec<_>>()
        };
        self.variables.iter().fold(Table::with_rows(sites.len()), |table, (name, variable)| match variable {
            Variable::SessionFactor => table.factor(name, 1..=self.places.len(), sites.iter().map(|site| site.session)),
            Variable::SessionTrend => table.numeric(name, numbers(&|site, _| site.session as f64)),
            Variable::X => table.numeric(name, numbers(&|site, scale| (site.point.x - scale.mean.x) / scale.sd.x)),
            Variable::Y => table.numeric(name, numbers(&|site, scale| (site.point.y - scale.mean.y) / scale.sd.y)),
            Variable::OfSession(column) => {
                with_column(table, name, column, sites.iter().map(|site| column.value(site.session)))
            }
            Variable::OfPlace(columns) => {
                with_column(table, name, columns[0], sites.iter().map(|site| columns[site.session].value(site.row)))
            }
        })
    }
}

/// Adds values of the same kind and levels as `like`.
fn with_column(table: Table, name: &str, like: &Column, values: impl Iterator<Item = Value>) -> Table {
    match like.kind() {
        ColumnKind::Factor => table.factor(
            name,
            like.levels(),
            values.map(|value| if let Value::Level(level) = value { level } else { usize::MAX }),
        ),
        ColumnKind::Logical => table.logical(name, values.map(|value| value == Value::Logical(true))),
        _ => table.numeric(name, values.map(|value| if let Value::Number(number) = value { number } else { f64::NAN })),
    }
}
