//! One name in a formula, resolved to the values that it takes.

use std::sync::Arc;

use cr_data::{Column, ColumnKind, Dataset, Value};

use super::{Axes, Declaration, Kinds, Responses, Site};
use crate::Key;

/// How an input's values are coded: numbers as they are, logicals as 0 and 1, and levels by their index.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Coding {
    Numeric,
    Logical,
    Factor(Vec<String>),
    /// A factor whose levels are numbers, and are reported as such.
    Numbered(Vec<f64>),
}

impl Coding {
    pub fn of(column: &Column) -> Self {
        match column.kind() {
            ColumnKind::Numeric => Self::Numeric,
            ColumnKind::Logical => Self::Logical,
            ColumnKind::Factor => Self::Factor(column.levels().to_vec()),
        }
    }

    pub fn counting(levels: usize) -> Self {
        Self::Numbered((1..=levels).map(|level| level as f64).collect())
    }

    pub fn key(&self, code: f64) -> Key {
        match self {
            Self::Numeric => Key::Number(code),
            Self::Logical => Key::Logical(code != 0.0),
            Self::Factor(levels) => Key::Text(levels[code as usize].clone()),
            Self::Numbered(levels) => Key::Number(levels[code as usize]),
        }
    }

    /// The code of a value as a user writes it.
    pub fn code(&self, key: &Key) -> Option<f64> {
        let text = key.to_string();
        let index = match self {
            Self::Numeric => return text.parse().ok().filter(|number: &f64| number.is_finite()),
            Self::Logical => ["false", "true", "0", "1"].iter().position(|word| text.eq_ignore_ascii_case(word))? % 2,
            Self::Factor(levels) => (levels.iter().position(|level| *level == text))
                .or_else(|| levels.iter().position(|level| level.eq_ignore_ascii_case(&text)))?,
            Self::Numbered(levels) => levels.iter().position(|level| text.parse() == Ok(*level))?,
        };
        Some(index as f64)
    }
}

/// The code of a cell of data. Missing values are refused before they can be read.
pub(super) fn code_of(value: Value) -> f64 {
    match value {
        Value::Number(number) => number,
        Value::Level(level) => level as f64,
        Value::Logical(truth) => f64::from(truth),
        Value::Missing => f64::NAN,
    }
}

/// An input's values in one session: a strided view of an array that sessions may share.
#[derive(Clone, Debug, Default)]
pub(super) struct Block {
    pub values: Arc<[f64]>,
    pub offset: usize,
    pub per_animal: usize,
    pub per_occasion: usize,
    /// The number of detectors or cells, which are adjacent in the array; 0 if the input has no place.
    pub places: usize,
}

impl Block {
    pub fn constant(value: f64) -> Self {
        Self { values: Arc::new([value]), ..Self::default() }
    }

    fn get(&self, animal: usize, occasion: usize, place: usize) -> f64 {
        let index = self.offset + animal * self.per_animal + occasion * self.per_occasion + place;
        self.values.get(index).copied().unwrap_or(f64::NAN)
    }

    fn is_same(&self, other: &Self) -> bool {
        self.offset == other.offset && (Arc::ptr_eq(&self.values, &other.values) || self.values == other.values)
    }
}

#[derive(Clone, Debug)]
pub(super) enum Source {
    /// For each stratum, a block for each session.
    Blocks(Vec<Vec<Block>>),
    Response(Responses),
    Class,
}

#[derive(Clone, Debug)]
pub(super) struct Input {
    /// As the formula spells it.
    pub name: String,
    pub kind: Kinds,
    pub coding: Coding,
    pub source: Source,
    /// Whether a block's place is a detector, and not a cell.
    pub at_detector: bool,
    pub naive: Option<f64>,
    /// The code that stands in where a site does not say.
    pub typical: f64,
    /// If it acts as a factor, the codes that the design has columns for, in order.
    pub levels: Option<Vec<f64>>,
}

impl Input {
    pub fn new(kind: Kinds, coding: Coding, source: Source) -> Self {
        let at_detector = kind == Kinds::DETECTOR;
        Self { name: String::new(), kind, coding, source, at_detector, naive: None, typical: 0.0, levels: None }
    }

    #[inline]
    pub fn at(&self, site: &Site) -> f64 {
        let blocks = match (&self.source, self.naive) {
            (Source::Class, _) => return site.class as f64,
            (Source::Response(response), _) => return f64::from(!site.naive && site.responses.intersects(*response)),
            (_, Some(naive)) if site.naive || site.animal.is_none() && self.kind == Kinds::RESPONSE => return naive,
            (Source::Blocks(blocks), _) => blocks,
        };
        let block = &blocks[site.stratum][site.session];
        let animal = if block.per_animal == 0 { Some(0) } else { site.animal };
        let place = if self.at_detector { site.detector } else { site.cell };
        match (animal, if block.places == 0 { Some(0) } else { place }) {
            (Some(animal), Some(place)) => block.get(animal, site.occasion, place),
            _ => self.typical,
        }
    }

    pub fn axes(&self) -> Axes {
        let strata = match &self.source {
            Source::Class => return Axes { class: true, ..Axes::default() },
            Source::Response(responses) => return Axes { responses: *responses, ..Axes::default() },
            Source::Blocks(strata) => strata,
        };
        let any = |test: fn(&Block) -> bool| strata.iter().flatten().any(test);
        let has_place = any(|block| block.places > 0);
        Axes {
            animal: any(|block| block.per_animal > 0),
            session: strata.iter().any(|blocks| blocks.windows(2).any(|pair| !pair[0].is_same(&pair[1]))),
            occasion: any(|block| block.per_occasion > 0),
            detector: has_place && self.at_detector,
            cell: has_place && !self.at_detector,
            naive: self.naive.is_some(),
            ..Axes::default()
        }
    }

    /// Whether another model's input of the same name is a covariate with other values.
    pub fn conflicts_with(&self, other: &Self) -> bool {
        let (Source::Blocks(own), Source::Blocks(theirs)) = (&self.source, &other.source) else { return false };
        let value = |input: &Self, code: &f64| code.is_finite().then(|| input.coding.key(*code));
        let differ = |(a, b): (&Block, &Block)| {
            let is_same = self.coding == other.coding && a.is_same(b);
            !is_same
                && !a.values.iter().map(|code| value(self, code)).eq(b.values.iter().map(|code| value(other, code)))
        };
        self.name == other.name
            && self.kind == other.kind
            && own.iter().flatten().zip(theirs.iter().flatten()).any(differ)
    }

    /// Whether the stratum and session settle its value.
    pub fn is_of_session(&self) -> bool {
        Kinds::TIME.contains(self.kind)
    }

    /// Visits every value within a scope, with its animal's frequency or else 1.
    pub fn scan(&self, data: &Dataset, scope: Scope, mut visit: impl FnMut(f64, f64)) {
        let Source::Blocks(strata) = &self.source else { return };
        let by_session = self.axes().session;
        for (stratum, blocks) in
            strata.iter().enumerate().filter(|(index, _)| scope.stratum.is_none_or(|s| s == *index))
        {
            let survey = data.strata()[stratum].survey();
            let mut sessions = scope.session.map_or(scope.declaration.sessions.range(blocks.len()), |j| j..j + 1);
            if !by_session && self.kind == Kinds::ANIMAL && blocks[0].per_occasion == 0 {
                sessions = 0..1;
            }
            for session in sessions {
                let block = &blocks[session];
                let animals = if block.per_animal > 0 { survey.animals().len() } else { 1 };
                let all_occasions = block.per_occasion > 0 && scope.all_occasions;
                let occasions = if all_occasions { survey.sessions()[session].occasions() } else { 1 };
                for animal in 0..animals {
                    let weight = if block.per_animal > 0 { survey.animals()[animal].frequency() } else { 1 };
                    for occasion in 0..occasions {
                        (0..block.places.max(1))
                            .for_each(|place| visit(block.get(animal, occasion, place), weight.into()));
                    }
                }
            }
        }
    }

    pub fn mean(&self, data: &Dataset, scope: Scope) -> f64 {
        let (mut sum, mut total) = (0.0, 0.0);
        self.scan(data, scope, |value, weight| (sum, total) = (sum + weight * value, total + weight));
        if total > 0.0 { sum / total } else { 0.0 }
    }

    /// The distinct values within a scope, in order.
    pub fn distinct(&self, data: &Dataset, scope: Scope) -> Vec<f64> {
        let mut values: Vec<f64> = self.naive.into_iter().collect();
        self.scan(data, scope, |value, _| insert_sorted(&mut values, value));
        values
    }
}

pub(super) fn insert_sorted(values: &mut Vec<f64>, value: f64) {
    // A design cannot have this many columns, and says so; the cap only keeps the search for levels quick.
    const MOST_LEVELS: usize = 10_000;
    if let Err(position) = values.binary_search_by(|known| known.total_cmp(&value))
        && values.len() < MOST_LEVELS
    {
        values.insert(position, value);
    }
}

/// Part of the data: one stratum and session, or all of those that a parameter has.
#[derive(Clone, Copy)]
pub(super) struct Scope<'a> {
    pub declaration: &'a Declaration,
    pub stratum: Option<usize>,
    pub session: Option<usize>,
    pub all_occasions: bool,
}

impl<'a> Scope<'a> {
    pub fn whole(declaration: &'a Declaration) -> Self {
        Self { declaration, stratum: None, session: None, all_occasions: true }
    }
}
