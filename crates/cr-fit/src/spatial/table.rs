//! The flat table of values that the spatial likelihoods read, and the chain rule back from it.

use std::ops::Range;

use cr_data::Dataset;
use cr_nonspatial::{Turnover, TurnoverGradient, over_interval};

use crate::predictor::{Mixture, ParameterId, Parameters, Reals, View};
use crate::{Error, Infeasible};

/// How some consecutive values are made, from the real parameters or from earlier values.
pub(super) enum Recipe {
    /// Rows of a parameter's own table.
    Rows(ParameterId, Vec<u32>),
    Copies(Vec<usize>),
    /// A sum of values, times a constant.
    Sum(Range<usize>, f64),
    /// A sum of the products of pairs of values.
    Products(Vec<[usize; 2]>),
    /// A rate over an interval.
    Power(usize, f64),
    /// The entry probability of each session, and then the sum of the entrants.
    Entries {
        phi: Vec<usize>,
        recruitment: Vec<usize>,
    },
    /// The share of each class, from this row of the mixture.
    Shares(u32),
    Constants(Vec<f64>),
    /// One of the family's overdispersions.
    Dispersion(usize),
    /// The relative use of each cell of a session's telemetry grid.
    Selection(usize, Option<View>),
}

pub(super) struct Table {
    recipes: Vec<(Range<usize>, Recipe)>,
    turnover: Option<Turnover>,
    mixture: Mixture,
}

/// A [`Table`]'s values and the derivatives in them.
pub(super) struct Values {
    pub flat: Vec<f64>,
    pub slopes: Vec<f64>,
    turnover: Option<Turnover>,
    /// The rates that a turnover reads, and then the derivatives in them.
    rates: [Vec<f64>; 4],
    /// No survival is read from the turnover, so the derivatives in it are these zeros.
    zeros: Vec<f64>,
}

impl Table {
    pub fn new(turnover: Option<Turnover>, mixture: Mixture) -> Self {
        Self { recipes: Vec::new(), turnover, mixture }
    }

    fn len(&self) -> usize {
        self.recipes.last().map_or(0, |(places, _)| places.end)
    }

    /// Adds `count` values, and returns the index of the first.
    pub fn push(&mut self, count: usize, recipe: Recipe) -> usize {
        let first = self.len();
        self.recipes.push((first..first + count, recipe));
        first
    }

    /// Gives each recipe of resource selection the terms of detection that its grid has.
    pub fn bind_selection(
        &mut self,
        parameters: &Parameters,
        intercept: ParameterId,
        data: &Dataset,
    ) -> Result<(), Error> {
        for (_, recipe) in &mut self.recipes {
            let Recipe::Selection(session, view) = recipe else { continue };
            *view = data
                .telemetry_grid(*session)
                .map(|grid| parameters.terms_on_grid(intercept, grid))
                .transpose()?
                .flatten();
            if view.is_none() {
                let problem = format!(
                    "needs a term in the formula for `{}` whose variables are columns of the telemetry grid",
                    parameters[intercept].name()
                );
                return Err(Error::setting("resource_selection", problem));
            }
        }
        Ok(())
    }

    pub fn storage(&self) -> Values {
        let zeros = vec![0.0; self.turnover.as_ref().map_or(0, |turnover| turnover.survival().len())];
        let (flat, slopes) = (vec![0.0; self.len()], vec![0.0; self.len()]);
        Values { flat, slopes, turnover: self.turnover.clone(), rates: Default::default(), zeros }
    }

    pub fn fill(&self, reals: &Reals, dispersions: &[f64], values: &mut Values) -> Result<(), Infeasible> {
        let Values { flat, turnover, rates, .. } = values;
        for (places, recipe) in &self.recipes {
            let (earlier, out) = flat[..places.end].split_at_mut(places.start);
            match recipe {
                Recipe::Rows(id, rows) => {
                    let table = &reals[*id];
                    out.iter_mut().zip(rows).for_each(|(out, &row)| *out = table[row as usize]);
                }
                Recipe::Copies(indices) => out.iter_mut().zip(indices).for_each(|(out, &index)| *out = earlier[index]),
                Recipe::Sum(terms, factor) => out[0] = factor * earlier[terms.clone()].iter().sum::<f64>(),
                Recipe::Products(pairs) => out[0] = pairs.iter().map(|&[a, b]| earlier[a] * earlier[b]).sum(),
                Recipe::Power(rate, interval) => out[0] = over_interval(earlier[*rate], *interval).0,
                Recipe::Entries { phi, recruitment } => {
                    let turnover = update(turnover, [phi, recruitment], earlier, rates)?;
                    let results = turnover.entry().iter().copied().chain([turnover.superpopulation()]);
                    out.iter_mut().zip(results).for_each(|(out, result)| *out = result);
                }
                Recipe::Shares(row) => out.copy_from_slice(&self.mixture.shares(reals, *row)[..places.len()]),
                Recipe::Constants(constants) => out.copy_from_slice(constants),
                Recipe::Dispersion(index) => out[0] = dispersions[*index],
                Recipe::Selection(_, view) => {
                    let view = view.as_ref().ok_or(Infeasible)?;
                    out.iter_mut().enumerate().for_each(|(cell, out)| *out = view.linear(reals, cell).exp());
                }
            }
        }
        Ok(())
    }

    /// Adds the effect of `values.slopes` to `adjoint`.
    pub fn pull_back(&self, reals: &Reals, values: &mut Values, adjoint: &mut Reals) -> Result<(), Infeasible> {
        let Values { flat, slopes, turnover, rates, zeros } = values;
        for (places, recipe) in self.recipes.iter().rev() {
            let (earlier, own) = slopes[..places.end].split_at_mut(places.start);
            match recipe {
                Recipe::Rows(id, rows) => {
                    let table = &mut adjoint[*id];
                    own.iter().zip(rows).for_each(|(slope, &row)| table[row as usize] += slope);
                }
                Recipe::Copies(indices) => own.iter().zip(indices).for_each(|(slope, &index)| earlier[index] += slope),
                Recipe::Sum(terms, factor) => earlier[terms.clone()].iter_mut().for_each(|sum| *sum += factor * own[0]),
                Recipe::Products(pairs) => pairs.iter().for_each(|&[a, b]| {
                    earlier[a] += own[0] * flat[b];
                    earlier[b] += own[0] * flat[a];
                }),
                Recipe::Power(rate, interval) => earlier[*rate] += own[0] * over_interval(flat[*rate], *interval).1,
                Recipe::Entries { phi, recruitment } => {
                    let turnover = update(turnover, [phi, recruitment], flat, rates)?;
                    let ([.., by_phi, by_recruitment], (&superpopulation, entry)) =
                        (&mut *rates, own.split_last().ok_or(Infeasible)?);
                    turnover.pull_back(
                        TurnoverGradient { survival: zeros, entry, superpopulation },
                        by_phi,
                        by_recruitment,
                    )?;
                    let slopes = phi.iter().zip(&*by_phi).chain(recruitment.iter().zip(&*by_recruitment));
                    slopes.for_each(|(&index, slope)| earlier[index] += slope);
                }
                Recipe::Shares(row) => self.mixture.pull_back(reals, *row, own, adjoint),
                Recipe::Selection(_, Some(view)) => {
                    let cells = own.iter().zip(&flat[places.clone()]).enumerate();
                    cells.for_each(|(cell, (slope, value))| view.pull_back_linear(cell, slope * value, adjoint));
                }
                Recipe::Constants(_) | Recipe::Dispersion(_) | Recipe::Selection(_, None) => {}
            }
        }
        Ok(())
    }

    /// The first interval over which some population falls by more than its deaths explain.
    pub fn shortfall(&self, Values { flat, turnover, rates, .. }: &mut Values) -> Option<usize> {
        self.recipes.iter().find_map(|(_, recipe)| match recipe {
            Recipe::Entries { phi, recruitment } => update(turnover, [phi, recruitment], flat, rates).ok()?.shortfall(),
            _ => None,
        })
    }
}

/// Sets a turnover from the values at these indices, and clears the derivatives in them.
fn update<'a>(
    turnover: &'a mut Option<Turnover>,
    indices: [&Vec<usize>; 2],
    flat: &[f64],
    rates: &mut [Vec<f64>; 4],
) -> Result<&'a Turnover, Infeasible> {
    for (position, rates) in rates.iter_mut().enumerate() {
        rates.clear();
        rates.extend(indices[position % 2].iter().map(|&index| if position < 2 { flat[index] } else { 0.0 }));
    }
    let turnover = turnover.as_mut().ok_or(Infeasible)?;
    turnover.update(&rates[0], &rates[1])?;
    Ok(turnover)
}
