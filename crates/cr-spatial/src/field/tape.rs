//! Evaluating nodes on demand, and running what was evaluated in reverse.

use std::ops::Range;

use super::{Adjoint, Bells, Node, Program, Slot, Target, TotalKind, places::Places, program::Op, total::TotalScratch};
use crate::{
    Shape,
    simd::{Block, Vectors},
    space::Geometry,
};

/// Everything on which the fields of one evaluation depend.
#[derive(Clone, Copy)]
pub(crate) struct Inputs<'a> {
    pub program: &'a Program,
    pub shape: &'a Shape,
    pub geometry: Geometry<'a>,
    pub vectors: Vectors,
    pub values: &'a [f64],
    /// From [`Program::reaches`].
    pub reaches: &'a [f64],
    /// One for each total.
    pub bells: &'a [Bells],
    /// The wide nodes of the first tile, then those of the second, and so on. Empty if they have yet to be computed.
    pub wide: &'a [Block],
    /// Whether derivatives stop at the wide nodes, to be carried on once for all animals.
    pub stops_at_wide: bool,
}

impl<'a> Inputs<'a> {
    pub fn tiles(&self) -> usize {
        self.geometry.space.tiling.tiles()
    }

    #[inline]
    pub fn wide(&self, index: u32, tile: u32) -> &'a Block {
        &self.wide[tile as usize * self.program.wide.len() + index as usize]
    }
}

/// Where the value of a node on a tile is to be found.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand {
    Tape(u32),
    Wide { index: u32, tile: u32 },
}

struct Entry {
    node: Node,
    tile: u32,
    operands: Range<u32>,
    is_seeded: bool,
}

/// The nodes that have been evaluated since it was last cleared. Its storage grows, and is never given back.
#[derive(Default)]
pub(crate) struct Tape {
    entries: Vec<Entry>,
    operands: Vec<(Operand, f64)>,
    values: Vec<Block>,
    adjoints: Vec<Block>,
    known: Places,
    pending: Vec<(Operand, f64)>,
    totals: TotalScratch,
}

#[inline]
fn value_of<'a>(inputs: &Inputs<'a>, values: &'a [Block], operand: Operand) -> &'a Block {
    match operand {
        Operand::Tape(entry) => &values[entry as usize],
        Operand::Wide { index, tile } => inputs.wide(index, tile),
    }
}

impl Tape {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Makes room for so many blocks in all, which spares the copies of growing. Room that is never used costs no memory.
    pub fn reserve(&mut self, blocks: usize) {
        [&mut self.values, &mut self.adjoints]
            .into_iter()
            .for_each(|all| all.reserve(blocks.saturating_sub(all.len())));
    }

    pub fn clear(&mut self, inputs: &Inputs) {
        self.entries.clear();
        self.operands.clear();
        self.known.reset(inputs.tiles());
    }

    #[inline]
    pub fn value<'a>(&'a self, inputs: &Inputs<'a>, operand: Operand) -> &'a Block {
        value_of(inputs, &self.values, operand)
    }

    /// Evaluates a node on a tile, unless that has been done.
    #[inline]
    pub fn evaluate(&mut self, inputs: &Inputs, node: Node, tile: u32) -> Operand {
        match inputs.program.wide_index[node.0 as usize] {
            Some(index) if inputs.stops_at_wide => Operand::Wide { index, tile },
            _ => Operand::Tape(self.known.get(node.0, tile).unwrap_or_else(|| self.record(inputs, node, tile))),
        }
    }

    fn record(&mut self, inputs: &Inputs, node: Node, tile: u32) -> u32 {
        let op = &inputs.program.ops[node.0 as usize];
        let operands = self.evaluate_operands(inputs, op, tile);
        let entry = self.entries.len();
        if entry == self.values.len() {
            self.values.push(Block::ZERO);
            self.adjoints.push(Block::ZERO);
        }
        let (earlier, rest) = self.values.split_at_mut(entry);
        let (out, vectors) = (&mut rest[0], inputs.vectors);
        let terms = &self.operands[operands.start as usize..];
        match *op {
            Op::LnShape { source, curve } => inputs.ln_shape_block(source, curve, tile, out),
            Op::Apply { function, factor, by, .. } => {
                function.apply(
                    vectors,
                    out,
                    factor.0 * inputs.values[by.index()],
                    value_of(inputs, earlier, terms[0].0),
                );
            }
            Op::Total(total) if inputs.program.totals[total as usize].kind != TotalKind::Nodes => {
                match inputs.program.wide_index[node.0 as usize] {
                    Some(index) if !inputs.wide.is_empty() => *out = *inputs.wide(index, tile),
                    _ => {
                        inputs.program.totals[total as usize].evaluate(inputs, (total, tile), &mut self.totals, out);
                    }
                }
            }
            Op::Sum(_) | Op::Total(_) => {
                *out = Block::ZERO;
                terms
                    .iter()
                    .for_each(|&(operand, weight)| vectors.add_scaled(out, weight, value_of(inputs, earlier, operand)));
            }
        }
        self.entries.push(Entry { node, tile, operands, is_seeded: false });
        self.known.insert(node.0, tile, entry as u32);
        entry as u32
    }

    fn evaluate_operands(&mut self, inputs: &Inputs, op: &Op, tile: u32) -> Range<u32> {
        let first = self.pending.len();
        let mut push = |node: Node, weight: f64| {
            let operand = self.evaluate(inputs, node, tile);
            self.pending.push((operand, weight));
        };
        match op {
            Op::LnShape { .. } => {}
            Op::Apply { node, .. } => push(*node, 1.0),
            Op::Sum(terms) => terms.iter().for_each(|term| push(Node(term.index), term.weight.0)),
            Op::Total(index) => {
                let total = &inputs.program.totals[*index as usize];
                if total.kind == TotalKind::Nodes {
                    inputs.geometry.sources_near(tile, inputs.reaches[*index as usize], |source| {
                        total.terms.of(source).iter().for_each(|term| push(Node(term.index), term.weight.0));
                    });
                }
            }
        }
        let start = self.operands.len() as u32;
        self.operands.extend(self.pending.drain(first..));
        start..self.operands.len() as u32
    }

    /// Adds `factor × slope` to the derivative in an operand.
    #[inline]
    pub fn seed(&mut self, vectors: Vectors, operand: Operand, factor: f64, slope: &Block, adjoint: &mut Adjoint) {
        seed(vectors, (&mut self.entries, &mut self.adjoints), operand, (factor, slope), adjoint);
    }

    /// Carries every derivative that was seeded back to `adjoint`, and clears the tape.
    pub fn pull_back(&mut self, inputs: &Inputs, adjoint: &mut Adjoint) {
        let vectors = inputs.vectors;
        while let Some(Entry { node, tile, operands, is_seeded }) = self.entries.pop() {
            if !is_seeded {
                continue;
            }
            let entry = self.entries.len();
            let (earlier, rest) = self.adjoints.split_at_mut(entry);
            let (slope, terms) = (&mut rest[0], &self.operands[operands.start as usize..operands.end as usize]);
            match inputs.program.ops[node.0 as usize] {
                Op::LnShape { source, curve } => {
                    self.totals.pull_back_shape(inputs, (source, curve, tile), slope, adjoint)
                }
                Op::Apply { function, factor, by, .. } => {
                    let (input, scale) =
                        (value_of(inputs, &self.values, terms[0].0), factor.0 * inputs.values[by.index()]);
                    function.pull_back(vectors, slope, scale, input, &self.values[entry]);
                    if by != Slot::ONE {
                        adjoint.add(by, factor.0 * vectors.dot(slope, input));
                    }
                    seed(vectors, (&mut self.entries, earlier), terms[0].0, (scale, slope), adjoint);
                }
                Op::Total(total) if inputs.program.totals[total as usize].kind != TotalKind::Nodes => {
                    inputs.program.totals[total as usize].pull_back(
                        inputs,
                        (total, tile),
                        &mut self.totals,
                        slope,
                        adjoint,
                    );
                }
                Op::Sum(_) | Op::Total(_) => {
                    for &(operand, weight) in terms {
                        seed(vectors, (&mut self.entries, earlier), operand, (weight, slope), adjoint);
                    }
                }
            }
        }
        self.clear(inputs);
    }
}

#[inline]
fn seed(
    vectors: Vectors,
    (entries, adjoints): (&mut [Entry], &mut [Block]),
    operand: Operand,
    (factor, slope): (f64, &Block),
    adjoint: &mut Adjoint,
) {
    match operand {
        Operand::Wide { index, tile } => vectors.add_scaled(adjoint.block(Target::Wide(index), tile), factor, slope),
        Operand::Tape(entry) if std::mem::replace(&mut entries[entry as usize].is_seeded, true) => {
            vectors.add_scaled(&mut adjoints[entry as usize], factor, slope);
        }
        Operand::Tape(entry) => vectors.set_scaled(&mut adjoints[entry as usize], factor, slope),
    }
}
