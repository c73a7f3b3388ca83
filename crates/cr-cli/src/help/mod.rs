//! The topics of `cr help`.

mod predictors;

use cr_fit::{ModelType, Structure};

use crate::show::{PARAMETERS, parameter, wrapped};
use predictors::PREDICTORS;

/// Each topic, what it covers, and its text.
type Topic = (&'static str, &'static str, fn() -> String);

const TOPICS: [Topic; 9] = [
    ("topics", "this list", topics),
    ("job", "the tables and main keys of a job file", || include_str!("job.txt").to_owned()),
    ("files", "the layouts of capture, detector and mask files", || include_str!("files.txt").to_owned()),
    ("types", "every type of model", types),
    ("parameters", "what each parameter and derived value means", || {
        list(PARAMETERS.iter().map(|&(name, _, text)| (name, text)))
    }),
    ("formulas", "how to write a formula", || include_str!("formulas.txt").to_owned()),
    ("predictors", "the built-in variables of formulas", || list(PREDICTORS)),
    ("detection", "the kinds of detector and the detection functions", || include_str!("detection.txt").to_owned()),
    ("kernels", "how activity centres can move between sessions", || include_str!("kernels.txt").to_owned()),
];

/// Every word on which there is help.
pub fn words<'a>() -> Vec<&'a str> {
    let names = TOPICS.iter().map(|topic| topic.0).chain(ModelType::all().map(ModelType::name));
    names.chain(PARAMETERS.iter().map(|entry| entry.0)).chain(PREDICTORS.iter().map(|entry| entry.0)).collect()
}

/// The help on a word. One such as `b` may be both a parameter and a predictor.
pub fn about(word: &str) -> Option<String> {
    let topic = if word == "models" { "types" } else { word };
    if let Some((_, _, text)) =
        TOPICS.iter().find(|(name, ..)| name.trim_end_matches('s') == topic.trim_end_matches('s'))
    {
        return Some(text());
    }
    let parameters = parameter(word).into_iter().map(|(_, _, text)| ("a parameter", text));
    let predictors = PREDICTORS.iter().filter(|entry| entry.0 == word).map(|&(_, text)| ("a predictor", text));
    let text: String =
        parameters.chain(predictors).map(|(kind, text)| wrapped("", &format!("{word}, as {kind}: {text}."))).collect();
    word.parse().ok().map(model).or((!text.is_empty()).then_some(text))
}

fn list<'a>(entries: impl IntoIterator<Item = (&'a str, impl AsRef<str>)>) -> String {
    entries.into_iter().map(|(name, text)| wrapped(&format!("  {name:17}"), text.as_ref())).collect()
}

fn topics() -> String {
    format!(
        "cr help TOPIC\n{}\nA command, a type of model, a parameter or a predictor is a topic too, as in `cr help closed`.",
        list(TOPICS.map(|(name, covers, _)| (name, covers)))
    )
}

fn aliases(of: ModelType) -> Vec<&'static str> {
    ModelType::all().filter(|other| *other == of && other.name() != of.name()).map(ModelType::name).collect()
}

fn types() -> String {
    let line = |kind: ModelType| match ModelType::all()
        .find(|other| *other == kind)
        .filter(|first| first.name() != kind.name())
    {
        Some(first) => (kind.name(), format!("Another name for {first}")),
        None => (kind.name(), kind.description()),
    };
    format!(
        "The `type` of a job's [model]. Case matters. `cr help TYPE` says more of each.\n\n{}",
        list(ModelType::all().map(line))
    )
}

fn model(kind: ModelType) -> String {
    let (structure, is_closed) = (kind.structure(), matches!(kind.structure(), Structure::Closed | Structure::Pooled));
    let mut names = if kind.is_spatial() { vec!["lambda0", "sigma"] } else { vec!["p"] };
    names.extend((!is_closed).then_some("phi").into_iter().chain(kind.recruitment_name()));
    names.extend(match (structure, kind.recruitment_name()) {
        (_, Some("N" | "BN" | "D" | "BD")) => None,
        _ if !kind.is_full() => None,
        (Structure::Closed, _) => Some("D"),
        _ => Some(if kind.is_spatial() { "superD" } else { "superN" }),
    });
    let mut notes = vec![match structure {
        Structure::Cjs if kind.is_spatial() => {
            "Its estimates depend on the buffer of the mask; a PLBsecr type is safer."
        }
        Structure::Cjs => "It says nothing of recruitment or abundance. Animals may have covariates and ages.",
        Structure::Pradel(_) => {
            "Each session counts as caught or not, and predictors may vary only by session and stratum."
        }
        Structure::Closed if kind.is_full() => {
            "Animals never caught have no covariates, so a formula can use only the `class_covariate`."
        }
        _ if kind.is_full() => "Animals never caught have no covariates, so a formula cannot use individual ones.",
        _ => "Formulas may use individual covariates. Abundance or density is derived from the estimates.",
    }];
    notes.extend(match structure {
        Structure::Closed => Some(
            "One label in two sessions is two animals. With HN, HR or EX detection, g0 takes the place of lambda0.",
        ),
        Structure::Pooled => Some("All occasions of all sessions form one session, and `intervals` are ignored."),
        _ => Some("Rates are for one unit of time, which is the unit of `intervals`."),
    });
    notes.extend(kind.is_spatial().then_some("The job needs `traps` and a [mask]."));
    notes.extend(
        (kind.is_spatial() && !is_closed).then_some("Centres stay put unless [model.movement] names a kernel."),
    );
    let others = aliases(kind);
    let also = if others.is_empty() { String::new() } else { format!(" (also {})", others.join(", ")) };
    let defined = names.iter().filter_map(|name| parameter(name)).map(|(name, _, text)| (name, text));
    format!(
        "{}\nParameters\n{}\n{}",
        wrapped("", &format!("{kind}{also}. {}.", kind.description())),
        list(defined),
        wrapped("", &notes.join(" "))
    )
}
