//! The convolution of a patch with a kernel that is even in both axes: the hottest loop of a moving model.
//!
//! For one row of the result, the rows `v` above and `v` below are added, and a small matrix product turns those sums into
//! a line for each `|u|`. Each line is then added twice, shifted left and right. That takes a third of the arithmetic of the
//! plain sum, and unlike a Fourier transform it keeps the relative accuracy of the tiny chances on which long steps depend.

use std::ops::Range;

use cr_spatial::{Block, Patch, SIDE, Tiling, Vectors};
use fearless_simd::{Simd, dispatch, f64x8, prelude::*};

/// The values of `|u|` whose sums are held in registers together.
const GROUP: usize = 6;

type Row = [f64; SIDE];

/// A kernel's weights in the order in which the loop reads them.
#[derive(Default)]
pub(crate) struct Taps {
    /// For each group of `|u|`, the weights at each `|v|` up to the last that has any. Those on an axis are halved.
    groups: Vec<Vec<[f64; GROUP]>>,
}

impl Taps {
    pub fn set(&mut self, radius: usize, weight: impl Fn(usize, usize) -> f64) {
        self.groups.resize_with((radius + 1).div_ceil(GROUP), Vec::new);
        let half = |offset: usize| if offset == 0 { 0.5 } else { 1.0 };
        for (group, taps) in self.groups.iter_mut().enumerate() {
            let tap = |u: usize, v: usize| if u <= radius { weight(u, v) * half(u) * half(v) } else { 0.0 };
            taps.clear();
            taps.extend((0..=radius).map(|v| std::array::from_fn(|member| tap(group * GROUP + member, v))));
            taps.truncate(taps.iter().rposition(|taps| *taps != [0.0; GROUP]).map_or(0, |last| last + 1));
        }
    }
}

/// What a convolution runs over.
#[derive(Clone, Copy)]
pub(crate) struct Lattice<'a> {
    pub tiling: &'a Tiling,
    pub vectors: Vectors,
    pub radius: usize,
    /// The columns and rows of cells, if the edges are joined.
    pub torus: Option<[usize; 2]>,
}

/// The input laid out in upright strips one tile wide, with zeros around it, and room to work.
pub(crate) struct Canvas<'a> {
    lattice: Lattice<'a>,
    /// The tiles of the result.
    tiles: &'a [u32],
    /// The column of tiles of the first strip, and the row of cells at the foot of each.
    origin: [isize; 2],
    height: usize,
    strips: &'a mut [Row],
    /// The rows in which anything was painted.
    painted: Range<isize>,
    lines: &'a mut [Row],
    results: &'a mut [Row],
}

impl<'a> Canvas<'a> {
    /// Lays out `input` times `factors`, which has a block for every tile, ready to be convolved onto `tiles`.
    pub fn new(
        lattice: Lattice<'a>,
        (input, factors): (Patch, &[Block]),
        tiles: &'a [u32],
        scratch: &'a mut Vec<f64>,
    ) -> Self {
        let (positions, radius) = (lattice.tiling.positions(), lattice.radius as isize);
        let span = |tiles: &[u32], axis: usize| {
            let all = tiles.iter().map(|&tile| positions[tile as usize][axis] as isize);
            (all.clone().min().unwrap_or(0), all.max().map_or(0, |last| last + 1))
        };
        let (columns, rows, halo) = (span(tiles, 0), span(tiles, 1), lattice.halo() as isize);
        let given = if lattice.torus.is_some() { (isize::MIN, isize::MAX) } else { span(input.tiles, 0) };
        let origin = [given.0.max(columns.0 - halo), rows.0 * SIDE as isize - radius];
        let count = (given.1.min(columns.1 + halo) - origin[0]).max(0) as usize;
        let (width, height) =
            ((columns.1 - columns.0) as usize, (rows.1 - rows.0) as usize * SIDE + 2 * lattice.radius);
        let lines = lattice.lines() * (width + 2 * lattice.halo());
        let plain = lattice.torus.map_or(0, |[columns, rows]| columns * rows);
        let needed = (count * height + lines + width * SIDE + 1) * SIDE + plain;
        scratch.resize(scratch.len().max(needed), 0.0);
        let (plain, rest) = scratch.split_at_mut(plain);
        let aligned = rest.as_ptr().align_offset(size_of::<Row>()).min(SIDE);
        let (strips, rest) = rest[aligned..].as_chunks_mut().0.split_at_mut(count * height);
        let (lines, results) = rest.split_at_mut(lines);
        let mut canvas = Self { lattice, tiles, origin, height, strips, painted: 0..height as isize, lines, results };
        match lattice.torus {
            Some(size) => canvas.paint_torus(size, (input, factors), plain),
            None => canvas.paint(input, factors),
        }
        canvas
    }

    fn paint(&mut self, input: Patch, factors: &[Block]) {
        self.strips.fill([0.0; SIDE]);
        self.painted = self.height as isize..0;
        for (&tile, block) in input.tiles.iter().zip(input.blocks) {
            let [column, row] = self.lattice.tiling.positions()[tile as usize].map(|at| at as isize);
            let (strip, foot) = ((column - self.origin[0]) as usize, row * SIDE as isize - self.origin[1]);
            let (low, high) = (foot.max(0), (foot + SIDE as isize).min(self.height as isize));
            let Some(strip) = self.strips.chunks_exact_mut(self.height).nth(strip).filter(|_| low < high) else {
                continue;
            };
            self.painted = self.painted.start.min(low)..self.painted.end.max(high);
            let rows = block.0.iter().zip(&factors[tile as usize].0).skip((low - foot) as usize);
            let out = &mut strip[low as usize..high as usize];
            dispatch!(self.lattice.vectors.level(), simd => for (out, (row, factors)) in out.iter_mut().zip(rows) {
                (f64x8::load_array_ref(simd, row) * f64x8::load_array_ref(simd, factors)).store_array(out);
            });
        }
    }

    fn paint_torus(&mut self, [columns, rows]: [usize; 2], (input, factors): (Patch, &[Block]), plain: &mut [f64]) {
        plain.fill(0.0);
        for (&tile, block) in input.tiles.iter().zip(input.blocks) {
            let [left, foot] = self.lattice.tiling.positions()[tile as usize].map(|at| at * SIDE);
            for (y, x) in (0..SIDE.min(rows - foot)).flat_map(|y| (0..SIDE.min(columns - left)).map(move |x| (y, x))) {
                plain[(foot + y) * columns + left + x] = block.0[y][x] * factors[tile as usize].0[y][x];
            }
        }
        for (column, strip) in (self.origin[0]..).zip(self.strips.chunks_mut(self.height)) {
            let xs: [usize; SIDE] =
                std::array::from_fn(|x| (column * SIDE as isize + x as isize).rem_euclid(columns as isize) as usize);
            for (y, out) in (self.origin[1]..).zip(strip) {
                let row = &plain[y.rem_euclid(rows as isize) as usize * columns..];
                *out = xs.map(|x| row[x]);
            }
        }
    }

    /// Calls `visit` with the position in `tiles` of each tile of the result, and its block.
    pub fn convolve(&mut self, taps: &Taps, mut visit: impl FnMut(usize, &Block)) {
        let (positions, mut position, mut block) = (self.lattice.tiling.positions(), 0, Block::ZERO);
        let adjoin =
            |&a: &u32, &b: &u32| positions[b as usize] == [positions[a as usize][0] + 1, positions[a as usize][1]];
        for run in self.tiles.chunk_by(adjoin) {
            dispatch!(self.lattice.vectors.level(), simd => self.convolve_run(simd, taps, positions[run[0] as usize], run.len()));
            for rows in self.results.as_chunks::<SIDE>().0.iter().take(run.len()) {
                block.0 = *rows;
                visit(position, &block);
                position += 1;
            }
        }
    }

    /// Fills `results` for a run of adjoining tiles in one row.
    #[inline(always)]
    fn convolve_run<S: Simd>(&mut self, simd: S, taps: &Taps, [column, row]: [usize; 2], length: usize) {
        let (halo, height) = (self.lattice.halo(), self.height);
        let (stride, first) = (length + 2 * halo, column as isize - halo as isize - self.origin[0]);
        let groups = &taps.groups[..taps.groups.iter().rposition(|group| !group.is_empty()).map_or(0, |last| last + 1)];
        let lines = &mut self.lines[..groups.len() * GROUP * stride];
        lines.fill([0.0; SIDE]);
        let used = (groups.len() * GROUP).min(self.lattice.radius + 1);
        for y in 0..SIDE {
            let middle = (row * SIDE + y) as isize - self.origin[1];
            let (below, above) = (middle - self.painted.start, self.painted.end - 1 - middle);
            let (nearest, furthest) = ((-below).max(-above).max(0) as usize, (below.max(above) + 1).max(0) as usize);
            for (group, taps) in groups.iter().enumerate() {
                let end = furthest.min(taps.len());
                let (start, middle) = (nearest.min(end), middle as usize);
                // The strips that this group's offsets reach from the run, and where the first stands in a line.
                let spare = halo.saturating_sub(((group + 1) * GROUP - 1).div_ceil(SIDE)) as isize;
                let [from, to] = [first + spare, first + stride as isize - spare].map(|strip| strip.max(0) as usize);
                let strips = &self.strips[(from * height).min(self.strips.len())..(to * height).min(self.strips.len())];
                let (taps, mut at, mut foot) =
                    (&taps[start..end], group * GROUP * stride + (from as isize - first) as usize, 0);
                while foot < strips.len() {
                    let (above, below) = (&strips[foot + middle + start..], &strips[..foot + middle + 1 - start]);
                    for (member, sum) in fold(simd, taps, above, below).into_iter().enumerate() {
                        sum.store_array(&mut lines[at + member * stride]);
                    }
                    (at, foot) = (at + 1, foot + height);
                }
            }
            let lines = lines.as_flattened();
            for tile in 0..length {
                let (mut left, mut right) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
                let (mut behind, mut ahead) = ((halo + tile) * SIDE, (halo + tile) * SIDE);
                for _ in 0..used {
                    left += f64x8::from_slice(simd, &lines[behind..behind + SIDE]);
                    right += f64x8::from_slice(simd, &lines[ahead..ahead + SIDE]);
                    (behind, ahead) = (behind + stride * SIDE - 1, ahead + stride * SIDE + 1);
                }
                (left + right).store_array(&mut self.results[tile * SIDE + y]);
            }
        }
    }
}

/// For each member of a group, the sum over `v` of its weight times the rows `v` above and below.
#[inline(always)]
fn fold<S: Simd>(simd: S, taps: &[[f64; GROUP]], above: &[Row], below: &[Row]) -> [f64x8<S>; GROUP] {
    let mut sums = [f64x8::splat(simd, 0.0); GROUP];
    let (above, below) = (&above[..taps.len()], &below[below.len() - taps.len()..]);
    for ((taps, above), below) in taps.iter().zip(above).zip(below.iter().rev()) {
        let both = f64x8::load_array_ref(simd, above) + f64x8::load_array_ref(simd, below);
        for (sum, &tap) in sums.iter_mut().zip(taps) {
            *sum = both.mul_add(tap, *sum);
        }
    }
    sums
}

impl Lattice<'_> {
    /// The tiles that the kernel reaches on each side.
    fn halo(&self) -> usize {
        self.radius.div_ceil(SIDE)
    }

    fn lines(&self) -> usize {
        (self.radius + 1).next_multiple_of(GROUP)
    }
}
