//! What a spatial model warns of once it is fitted.

use std::f64::consts::{PI, TAU};

use cr_data::{DetectorKind, Mask, Point};
use cr_movement::Law;
use cr_spatial::Metric;

use super::{Design, Scratch, Spatial, derived, parts::kernel};
use crate::inference::Inference;
use crate::predictor::ParameterId;
use crate::{Structure, Warning, WarningKind};

/// The share of the effective area that may lie beyond the mask before that is worth a warning.
const LOST_AREA: f64 = 0.01;
/// The share of the detected animals that may live outside the region.
const OUTSIDE_REGION: f64 = 0.03;
/// The share of steps that the kernel's radius may cut off.
const LOST_STEPS: f64 = 0.05;

pub(super) fn warnings(family: &Spatial, at: &Inference) -> Vec<Warning> {
    let design = &*family.design;
    let mut messages = of_design(design);
    let turnover = design.symbols.phi.zip(design.symbols.recruitment);
    messages.extend(turnover.and_then(|(phi, form)| crate::turnover::unequal_classes(at.parameters, phi, form)));
    if let Ok(mut scratch) = family.at(&at.reals) {
        let shortfall = design.table.shortfall(&mut scratch.values).zip(design.symbols.recruitment);
        messages.extend(shortfall.map(|(interval, (form, _))| {
            crate::turnover::shortfall(form == cr_nonspatial::Recruitment::Growth, &format!("session {}", interval + 1))
        }));
        messages.extend(of_mask(design, at, &mut scratch));
        messages.extend(of_region(design, &mut scratch));
        let is_contradicted = |evaluator: &mut cr_spatial::Evaluator| {
            evaluator
                .resighting(&scratch.values.flat)
                .is_ok_and(|expected| expected.never_marked.iter().any(|&count| count < 0.0))
        };
        if design.spec.sightings.is_some() && scratch.parts.iter_mut().any(is_contradicted) {
            messages.push("some cells have more marked animals than animals in all, so `marking_covariate` contradicts the density".to_owned());
        }
    }
    messages.extend(of_kernel(design, at));
    messages.into_iter().map(|message| Warning::new(WarningKind::Model, message)).collect()
}

fn of_design(design: &Design) -> Vec<String> {
    let (spec, data) = (&design.spec, &design.data);
    let has = |kind| {
        data.survey().sessions().iter().any(|session| (0..session.occasions()).any(|at| session.kind(at) == kind))
    };
    let strays = data.telemetry().iter().enumerate().filter_map(|(session, telemetry)| {
        let (fixes, grid) =
            (telemetry.collars().iter().flat_map(|collar| collar.fixes()), data.telemetry_grid(session)?);
        let is_outside = |fix: &&Point| {
            let middle = grid.points()[grid.nearest(**fix)];
            (fix.x - middle.x).abs().max((fix.y - middle.y).abs()) > 0.500_001 * grid.spacing()
        };
        Some(fixes.filter(is_outside).count())
    });
    let strays: usize = strays.sum();
    let is_detected = |id: &str| data.survey().animals().iter().any(|animal| animal.id() == id);
    let is_unmatched = spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.dependent)
        && !data.telemetry().iter().flat_map(|telemetry| telemetry.collars()).any(|collar| is_detected(collar.id()));
    let remedy = "`method = \"inverse-prediction\"` allows for that in a closed model";
    let is_unadjusted = spec.sightings.as_ref().is_some_and(|sightings| sightings.chat.is_none())
        && data.sightings().iter().any(|tables| tables.unmarked().is_some());
    let cautions = [
        (has(DetectorKind::Single), format!("single-catch traps are fitted as multi-catch, so the intercept of detection is too low, though density is hardly affected; {remedy}")),
        (has(DetectorKind::Capped), format!("capped detectors are fitted as proximity detectors, so the intercept of detection is too low; {remedy}")),
        (
            spec.model_type.structure() == Structure::Cjs,
            "CJSsecr takes the centre of a caught animal as uniform over the mask, so its estimates depend on the buffer; prefer a PLB type such as PLBsecrf".to_owned(),
        ),
        (
            kernel(spec).and_then(|kernel| kernel.built_in()).is_some_and(|kernel| kernel.law() == Law::Independent),
            "with a fresh centre anywhere on the mask in each session, the estimates depend on the extent of the mask".to_owned(),
        ),
        (is_unadjusted, "one animal is sighted many times, so the standard error of density is too small; set `chat = \"simulate\"` under [sightings]".to_owned()),
        (is_unmatched, "`dependent` is set, but no collared animal has the label of a detected one, so all count as independent".to_owned()),
        (strays > 0, format!("{strays} fixes lie outside the telemetry grid, and were moved to its nearest cell; a wider grid would hold them")),
        (data.cost_grid(0).is_some() && design.symbols.cost.is_none(), "there is a cost grid but no formula for `cost`, so distances are Euclidean".to_owned()),
    ];
    cautions.into_iter().filter(|caution| caution.0).map(|caution| caution.1).collect()
}

/// Whether the cells are too coarse, or the buffer too narrow, for the fitted detection function.
fn of_mask(design: &Design, at: &Inference, scratch: &mut Scratch) -> Vec<String> {
    let estimates =
        |id: ParameterId| at.real(id).rows.iter().filter_map(|row| row.value.estimate).collect::<Vec<f64>>();
    let sigmas = estimates(design.symbols.sigma);
    let third = design.symbols.shape.and_then(|id| estimates(id).first().copied()).unwrap_or(1.0);
    let (least, typical) =
        (sigmas.iter().copied().fold(f64::INFINITY, f64::min), sigmas.iter().sum::<f64>() / sigmas.len() as f64);
    // Half the distance at which detection has fallen to e⁻² is sigma for the half-normal, and comparable for the others.
    let scale =
        Some(0.5 * design.shape.distance_at(-2.0, least, third)).filter(|scale| scale.is_finite()).unwrap_or(least);
    let spacing = design.data.masks().iter().map(|mask| mask.spacing()).fold(0.0, f64::max);
    let mut messages = Vec::new();
    if spacing > scale {
        messages.push(format!(
            "the mask's cells ({} m) are coarse beside the scale of detection ({} m): use cells of {} m or less, by `spacing` or a finer mask file",
            rounded(spacing),
            rounded(scale),
            rounded(0.6 * scale)
        ));
    }
    let parts =
        design.parts.iter().zip(&mut scratch.parts).filter(|(part, _)| matches!(part.metric, Metric::Euclidean));
    let losses = parts.filter_map(|(part, evaluator)| {
        let (mask, detectors) =
            design.data.mask(part.session).zip(design.data.survey().sessions()[part.session].detectors())?;
        let chances = evaluator.detection_surface(&scratch.values.flat).ok()?;
        lost_area(mask, detectors.points(), &chances, |distance| design.shape.ln_value(distance, typical, third))
    });
    if let Some((share, buffer)) = losses.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|loss| loss.0 > LOST_AREA) {
        messages.push(format!(
            "animals at the edge of the mask can still be detected: if their habitat goes on beyond it, density is too high by about {:.0}%, \
             and `buffer` should be {} m or more",
            100.0 * share,
            rounded(buffer)
        ));
    }
    messages
}

/// Whether many of the detected animals must live outside the region.
fn of_region(design: &Design, scratch: &mut Scratch) -> Option<String> {
    let region = design.data.region()?;
    let outside = design.parts.iter().zip(&mut scratch.parts).filter_map(|(part, evaluator)| {
        let chances = evaluator.detection_surface(&scratch.values.flat).ok()?;
        let cells = design.data.mask(part.session)?.points().iter().zip(&chances);
        let beyond = cells.filter(|cell| *cell.1 > 1e-6 && region.cell_containing(*cell.0).is_none());
        Some(beyond.map(|cell| cell.1).sum::<f64>() / chances.iter().sum::<f64>())
    });
    Some(outside.fold(0.0, f64::max)).filter(|&share| share > OUTSIDE_REGION).map(|share| {
        format!(
            "about {:.0}% of the detected animals live outside the `region`, but `realised_N` takes them all to be in it; use \
             `expected_N`",
            100.0 * share
        )
    })
}

/// The effective area beyond the mask as a share of that within it, and a buffer that would leave a negligible part of it out.
///
/// The hazard in the least detectable cell is carried outwards by the detection function, over rings around a round mask.
fn lost_area(mask: &Mask, detectors: &[Point], chances: &[f64], ln_shape: impl Fn(f64) -> f64) -> Option<(f64, f64)> {
    let (cell, least) = chances.iter().enumerate().min_by(|a, b| a.1.total_cmp(b.1))?;
    let buffer = detectors.iter().map(|at| at.distance(mask.points()[cell])).fold(f64::INFINITY, f64::min);
    let (hazard, cell_area) = (-(-least).ln_1p(), mask.spacing().powi(2));
    let (radius, width) = ((cell_area * mask.len() as f64 / PI).sqrt(), 0.05 * buffer.max(mask.spacing()));
    let ring = |step: i32| {
        let beyond = (f64::from(step) + 0.5) * width;
        -(-hazard * (ln_shape(buffer + beyond) - ln_shape(buffer)).exp()).exp_m1() * TAU * (radius + beyond) * width
    };
    let sums: Vec<f64> =
        (0..400).map(ring).scan(0.0, |sum, ring| Some(*sum + ring).inspect(|next| *sum = *next)).collect();
    let (total, within) = (*sums.last()?, cell_area * chances.iter().sum::<f64>());
    let enough = sums.partition_point(|&sum| total - sum > (0.1 * total).min(0.1 * LOST_AREA * within));
    (total / within).is_finite().then_some((total / within, buffer + (enough + 1) as f64 * width))
}

fn of_kernel(design: &Design, at: &Inference) -> Vec<String> {
    let (Some(stencil), Some(mask)) = (&design.stencil, design.data.mask(0)) else { return Vec::new() };
    let summaries = derived::dispersal::summaries(design, at);
    let tail = summaries.iter().filter_map(|summary| summary.tail).fold(0.0, f64::max);
    let mean = summaries.iter().filter_map(|summary| summary.lattice_mean).fold(f64::INFINITY, f64::min);
    let cut = format!(
        "the kernel's radius ({} m) cuts off {:.0}% of the steps, so it is part of the model and the dispersal distances extrapolate; try a larger `radius`",
        rounded(stencil.extent()),
        100.0 * tail
    );
    let coarse = format!(
        "the mean step ({} m) is under half a cell, so the cells are too coarse for `move.a` to mean much; try a smaller `spacing`",
        rounded(mean)
    );
    [(tail > LOST_STEPS, cut), (mean < 0.5 * mask.spacing(), coarse)]
        .into_iter()
        .filter(|entry| entry.0)
        .map(|entry| entry.1)
        .collect()
}

/// A length to three figures.
fn rounded(length: f64) -> f64 {
    format!("{length:.2e}").parse().unwrap_or(length)
}
