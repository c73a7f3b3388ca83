//! The built-in predictors, in words.

pub const PREDICTORS: [(&str, &str); 22] = [
    ("t", "a factor with a level for each session; in closed and closedCL, for each occasion"),
    ("session", "a factor with a level for each session"),
    ("Session", "a trend over sessions: 0, 1, 2, ..., whatever the intervals"),
    ("T", "a trend over the occasions of a session: 0, 1, 2, ... (closed and closedCL)"),
    ("b", "a lasting response: the animal was detected on some earlier occasion. In `phi ~ b` it models transients"),
    (
        "B",
        "a passing response: the animal was detected earlier in this session, or in the one before; in closed and closedCL, on the occasion before",
    ),
    ("bsession", "the animal was detected earlier in this session (open types)"),
    ("Bsession", "the animal was detected on the occasion before, within this session (open types)"),
    ("bk", "a lasting response to one detector: the animal was detected at this one before"),
    ("Bk", "as B, but at this detector"),
    ("bksession", "as bsession, but at this detector"),
    ("Bksession", "as Bsession, but at this detector"),
    ("age", "a factor of age classes, from the time since first capture and the job's [model.age] (open types)"),
    ("Age", "that age as a number"),
    ("Age2", "the square of Age"),
    ("h2", "two unseen classes of animal, each with its own value; pmix gives their shares"),
    ("h3", "three such classes"),
    ("stratum", "a factor with a level for each stratum"),
    ("x", "the easting of a mask cell, less its mean and divided by its standard deviation (for D and settle)"),
    ("y", "the northing, likewise"),
    ("ts", "a factor that tells marking occasions from sighting occasions (mark-resight)"),
    (
        "covariates",
        "any column of the captures, detectors or mask, or of session_covariates, occasion_covariates, stratum_covariates or design_data, by its name",
    ),
];
