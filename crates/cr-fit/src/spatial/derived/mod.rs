//! What follows from the estimates of a spatial model.

mod closed;
pub(super) mod dispersal;
mod open;
mod resight;

use super::Spatial;
use crate::inference::Inference;
use crate::{Error, Estimates, Key, Row, Structure};

pub(super) fn estimates(family: &Spatial, at: &Inference) -> Result<Vec<Estimates>, Error> {
    let (mut tables, spec) = (Tables::default(), &family.design.spec);
    match spec.model_type.structure() {
        Structure::Closed if spec.sightings.is_some() => resight::add(family, at, &mut tables)?,
        Structure::Closed if spec.model_type.is_full() => closed::add_full(family, at, &mut tables)?,
        Structure::Closed => closed::add_conditional(family, at, &mut tables)?,
        Structure::Cjs => {}
        _ => open::add(family, at, &mut tables)?,
    }
    dispersal::add(&family.design, at, &mut tables);
    Ok(tables.0)
}

/// Tables in the order in which their first rows came.
#[derive(Default)]
struct Tables(Vec<Estimates>);

impl Tables {
    fn add(&mut self, name: &str, unit: &'static str, row: Row) {
        match self.0.iter_mut().find(|table| table.name == name) {
            Some(table) => table.rows.push(row),
            None => self.0.push(Estimates::new(name, unit, vec![row])),
        }
    }
}

fn in_session(session: usize) -> Vec<(String, Key)> {
    vec![("session".to_owned(), Key::from(session + 1))]
}

const HECTARES: &str = "ha";
