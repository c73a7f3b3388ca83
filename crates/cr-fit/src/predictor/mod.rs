//! From formulas and data to tables of real values, for every family of models.
//!
//! A family declares each parameter to a [`Binder`] and asks for the [`row`](Binder::row) of every [`Site`] at which
//! it needs that parameter. Sites with the same predictors share a row. [`Binder::finish`] gives the [`Parameters`],
//! which turn coefficients into [`Reals`], a value for each row, and carry derivatives back.

mod age;
mod basis;
mod binder;
mod classes;
mod declaration;
mod disguised;
mod input;
mod interner;
mod parameter;
mod parameters;
mod real;
mod reals;
mod resolve;
mod rows;
mod selection;
mod site;
mod start;
mod view;
mod walls;

pub(crate) use binder::Binder;
pub(crate) use classes::{Classes, Mixture};
pub(crate) use cr_spatial::Responses;
pub(crate) use declaration::{Declaration, Grid, Kinds, Sessions};
pub(crate) use parameter::Parameter;
pub(crate) use parameters::{ParameterId, Parameters};
pub(crate) use real::Real;
pub(crate) use reals::Reals;
pub(crate) use rows::Setting;
pub(crate) use site::{Axes, Site};
pub(crate) use start::Start;
pub(crate) use view::View;
pub(crate) use walls::barrier;
