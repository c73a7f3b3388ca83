//! Colours that survive colour blindness, with dashes and symbols that survive printing in grey.

pub const INK: &str = "#1a1a1a";
pub const FAINT: &str = "#767676";
pub const GROUND: &str = "#ececec";
/// How many steps a scale of colours has.
pub const SHADES: usize = 48;

/// From the palette of Okabe and Ito.
const SERIES: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK];
const DASHES: [&str; 4] = ["none", "7 3", "2 3", "8 3 2 3"];
/// Outlines about the origin, as relative paths.
const SYMBOLS: [&str; 4] = [
    "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0z",
    "m-3.2-3.2h6.4v6.4h-6.4z",
    "m0-4.6 4.2 7.4h-8.4z",
    "m0-4.6 4.4 4.6-4.4 4.6-4.4-4.6z",
];
/// From pale yellow through green to deep blue, falling steadily in lightness.
const RAMP: [[f64; 3]; 6] =
    [[255., 252., 214.], [199., 233., 180.], [112., 198., 189.], [46., 160., 193.], [34., 94., 168.], [20., 38., 110.]];

pub fn colour(series: usize) -> &'static str {
    SERIES[series % SERIES.len()]
}

pub fn dashes(series: usize) -> &'static str {
    DASHES[series % DASHES.len()]
}

pub fn symbol(series: usize) -> &'static str {
    SYMBOLS[series % SYMBOLS.len()]
}

pub fn shade(step: usize) -> String {
    let along = (step as f64 + 0.5) / SHADES as f64 * (RAMP.len() - 1) as f64;
    let (from, to) = (RAMP[along as usize], RAMP[along as usize + 1]);
    let [red, green, blue] = [0, 1, 2].map(|at| (from[at] + along.fract() * (to[at] - from[at])).round() as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
