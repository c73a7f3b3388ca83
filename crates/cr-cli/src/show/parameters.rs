//! What the parameters and derived values are called in words.

/// Each name, a few words for the axis of a figure, and a definition.
pub const PARAMETERS: &[(&str, &str, &str)] = &[
    ("p", "Capture probability", "the chance that an animal that is present is caught on one occasion"),
    ("phi", "Apparent survival", "the chance of staying alive and in the population for one unit of time"),
    ("f", "Recruitment", "new animals for each animal present, in one unit of time"),
    ("lambda", "Population growth", "the factor by which the population changes in one unit of time: phi + f"),
    ("gamma", "Seniority", "the chance that an animal was already present one unit of time before"),
    ("b", "Entry probability", "the share of the superpopulation that is first present in a session"),
    ("kappa", "Relative first captures", "expected first captures in a session, relative to session 1"),
    ("N", "Population size", "the number of animals present in a session"),
    ("N_ht", "Population size", "population size by the Horvitz-Thompson estimator, from that session's catch"),
    ("BN", "Entrants", "the number of animals first present in a session"),
    ("superN", "Superpopulation", "the number of animals present in at least one session"),
    ("D", "Density", "activity centres per hectare"),
    ("BD", "Density of entrants", "animals first present in a session, per hectare"),
    ("superD", "Superpopulation density", "animals present in at least one session, per hectare"),
    ("lambda0", "Baseline hazard", "expected detections, for a unit of effort, by a detector at the activity centre"),
    ("g0", "Baseline detection", "the chance of detection, for a unit of effort, at the activity centre"),
    ("sigma", "Scale of detection", "the distance over which detection falls away; it grows with the home range"),
    ("z", "Shape of detection", "the shape of a detection function with three parameters"),
    ("w", "Radius of detection", "the distance at which the annular detection function peaks"),
    ("move.a", "Movement", "the first parameter of the kernel by which centres move between sessions"),
    ("move.b", "Movement", "the second parameter of that kernel: a shape, or the chance of staying put"),
    ("settle", "Settlement", "how strongly a cell attracts moving centres, relative to others"),
    ("cost", "Cost of travel", "the effective length of a metre of travel through a cell"),
    ("pmix", "Class share", "the share of the population in a class"),
    ("pID", "Identification", "the chance that a sighting of a marked animal is identified"),
    ("NT", "Interference", "the hazard that a detector is disturbed or takes another species"),
    ("esa", "Effective sampling area", "the area that would hold the animals detected, at the estimated density"),
    ("expected_N", "Expected abundance", "density summed over the mask or region"),
    ("realised_N", "Realised abundance", "the animals detected, plus those expected to have been missed"),
    ("D_class", "Density of a class", "the density of one class"),
    ("chat_nk", "Overdispersion", "Fletcher's c-hat, from the numbers of animals at each detector"),
    ("D_adjusted", "Density, widened limits", "density, with its variance multiplied by chat_nk"),
    ("distance_mean", "Mean move", "the mean distance that a centre moves between sessions"),
    ("distance_median", "Median move", "the distance within which half of the centres stay"),
    ("distance_q90", "90% quantile of moves", "the distance within which 90% of the centres stay"),
    ("kernel_mean", "Mean move within radius", "the mean distance under the kernel as cut off at its radius"),
    ("kernel_tail", "Tail of the kernel", "the share of moves that the radius of the kernel cuts off"),
    ("marked", "Marked animals", "the number of marked animals, where it is not known"),
];

/// The entry of a name.
pub fn parameter(name: &str) -> Option<(&'static str, &'static str, &'static str)> {
    PARAMETERS.iter().copied().find(|(known, ..)| *known == name)
}
