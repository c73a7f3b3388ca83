//! Functions of the activity centre (*fields*), as a graph of operations on blocks that can be run in reverse.
//!
//! Every term of a likelihood is a node of one [`Program`], in which equal terms are one node, so that whatever animals
//! have in common is computed once. A [`Tape`] evaluates nodes on demand, tile by tile, and then carries derivatives back
//! to the parameters. The few *wide* nodes that every animal reads are computed over the whole mask beforehand.

mod adjoint;
mod bells;
mod places;
mod probes;
mod program;
mod tape;
mod total;
mod unary;
mod wide;

pub(crate) use adjoint::{Adjoint, Target};
pub(crate) use bells::Bells;
pub(crate) use probes::{Probe, Probes, ProbesScratch};
pub(crate) use program::{BySource, Curve, NEGLIGIBLE_SHAPE, Node, Program, Slot, Term, Total, TotalKind};
pub(crate) use tape::{Inputs, Operand, Tape};
pub(crate) use unary::Unary;
pub(crate) use wide::{WideFields, WideSlopes};
