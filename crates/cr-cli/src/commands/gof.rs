//! `cr gof`.

use cr_fit::FitTests;
use cr_fit::cr_nonspatial::{ChiSquare, GoodnessOfFit, TestMethod};

use super::input::DataInput;
use crate::shell::{Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table};

/// Test the fit of the time-dependent CJS model (U-CARE), and estimate c-hat
///
/// The tests ignore the job's formulas and the places of the detections. `cr bootstrap` tests any other model.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr gof dipper.inp
  cr gof job.toml --by sex --components")]
pub struct Args {
    #[command(flatten)]
    input: DataInput,
    /// Test each level of this individual covariate apart
    #[arg(long, value_name = "COVARIATE")]
    by: Option<String>,
    /// Also show the test of each session
    #[arg(long)]
    components: bool,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let (job, data) = args.input.load(shell)?;
    let tests = FitTests::of(&data, args.by.or(job.gof.by.clone()).as_deref()).map_err(|error| job.locate(error))?;
    shell.emit(&tests, || {
        let mut table = Table::new(["group", "test", "chi-square", "df", "p", "c-hat", "signed"]);
        tests
            .groups
            .iter()
            .for_each(|group| add_tests(&mut table, group.group.as_deref().unwrap_or_default(), &group.tests));
        if tests.groups.len() > 1 {
            add_tests(&mut table, "all", &tests.total);
        }
        let mut text =
            show::facts(&show::data_facts(&data)) + &show::titled("Tests of the time-dependent CJS model", &table);
        if args.components {
            text += &show::titled("Components", &components(&tests));
        }
        text + "\n" + &show::wrapped("", &reading(&tests.total))
    })
}

fn add_tests(table: &mut Table, group: &str, tests: &GoodnessOfFit) {
    let four = tests.tests().map(|(name, test)| (name, test.total, test.signed));
    for (index, (name, total, signed)) in four.into_iter().chain([("overall", tests.overall, None)]).enumerate() {
        let ChiSquare { statistic, df, p, c_hat, .. } = total;
        let group = if index == 0 { group.into() } else { Cell::Ditto(group.to_owned()) };
        let signed = signed.map_or("".into(), |signed| Cell::fixed(signed, 2));
        table.row([
            group,
            name.into(),
            Cell::fixed(statistic, 3),
            df.into(),
            Cell::fixed(p, 4),
            Cell::fixed(c_hat, 2),
            signed,
        ]);
    }
}

fn components(tests: &FitTests) -> Table {
    let mut table = Table::new(["group", "test", "session", "chi-square", "df", "method"]);
    for group in &tests.groups {
        for (name, part) in group
            .tests
            .tests()
            .into_iter()
            .flat_map(|(name, test)| test.components.iter().map(move |part| (name, part)))
        {
            let method = match part.method {
                TestMethod::ChiSquare => "Pearson",
                TestMethod::Fisher => "Fisher",
                _ => "no test",
            };
            let group = group.group.clone().unwrap_or_default().into();
            table.row([
                group,
                name.into(),
                part.session.into(),
                Cell::fixed(part.statistic, 3),
                part.df.into(),
                method.into(),
            ]);
        }
    }
    table
}

/// What the tests suggest, at the 5% level.
fn reading(tests: &GoodnessOfFit) -> String {
    let beyond = |signed: Option<f64>, sign: f64| signed.is_some_and(|signed| sign * signed > 1.96);
    let findings = [
        (tests.overall.df == 0, "The data are too sparse for any test."),
        (tests.overall.df > 0 && tests.overall.p >= 0.05, "The overall test does not reject the model."),
        (
            tests.overall.p < 0.05,
            "The overall test rejects the model. If no better one is found, allow for that with --c-hat.",
        ),
        (beyond(tests.test3sr.signed, 1.0), "Test 3.SR suggests transients: try phi ~ b."),
        (beyond(tests.test2ct.signed, 1.0), "Test 2.CT suggests trap shyness: try p ~ B."),
        (
            beyond(tests.test2ct.signed, -1.0),
            "Test 2.CT suggests trap happiness or unequal catchability: try p ~ B or p ~ h2.",
        ),
    ];
    findings.iter().filter(|(holds, _)| *holds).map(|(_, words)| *words).collect::<Vec<_>>().join(" ")
}
