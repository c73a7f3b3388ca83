//! Saved fits.

use approx::assert_abs_diff_eq;
use cr_fit::{Error, Fit, FitOptions, Source, StartValues};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::open_data::{fit, simulated};

/// The dippers with `phi ~ flood`, as version 1 of the format wrote them.
const VERSION_1: &str = include_str!("saved-fit-1.json");

#[test]
fn a_saved_fit_reports_and_predicts_exactly_what_the_live_one_did() {
    let live = fit("JSSAfCL", &["phi ~ sex + mass", "p ~ b"], &simulated(1, 200, &[2; 4], &[1.0, 0.5, 2.0], 0.05));
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fit.json");
    live.save(&path).unwrap();
    let saved = Source::read(&path).unwrap().into_fit().unwrap();
    assert_eq!(serde_json::to_string(&saved).unwrap(), serde_json::to_string(&live).unwrap());
    let at = [("mass", 0.3.into()), ("sex", "M".into())];
    assert_eq!(saved.predict("phi", &at).unwrap(), live.predict("phi", &at).unwrap());

    let mut options = FitOptions::default();
    options.start = Some(StartValues::Saved(vec![path].into()));
    assert_eq!(live.model().start(&options).unwrap(), live.coefficient_values());
}

#[test]
fn version_1_is_still_read() {
    let fit = Fit::from_saved(VERSION_1).unwrap();
    assert_abs_diff_eq!(-2.0 * fit.loglik().unwrap(), 660.103, epsilon = 1e-3);
    let flooded = fit.predict("phi", &[("flood", 1.into())]).unwrap().value;
    assert_abs_diff_eq!(flooded.estimate.unwrap(), 0.469, epsilon = 1e-3);
    assert_abs_diff_eq!(flooded.se.unwrap(), 0.043, epsilon = 1e-3);
}

#[test]
fn a_later_or_altered_file_is_refused() {
    let altered = [
        (VERSION_1.replace("\"version\":1", "\"version\":2"), "version 2"),
        (VERSION_1.replace("\"frequency\":9,", "\"frequency\":19,"), "damaged"),
        (VERSION_1[..500].to_owned(), "cut short"),
        ("{}".to_owned(), "not a saved fit"),
    ];
    for (text, words) in altered {
        let error = Fit::from_saved(&text).unwrap_err();
        assert!(matches!(error, Error::Saved { .. }) && error.to_string().contains(words), "{error}");
    }
}

#[test]
fn no_damage_causes_a_panic() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    let damaged = (0..1500).map(|_| {
        let mut bytes = VERSION_1.as_bytes().to_vec();
        let place = random.random_range(0..bytes.len());
        bytes[place] = b"0123456789-e,[]"[random.random_range(0..15)];
        Fit::from_saved(&String::from_utf8(bytes).unwrap())
    });
    assert!(damaged.filter(Result::is_err).count() > 750);
}
