//! Formulas, designs and links, through the public interface.

use approx::assert_abs_diff_eq;
use cr_formula::{Contrasts, Design, Error, Formula, Link, Table};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

fn table() -> Table {
    let table = Table::new().text("sex", ["F", "M", "M", "F"]).factor("t", [2, 3, 10], [0, 1, 2, 2]);
    table.numeric("x", [1.0, 2.0, 4.0, 0.5]).logical("b", [true, false, false, true])
}

fn design(text: &str) -> Result<Design, Error> {
    Design::new(&text.parse()?, &table())
}

#[test]
fn columns_are_named_and_ordered_as_in_r() {
    let cases = [
        ("~ t * sex", "(Intercept) t3 t10 sexM t3:sexM t10:sexM"),
        ("~ -1 + sex + t", "sexF sexM t3 t10"),
        ("~ sex:x + x", "(Intercept) x sexM:x"),
        ("~ sex:x", "(Intercept) sexF:x sexM:x"),
        ("~ sex / b", "(Intercept) sexM sexF:bTRUE sexM:bTRUE"),
        ("~ (sex + b + x)^2 - sex:b", "(Intercept) sexM bTRUE x sexM:x bTRUE:x"),
        ("~ x + x^2 + I(x^2) + 0", "x I(x^2)"),
        ("~ factor(x)", "(Intercept) factor(x)1 factor(x)2 factor(x)4"),
    ];
    for (text, columns) in cases {
        assert_eq!(design(text).unwrap().columns().join(" "), columns, "{text}");
    }
}

#[test]
fn each_kind_of_contrast_has_its_entries() {
    let cases: [(Contrasts, &[f64]); 4] = [
        (Contrasts::Treatment, &[1.0, 0.0, 0.0, 1.0, 1.0, 0.0, 1.0, 0.0, 1.0]),
        (Contrasts::Sum, &[1.0, 1.0, 0.0, 1.0, 0.0, 1.0, 1.0, -1.0, -1.0]),
        (Contrasts::Helmert, &[1.0, -1.0, -1.0, 1.0, 1.0, -1.0, 1.0, 0.0, 2.0]),
        (Contrasts::None, &[1.0, 1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0]),
    ];
    for (contrasts, entries) in cases {
        let design =
            Design::with_contrasts(&"~ t".parse().unwrap(), &table(), &[("t".to_owned(), contrasts)].into()).unwrap();
        assert_eq!(
            design.matrix(&table()).unwrap().to_dense().into_iter().take(entries.len()).collect::<Vec<_>>(),
            entries
        );
    }
}

#[test]
fn later_rows_cannot_recode_a_factor() {
    let design = design("~ sex + I((x - 3)/2)").unwrap();
    let rows = |sex| design.matrix(&Table::new().text("sex", [sex]).numeric("x", [7.0]));
    assert_eq!(rows("M").unwrap().to_dense().into_iter().collect::<Vec<_>>(), [1.0, 1.0, 2.0]);
    assert!(matches!(rows("U"), Err(Error::UnknownLevel { .. })));
}

#[test]
fn every_link_inverts_and_has_the_right_slope() {
    for link in [Link::Log, Link::Logit, Link::Loglog, Link::Cloglog, Link::Sin, Link::Identity, Link::Mlogit] {
        for eta in [-1.3, -0.2, 0.4, 1.1] {
            let (value, slope) = link.inverse_with_slope(eta);
            assert_abs_diff_eq!(link.apply(value), eta, epsilon = 1e-12);
            assert_abs_diff_eq!(slope, (link.inverse(eta + 1e-6) - link.inverse(eta - 1e-6)) / 2e-6, epsilon = 1e-8);
            let one_row = design("~ 1").unwrap().matrix(&table()).unwrap().real_values(link, &[eta]).unwrap();
            assert_abs_diff_eq!(one_row[0], value, epsilon = 1e-15);
        }
    }
}

#[test]
fn a_gradient_is_carried_back_to_the_coefficients() {
    let matrix = design("~ sex * x").unwrap().matrix(&table()).unwrap();
    let (at, weights) = ([0.1, -0.4, 0.3, 0.2], [1.0, -2.0, 0.5, 3.0]);
    let (mut values, mut slopes, mut gradient) = ([0.0; 4], [0.0; 4], [0.0; 4]);
    matrix.evaluate(Link::Logit, &at, 0, &mut values, &mut slopes).unwrap();
    matrix.pull_back(&slopes, &weights, &mut gradient).unwrap();
    for (index, slope) in gradient.into_iter().enumerate() {
        let beside = |step: f64| {
            let mut moved = at;
            moved[index] += step;
            matrix
                .real_values(Link::Logit, &moved)
                .unwrap()
                .iter()
                .zip(weights)
                .map(|(value, weight)| value * weight)
                .sum::<f64>()
        };
        assert_abs_diff_eq!(slope, (beside(1e-6) - beside(-1e-6)) / 2e-6, epsilon = 1e-8);
    }
}

#[test]
fn faults_have_their_own_errors() {
    assert!(matches!(design("~ Sex"), Err(Error::UnknownVariable { nearest: Some(_), .. })));
    assert!(matches!(design("~ x +"), Err(Error::Syntax { .. })));
    assert!(matches!(design("~ log(sex)"), Err(Error::WrongKind { .. })));
    assert!(matches!(design("~ log(x - 1)").and_then(|design| design.matrix(&table())), Err(Error::NotFinite { .. })));
    let many: Vec<String> = (0..40).map(|index| format!("v{index}")).collect();
    let huge = [
        format!("~ {}x{}", "(".repeat(100_000), ")".repeat(100_000)),
        format!("~ I({}x)", "-".repeat(100_000)),
        format!("~ I(x{})", "^x".repeat(100_000)),
        format!("~ {}", many.join(" * ")),
        format!("~ ({})^2000000000", many.join(" + ")),
    ];
    for text in huge {
        assert!(matches!(text.parse::<Formula>(), Err(Error::TooLarge { .. })), "{}", &text[..20]);
    }
    let (constant, endless) = (design("~ 1").unwrap(), Table::with_rows(usize::MAX));
    assert!(matches!(constant.matrix(&endless), Err(Error::TooLarge { .. })));
    assert!(matches!(Design::new(constant.formula(), &endless), Err(Error::TooLarge { .. })));
}

/// Set `CR_FUZZ_ROUNDS` for a longer run.
#[test]
fn any_text_is_refused_or_prints_as_an_equal_formula() {
    const NAMES: [&str; 14] = [
        "x",
        "sex",
        "t",
        "b",
        "1",
        "0",
        "2",
        "(x + t)",
        "I(x > 1)",
        "log(x)",
        "factor(x)",
        "I(sex == \"M\")",
        "I(-x^-2)",
        "(-1)",
    ];
    const JOINS: [&str; 8] = ["+", "+", "-", "*", ":", "/", "^", " %in% "];
    const NOISE: [&str; 14] = ["(", ")", "~", "\"", "'", "`", "é", "1e999", ".", "%", "I(", "\0", "<=", " "];
    let rounds = std::env::var("CR_FUZZ_ROUNDS").map_or(20_000, |rounds| rounds.parse().unwrap());
    let (mut random, mut accepted) = (ChaCha8Rng::seed_from_u64(1), 0);
    for _ in 0..rounds {
        let mut text = "phi ~ ".to_owned();
        for place in 0..2 * random.random_range(0..6) + 1 {
            let pieces = if random.random_bool(0.07) { &NOISE[..] } else { [&NAMES[..], &JOINS][place % 2] };
            text += pieces.choose(&mut random).unwrap();
        }
        let Ok(first) = design(&text) else { continue };
        let second = design(&first.formula().to_string()).unwrap();
        assert_eq!(first.columns(), second.columns(), "{text}");
        assert!(
            first.matrix(&table()).is_ok_and(|matrix| matrix.to_dense().iter().all(|entry| entry.is_finite()))
                || text.contains("1e999"),
            "{text}"
        );
        accepted += 1;
    }
    assert!(accepted > rounds / 10);
}
