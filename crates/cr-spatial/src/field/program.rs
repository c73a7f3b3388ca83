//! The graph of fields, in which equal nodes are stored once.

use std::{ops::RangeInclusive, sync::Arc};

use rustc_hash::FxHashMap;

use super::Unary;
use crate::{
    Shape,
    interner::{Interner, Number},
};

/// A detector is left out of a sum over detectors where its shape `f` is below this.
pub(crate) const NEGLIGIBLE_SHAPE: f64 = 1e-12;

/// The place of a real value in a program's own table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Slot(pub u32);

impl Slot {
    /// Always holds 1.
    pub const ONE: Self = Self(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// The parameters of a detection function. Sorting brings together the curves that have one shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Curve {
    pub sigma: Slot,
    pub shape: Slot,
    pub intercept: Slot,
}

impl Curve {
    #[inline]
    pub fn scales(self, values: &[f64]) -> (f64, f64) {
        (values[self.sigma.index()], values[self.shape.index()])
    }

    pub fn unscaled(self) -> Self {
        Self { intercept: Slot::ONE, ..self }
    }

    /// The distance beyond which `log f` is below `level` for all these curves.
    pub fn reach<'a>(curves: impl IntoIterator<Item = &'a Self>, level: f64, shape: &Shape, values: &[f64]) -> f64 {
        let reach = |curve: &Self| {
            let (sigma, third) = curve.scales(values);
            shape.distance_at(level, sigma, third)
        };
        curves.into_iter().map(reach).fold(0.0, f64::max)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Node(pub u32);

/// An index of something, with a weight.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Term {
    pub index: u32,
    pub weight: Number,
}

impl Term {
    /// Sorts weighted indices, adds up the weights of each, and drops those that come to zero.
    pub fn collect(terms: impl IntoIterator<Item = (u32, f64)>) -> Vec<Self> {
        let mut terms: Vec<(u32, f64)> = terms.into_iter().collect();
        terms.sort_by_key(|term| term.0);
        let add =
            |equal: &[(u32, f64)]| Self { index: equal[0].0, weight: Number(equal.iter().map(|term| term.1).sum()) };
        terms.chunk_by(|a, b| a.0 == b.0).map(add).filter(|term| term.weight.0 != 0.0).collect()
    }
}

/// Weighted terms, listed by the source to which they belong.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct BySource {
    starts: Vec<u32>,
    terms: Vec<Term>,
}

impl BySource {
    /// From `(source, index, weight)`. The weights of repeats are added, and each source's terms are sorted by index.
    pub fn new(mut entries: Vec<(u32, u32, f64)>) -> Self {
        entries.sort_by_key(|&(source, index, _)| (source, index));
        let (mut starts, mut terms) = (Vec::new(), Vec::new());
        for equal in entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            starts.resize(equal[0].0 as usize + 1, terms.len() as u32);
            terms.push(Term { index: equal[0].1, weight: Number(equal.iter().map(|entry| entry.2).sum()) });
        }
        starts.push(terms.len() as u32);
        Self { starts, terms }
    }

    #[inline]
    pub fn of(&self, source: u32) -> &[Term] {
        match self.starts.get(source as usize..source as usize + 2) {
            Some(&[start, end]) => &self.terms[start as usize..end as usize],
            _ => &[],
        }
    }
}

/// A sum over sources. Each term falls off with one of `curves`, so that distant sources can be left out.
#[derive(Clone, Debug)]
pub(crate) struct Total {
    pub terms: Arc<BySource>,
    pub curves: Vec<Curve>,
    pub kind: TotalKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum TotalKind {
    /// A term's index picks a curve, and the term is `intercept × f`.
    Linear,
    /// The same, with `-log(1 - intercept × f)`.
    Probabilities,
    /// Like `Linear`, but wanted to a relative accuracy however small it is, so that no source is left out.
    Complete,
    /// A term's index is a node.
    Nodes,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Op {
    /// `log f` at the distance from a source.
    LnShape {
        source: u32,
        curve: Curve,
    },
    /// A function of a node times a constant and a real value.
    Apply {
        function: Unary,
        node: Node,
        factor: Number,
        by: Slot,
    },
    /// A linear combination of nodes.
    Sum(Vec<Term>),
    Total(u32),
}

#[derive(Default)]
pub(crate) struct Program {
    pub(super) ops: Interner<Op>,
    pub totals: Vec<Total>,
    /// The nodes that are kept over the whole mask.
    pub(super) wide: Vec<Node>,
    pub(super) wide_index: Vec<Option<u32>>,
    /// For each slot after the first, its index in the caller's values and the values that it may take.
    origins: Vec<(usize, RangeInclusive<f64>)>,
    slot_of_origin: FxHashMap<usize, Slot>,
}

impl Program {
    /// The slot that holds the caller's value of this index, or 1 if there is none.
    pub fn slot(&mut self, origin: Option<usize>, feasible: RangeInclusive<f64>) -> Slot {
        let Some(origin) = origin else { return Slot::ONE };
        *self.slot_of_origin.entry(origin).or_insert_with(|| {
            self.origins.push((origin, feasible));
            Slot(self.origins.len() as u32)
        })
    }

    /// Copies the caller's values into the slots, and says whether all are feasible.
    pub fn gather(&self, all: &[f64], own: &mut Vec<f64>) -> bool {
        own.clear();
        own.push(1.0);
        own.extend(self.origins.iter().map(|&(origin, _)| all[origin]));
        self.origins.iter().zip(&own[1..]).all(|((_, feasible), value)| feasible.contains(value))
    }

    pub fn scatter(&self, own: &[f64], all: &mut [f64]) {
        self.origins.iter().zip(&own[1..]).for_each(|(&(origin, _), slope)| all[origin] += slope);
    }

    /// For each total, the distance beyond which its sources are left out.
    pub fn reaches(&self, shape: &Shape, values: &[f64], out: &mut Vec<f64>) {
        out.clear();
        out.extend(self.totals.iter().map(|total| match total.kind {
            TotalKind::Complete => f64::INFINITY,
            _ => Curve::reach(&total.curves, NEGLIGIBLE_SHAPE.ln(), shape, values),
        }));
    }

    fn node(&mut self, op: Op) -> Node {
        let node = self.ops.intern(op);
        self.wide_index.resize(self.ops.len(), None);
        Node(node)
    }

    pub fn ln_shape(&mut self, source: u32, curve: Curve) -> Node {
        self.node(Op::LnShape { source, curve: curve.unscaled() })
    }

    /// `function(factor × by × node)`.
    pub fn apply_scaled(&mut self, function: Unary, node: Node, factor: f64, by: Slot) -> Node {
        if function == Unary::Identity && factor == 1.0 && by == Slot::ONE {
            return node;
        }
        // A scaling that is not kept for its own sake folds into the function that follows it.
        if let Op::Apply { function: Unary::Identity, node: inner, factor: first, by: scale } =
            self.ops[node.0 as usize]
            && by == Slot::ONE
        {
            return self.apply_scaled(function, inner, factor * first.0, scale);
        }
        self.node(Op::Apply { function, node, factor: Number(factor), by })
    }

    /// `function(factor × node)`.
    pub fn apply(&mut self, function: Unary, node: Node, factor: f64) -> Node {
        self.apply_scaled(function, node, factor, Slot::ONE)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Node, f64)>) -> Node {
        let terms = Term::collect(terms.into_iter().map(|(node, weight)| (node.0, weight)));
        match terms[..] {
            [Term { index, weight }] => self.apply(Unary::Identity, Node(index), weight.0),
            _ => self.node(Op::Sum(terms)),
        }
    }

    /// A new node for a total, which is always wide. The caller sees to it that equal totals are asked for once.
    pub fn total(&mut self, total: Total) -> Node {
        self.totals.push(total);
        let node = self.node(Op::Total(self.totals.len() as u32 - 1));
        self.widen(node);
        node
    }

    /// Keeps a node over the whole mask, and gives its index among such nodes.
    pub fn widen(&mut self, node: Node) -> u32 {
        *self.wide_index[node.0 as usize].get_or_insert_with(|| {
            self.wide.push(node);
            self.wide.len() as u32 - 1
        })
    }

    pub fn wide_nodes(&self) -> usize {
        self.wide.len()
    }
}
