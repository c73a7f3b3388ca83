//! Effective area, abundance and overdispersion of the closed types (Efford and Fewster 2013; Efford and Fletcher 2025).

use cr_data::{Animal, Mask};
use cr_formula::Link;
use cr_nonspatial::Distribution;

use super::{HECTARES, Tables, in_session};
use crate::inference::{Inference, Limits, Linear, Quantity};
use crate::predictor::{Real, Reals};
use crate::spatial::{Design, Part, Scratch, Spatial, symbols::PER_HECTARE};
use crate::{Error, Infeasible, Row};

pub(super) const ABOVE_ZERO: Limits = Limits::LogNormal { floor: 0.0 };

impl Design {
    /// The animals of one session of a closed model, after their positions.
    pub(in crate::spatial) fn animals_of(&self, part: &Part) -> impl Iterator<Item = (usize, &Animal)> {
        let session = part.session;
        self.data.survey().animals().iter().enumerate().filter(move |(_, animal)| animal.first_session() == session)
    }

    pub(in crate::spatial) fn count_of(&self, part: &Part) -> f64 {
        self.animals_of(part).map(|(_, animal)| f64::from(animal.frequency())).sum()
    }

    pub(in crate::spatial) fn mask_of(&self, part: &Part) -> Result<&Mask, Infeasible> {
        self.data.mask(part.session).ok_or(Infeasible)
    }

    /// The expected number of centres in each cell of the mask.
    pub(in crate::spatial) fn on_mask(&self, part: &Part, flat: &[f64]) -> Result<Vec<f64>, Infeasible> {
        let mask = self.mask_of(part)?;
        Ok(match part.densities {
            Some(first) => flat[first..first + mask.len()].iter().map(|density| density * mask.cell_area()).collect(),
            None => vec![flat[part.abundance.ok_or(Infeasible)?] / mask.len() as f64; mask.len()],
        })
    }

    /// The same for the region, which by default is the mask.
    pub(super) fn on_region(&self, part: &Part, reals: &Reals, flat: &[f64]) -> Result<Vec<f64>, Infeasible> {
        match self.data.region().zip(part.region_density.as_ref()) {
            Some((region, view)) => Ok(view.values(reals).iter().map(|density| density * region.cell_area()).collect()),
            None => self.on_mask(part, flat),
        }
    }
}

/// `N` values for each session, each with its slopes.
pub(super) fn by_session<const N: usize>(
    family: &Spatial,
    at: &Inference,
    values: impl Fn(&mut Scratch, usize, &Reals) -> Result<[f64; N], Infeasible> + Sync,
) -> Result<Vec<[Quantity; N]>, Infeasible> {
    let all = |scratch: &mut Scratch, reals: &Reals| {
        scratch.set(reals)?;
        (0..family.design.parts.len()).map(|session| values(scratch, session, reals)).collect::<Result<Vec<_>, _>>()
    };
    let quantities =
        at.delta_with(|| family.scratch(), |scratch, reals| all(scratch, reals).unwrap_or_default().concat());
    Some(quantities.as_chunks().0.to_vec()).filter(|sessions| !sessions.is_empty()).ok_or(Infeasible)
}

pub(super) fn add_full(family: &Spatial, at: &Inference, tables: &mut Tables) -> Result<(), Error> {
    let design = &*family.design;
    let sessions = by_session(family, at, |Scratch { values, parts, .. }, session, reals| {
        let (part, flat) = (&design.parts[session], &values.flat);
        let (mut chances, numbers) = (parts[session].detection_surface(flat)?, design.on_region(part, reals, flat)?);
        let area = design.mask_of(part)?.cell_area() * chances.iter().sum::<f64>();
        if let Some(region) = &part.region {
            chances = region.evaluator().detection_surface(flat)?;
        }
        let missed: f64 = numbers.iter().zip(&chances).map(|(number, chance)| number * (1.0 - chance)).sum();
        Ok([area, numbers.iter().sum(), design.count_of(part) + missed])
    })?;
    let flat = family.at(&at.reals)?.values.flat;
    for (part, [area, expected, realised]) in design.parts.iter().zip(sessions) {
        let (keys, count) = (|| in_session(part.session), design.count_of(part));
        tables.add("esa", HECTARES, at.row(keys(), &area, 0.0, ABOVE_ZERO));
        tables.add("expected_N", "", at.row(keys(), &expected, 0.0, ABOVE_ZERO));
        if design.spec.distribution == Distribution::Poisson {
            tables.add(
                "realised_N",
                "",
                at.row(keys(), &realised, realised.estimate - count, Limits::LogNormal { floor: count }),
            );
        }
        if design.parts.iter().all(|part| part.visitors.is_some()) {
            let c_hat = overdispersion(design, part, &flat, at.coefficients.len());
            tables.add("chat_nk", "", Row::bare(keys(), c_hat.unwrap_or(f64::NAN)));
            add_adjusted(design, at, (part.session, c_hat), tables);
        }
    }
    add_by_class(design, at, tables)
}

/// Fletcher's (2012) ĉ, on the number of different animals found at each detector.
fn overdispersion(design: &Design, part: &Part, flat: &[f64], coefficients: usize) -> Option<f64> {
    let (chances, abundance) = (part.visitors.as_ref()?.evaluator().visitors(flat).ok()?, flat[part.abundance?]);
    let (mut observed, mut latest) = (vec![0.0; chances.len()], vec![None; chances.len()]);
    for (position, animal) in design.animals_of(part) {
        for detector in animal.detections().iter().map(|detection| detection.detector as usize) {
            if latest[detector].replace(position) != Some(position) {
                observed[detector] += f64::from(animal.frequency());
            }
        }
    }
    let used = || {
        observed
            .iter()
            .zip(&chances)
            .filter(|entry| *entry.1 > 0.0)
            .map(|(observed, chance)| (observed, chance * abundance))
    };
    let detectors = used().count() as f64;
    let pearson: f64 = used().map(|(observed, expected)| (observed - expected).powi(2) / expected).sum();
    let ratio = used().map(|(observed, expected)| observed / expected).sum::<f64>() / detectors;
    Some(pearson / (detectors - coefficients as f64) / ratio)
        .filter(|c_hat| detectors > coefficients as f64 && c_hat.is_finite())
}

/// The rows of `D` in a session, with their variances multiplied by ĉ if that is above 1.
fn add_adjusted(design: &Design, at: &Inference, (session, c_hat): (usize, Option<f64>), tables: &mut Tables) {
    let Some(id) = design.symbols.density else { return };
    for setting in at.parameters.settings(id).iter().filter(|setting| setting.keys.contains(&in_session(session)[0])) {
        let row = match (at.parameters.real(id, setting), c_hat) {
            (Ok(Real::Linked(linear)), Some(c_hat)) => {
                // Scaling the slopes about the estimate scales the variance.
                let gradient = linear.gradient.iter().map(|slope| slope * c_hat.max(1.0).sqrt()).collect();
                let mut scaled = Linear { gradient, constant: 0.0 };
                scaled.constant = linear.at(at.coefficients) - scaled.at(at.coefficients);
                Row { linear: None, ..at.linked(setting.keys.clone(), scaled, at.parameters[id].link, 0.0) }
            }
            _ => Row::bare(setting.keys.clone(), f64::NAN),
        };
        tables.add("D_adjusted", PER_HECTARE, row);
    }
}

/// The density of each class of a class covariate.
fn add_by_class(design: &Design, at: &Inference, tables: &mut Tables) -> Result<(), Error> {
    let (classes, Some(density), Some(_)) =
        (at.parameters.classes(), design.symbols.density, &design.spec.class_covariate)
    else {
        return Ok(());
    };
    let link: Link = at.parameters[density].link;
    let mut rows = Vec::new();
    for setting in at.parameters.settings(density) {
        let Some(part) = design.parts.iter().find(|part| setting.keys.contains(&in_session(part.session)[0])) else {
            continue;
        };
        for (class, &share) in part.shares.iter().enumerate() {
            let keys = setting.keys.iter().cloned().chain([(classes.name().to_owned(), classes.key(class))]);
            rows.push((keys.collect::<Vec<_>>(), at.parameters.real(density, &setting)?, share));
        }
    }
    let quantities = at.delta_with(
        || design.table.storage(),
        |values, reals| {
            let coefficients = at.parameters.free_coefficients(reals);
            let filled = design.table.fill(reals, &[], values).map_or(&[][..], |()| &rows);
            filled.iter().map(|(_, real, share)| real.value(link, &coefficients) * values.flat[*share]).collect()
        },
    );
    for ((keys, ..), quantity) in rows.into_iter().zip(&quantities) {
        tables.add("D_class", PER_HECTARE, at.row(keys, quantity, 0.0, Limits::LOG));
    }
    Ok(())
}

pub(super) fn add_conditional(family: &Spatial, at: &Inference, tables: &mut Tables) -> Result<(), Error> {
    let design = &*family.design;
    let sessions = by_session(family, at, |Scratch { values, parts, .. }, session, _| {
        let (part, detected) = (&design.parts[session], parts[session].detectability_by_animal(&values.flat)?);
        let (area, mut density, mut variance) = (design.mask_of(part)?.area(), 0.0, 0.0);
        for (position, animal) in design.animals_of(part) {
            let detected = detected[position].as_ref().ok_or(Infeasible)?;
            let chance =
                at.parameters.classes().known(position).map_or(detected.overall, |class| detected.by_class[class]);
            let spread = if design.spec.distribution == Distribution::Binomial { 1.0 - chance } else { 1.0 };
            density += f64::from(animal.frequency()) / (area * chance);
            variance += f64::from(animal.frequency()) * spread / (area * chance).powi(2);
        }
        Ok([density, design.count_of(part) / density, variance])
    })?;
    for (part, [density, effective, counting]) in design.parts.iter().zip(sessions) {
        let (keys, floor) = (|| in_session(part.session), design.count_of(part));
        let area = design.data.region().map_or(design.mask_of(part)?.area(), Mask::area);
        let (size, variance) =
            (area * density.estimate, at.variance(&density).map(|delta| area * area * (delta + counting.estimate)));
        tables.add("D", PER_HECTARE, at.row(keys(), &density, counting.estimate, ABOVE_ZERO));
        tables.add("esa", HECTARES, at.row(keys(), &effective, 0.0, ABOVE_ZERO));
        tables.add("expected_N", "", at.row_with_variance(keys(), size, variance, ABOVE_ZERO));
        if design.spec.distribution == Distribution::Poisson {
            let variance = variance.map(|variance| variance - size).filter(|&variance| variance >= 0.0);
            tables.add("realised_N", "", at.row_with_variance(keys(), size, variance, Limits::LogNormal { floor }));
        }
    }
    Ok(())
}
