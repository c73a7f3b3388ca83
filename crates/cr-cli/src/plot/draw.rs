//! Laying a figure out, and drawing its marks.

use std::fmt::Write;

use super::axis::Range;
use super::canvas::{Canvas, through, width_of};
use super::palette::{self, FAINT, GROUND, INK, SHADES};
use super::{Figure, Interval, Mark, Xy};

const CHART: Xy = (370.0, 240.0);
const MAP: Xy = (500.0, 460.0);
const LEGEND_ROW: f64 = 18.0;
const SOLID: &str = "shape-rendering=\"crispEdges\"";

/// The rectangle of the axes, in pixels, and what it stands for.
struct Frame {
    corner: Xy,
    size: Xy,
    x: Range,
    y: Range,
}

impl Frame {
    fn at(&self, (x, y): Xy) -> Xy {
        let (across, up) = (self.x.share(x).clamp(-9.0, 9.0), self.y.share(y).clamp(-9.0, 9.0));
        (self.corner.0 + across * self.size.0, self.corner.1 + (1.0 - up) * self.size.1)
    }

    fn right(&self) -> f64 {
        self.corner.0 + self.size.0
    }

    fn bottom(&self) -> f64 {
        self.corner.1 + self.size.1
    }
}

pub(super) fn draw(figure: &Figure) -> String {
    let (x, y, size) = ranges(figure);
    let is_far = figure.is_map && [x.low, x.high, y.low, y.high].iter().any(|end| end.abs() >= 20_000.0);
    let (unit, suffix) = if is_far { (1000.0, " (km)") } else { (1.0, if figure.is_map { " (m)" } else { "" }) };
    let (x_label, y_label) = (format!("{}{suffix}", figure.x_label), format!("{}{suffix}", figure.y_label));
    let y_ticks = y.ticks(size.1 / if figure.is_map { 62.0 } else { 34.0 }, unit);
    let x_ticks = if figure.categories.is_empty() {
        x.ticks(size.0 / if figure.is_map { 62.0 } else { 50.0 }, unit)
    } else {
        thinned(&figure.categories, size.0)
    };
    let left = 36.0 + widest(&y_ticks).max(20.0).round();
    let legend = legend_places(figure, size.0.max(300.0));
    let top = 12.0 + legend.last().map_or(0.0, |(_, (_, row))| row + LEGEND_ROW + 2.0);
    let frame = Frame { corner: (left, top), size, x, y };
    let scale = figure.marks.iter().find_map(|(_, mark)| match mark {
        Mark::Cells { values, .. } if !values.is_empty() => Some(Range::of(values.iter().copied())),
        _ => None,
    });
    let right = scale.map_or(20.0, |scale| 66.0 + widest(&scale.ticks(6.0, 1.0)));
    let width = (frame.right() + right).max(if legend.is_empty() { 0.0 } else { left + 310.0 });

    let mut canvas =
        Canvas::new((width, frame.bottom() + 48.0), &format!("{} {y_label} by {x_label}", figure.value_label));
    let sideways = figure.marks.iter().filter(|(_, mark)| matches!(mark, Mark::Intervals(..))).count();
    let gap =
        figure.categories.windows(2).map(|pair| (pair[1].0 - pair[0].0) / x.span() * size.0).fold(size.0, f64::min);
    let dodge = if figure.categories.is_empty() { 0.0 } else { (0.6 * gap / sideways as f64).min(11.0) };
    let margin = if figure.is_map { 0.0 } else { 5.0 };
    canvas.clipped((left, top - margin), (size.0 + margin, size.1 + 2.0 * margin), |canvas| {
        for (_, mark) in &figure.marks {
            draw_mark(canvas, &frame, mark, |series| dodge * (series as f64 - (sideways as f64 - 1.0) / 2.0));
        }
    });
    draw_axes(&mut canvas, &frame, (&x_ticks, &y_ticks), figure.is_map);
    canvas.title((left + size.0 / 2.0, frame.bottom() + 39.0), 0, &x_label);
    canvas.title((17.0, top + size.1 / 2.0), -90, &y_label);
    for ((label, mark), (across, down)) in legend {
        draw_key(&mut canvas, mark, (left + across + 11.0, 14.0 + down));
        canvas.text((left + across + 27.0, 18.0 + down), "start", label);
    }
    scale.into_iter().for_each(|scale| draw_scale(&mut canvas, &frame, scale, &figure.value_label));
    canvas.finish()
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| width_of(label)).fold(0.0, f64::max)
}

/// As many of the labels as fit side by side.
fn thinned(categories: &[(f64, String)], room: f64) -> Vec<(f64, String)> {
    let every = ((widest(categories) + 6.0) * categories.len() as f64 / room).ceil().max(1.0) as usize;
    let label = |at: usize, text: &String| if at.is_multiple_of(every) { text.clone() } else { String::new() };
    categories.iter().enumerate().map(|(at, (x, text))| (*x, label(at, text))).collect()
}

/// The ranges of the two axes, and their lengths in pixels.
fn ranges(figure: &Figure) -> (Range, Range, Xy) {
    let (mut places, mut limits, mut pad): (Vec<Xy>, Vec<f64>, f64) = (Vec::new(), Vec::new(), 0.0);
    for (_, mark) in &figure.marks {
        match mark {
            Mark::Curve(_, points) | Mark::Intervals(_, points) => {
                places.extend(points.iter().map(|point| (point.x, point.y)));
                limits.extend(points.iter().filter_map(|point| point.limits).flat_map(<[f64; 2]>::from));
            }
            Mark::Segments(_, segments) => places.extend(segments.iter().flat_map(|&(from, to)| [from, to])),
            Mark::Crosses(crosses) => places.extend(crosses),
            Mark::Cells { middles, side, .. } => {
                places.extend(middles);
                pad = pad.max(side / 2.0);
            }
            Mark::Level(y) => places.push((f64::NAN, *y)),
            Mark::Upright(x) => places.push((*x, f64::NAN)),
        }
    }
    let x = Range::of(places.iter().map(|place| place.0).chain(figure.categories.iter().map(|(x, _)| *x)));
    let values = || places.iter().map(|place| place.1).chain(figure.from_zero.then_some(0.0));
    let y = Range::of(values());
    if figure.is_map {
        let longer = x.span().max(y.span());
        let widen = |range: Range| range.widened(pad + (0.02 * longer).max((0.3 * longer - range.span()) / 2.0));
        let (x, y) = (widen(x), widen(y));
        let pixels = (MAP.0 / x.span()).min(MAP.1 / y.span());
        return (x, y, ((x.span() * pixels).round(), (y.span() * pixels).round()));
    }
    // A limit that is far beyond every estimate runs off the figure, and does not flatten the rest.
    let reach = y.widened(3.0 * y.span().max(y.low.abs()).max(y.high.abs()));
    let y = Range::of(values().chain(limits.into_iter().map(|limit| limit.clamp(reach.low, reach.high)))).rounded(7.0);
    let has_symbols = figure.marks.iter().any(|(_, mark)| matches!(mark, Mark::Intervals(..)));
    let margin = match figure.categories.len() {
        0 => 0.04 * f64::from(has_symbols),
        count => 0.5 / (count as f64 - 1.0).max(1.0),
    };
    (x.widened(margin * x.span()), y, CHART)
}

/// A label with its mark, and its place in the legend.
type Entry<'a> = (&'a (String, Mark), Xy);

/// An entry for the first mark of each label.
fn legend_places(figure: &Figure, room: f64) -> Vec<Entry<'_>> {
    let (mut places, mut next): (Vec<Entry<'_>>, Xy) = (Vec::new(), (0.0, 0.0));
    for entry in figure.marks.iter().filter(|(label, _)| !label.is_empty()) {
        if places.iter().all(|(known, _)| known.0 != entry.0) {
            let width = 0.85 * width_of(&entry.0) + 46.0;
            if next.0 > 0.0 && next.0 + width > room + 24.0 {
                next = (0.0, next.1 + LEGEND_ROW);
            }
            places.push((entry, next));
            next.0 += width;
        }
    }
    places
}

type Ticks<'a> = &'a [(f64, String)];

fn draw_axes(canvas: &mut Canvas, frame: &Frame, (x_ticks, y_ticks): (Ticks, Ticks), is_boxed: bool) {
    let ((left, top), right, bottom) = (frame.corner, frame.right(), frame.bottom());
    let mut data =
        format!("M{left} {top}V{bottom}H{right}{}", if is_boxed { format!("V{top}z") } else { String::new() });
    for (value, label) in x_ticks {
        let x = frame.at((*value, 0.0)).0;
        _ = write!(data, "M{x:.1} {bottom}v5");
        canvas.text((x, bottom + 19.0), "middle", label);
    }
    for (value, label) in y_ticks {
        let y = frame.at((0.0, *value)).1;
        _ = write!(data, "M{left} {y:.1}h-5");
        canvas.text((left - 8.0, y + 4.2), "end", label);
    }
    canvas.stroke(&data, INK, 1.0, "stroke-linecap=\"square\"");
}

fn draw_mark(canvas: &mut Canvas, frame: &Frame, mark: &Mark, shift: impl Fn(usize) -> f64) {
    let dashed = "stroke-dasharray=\"4 4\"";
    match mark {
        Mark::Curve(series, points) => {
            for run in points.split(|point| point.limits.is_none()).filter(|run| run.len() > 1) {
                let edge = |point: &Interval, upper: bool| {
                    point.limits.map(|(low, high)| frame.at((point.x, if upper { high } else { low })))
                };
                let outline = run
                    .iter()
                    .filter_map(|point| edge(point, true))
                    .chain(run.iter().rev().filter_map(|point| edge(point, false)));
                canvas.fill(&through(outline), palette::colour(*series), "fill-opacity=\"0.16\"");
            }
            draw_line(canvas, *series, &through(points.iter().map(|point| frame.at((point.x, point.y)))));
        }
        Mark::Intervals(series, points) => {
            let at = |x: f64, y: f64| (frame.at((x, y)).0 + shift(*series), frame.at((x, y)).1);
            let bars = points
                .iter()
                .filter_map(|point| point.limits.map(|(low, high)| through([at(point.x, low), at(point.x, high)])));
            canvas.stroke(&bars.collect::<String>(), palette::colour(*series), 1.5, "");
            draw_symbols(canvas, *series, points.iter().map(|point| at(point.x, point.y)));
        }
        Mark::Segments(series, segments) => {
            let data: String = segments.iter().map(|&(from, to)| through([frame.at(from), frame.at(to)])).collect();
            let width = if segments.len() > 300 { 0.8 } else { 1.2 };
            canvas.stroke(&data, palette::colour(*series), width, "stroke-opacity=\"0.75\" stroke-linecap=\"round\"");
        }
        Mark::Crosses(places) => draw_crosses(
            canvas,
            places.iter().map(|&place| frame.at(place)),
            if places.len() > 400 { 1.3 } else { 2.6 },
        ),
        Mark::Cells { middles, side, values } => draw_cells(canvas, frame, middles, *side, values),
        Mark::Level(y) => {
            canvas.stroke(&through([frame.x.low, frame.x.high].map(|x| frame.at((x, *y)))), FAINT, 1.0, dashed)
        }
        Mark::Upright(x) => {
            canvas.stroke(&through([frame.y.low, frame.y.high].map(|y| frame.at((*x, y)))), FAINT, 1.0, dashed)
        }
    }
}

fn draw_line(canvas: &mut Canvas, series: usize, data: &str) {
    let style = format!("stroke-linejoin=\"round\" stroke-dasharray=\"{}\"", palette::dashes(series));
    canvas.stroke(data, palette::colour(series), 1.8, &style);
}

fn draw_symbols(canvas: &mut Canvas, series: usize, places: impl Iterator<Item = Xy>) {
    let data: String = places.map(|place| through([place]) + palette::symbol(series)).collect();
    canvas.fill(&data, palette::colour(series), "stroke=\"#fff\" stroke-width=\"0.6\"");
}

/// Crosses with a pale edge, which shows them on dark cells.
fn draw_crosses(canvas: &mut Canvas, places: impl Iterator<Item = Xy>, arm: f64) {
    let data: String =
        places.map(|(x, y)| format!("M{:.1} {y:.1}h{1}M{x:.1} {2:.1}v{1}", x - arm, 2.0 * arm, y - arm)).collect();
    canvas.stroke(&data, "#fff", 0.9 * arm, "stroke-opacity=\"0.7\" stroke-linecap=\"round\"");
    canvas.stroke(&data, INK, 0.4 * arm, "");
}

/// One path for each shade, in which neighbours along a row are one rectangle.
fn draw_cells(canvas: &mut Canvas, frame: &Frame, middles: &[Xy], side: f64, values: &[f64]) {
    let scale = Range::of(values.iter().copied());
    let step = |value: &f64| ((scale.share(*value) * SHADES as f64) as usize).min(SHADES - 1);
    let shade = |cell: usize| values.get(cell).filter(|value| value.is_finite()).map(step);
    let mut cells: Vec<(Option<usize>, Xy)> =
        middles.iter().enumerate().map(|(cell, &middle)| (shade(cell), middle)).collect();
    cells.sort_by(|(a, first), (b, second)| {
        a.cmp(b).then(first.1.total_cmp(&second.1)).then(first.0.total_cmp(&second.0))
    });
    for alike in cells.chunk_by(|a, b| a.0 == b.0) {
        let mut data = String::new();
        for run in alike.chunk_by(|(_, a), (_, b)| a.1 == b.1 && b.0 - a.0 < 1.1 * side) {
            let (first, last) = (run[0].1, run[run.len() - 1].1);
            let (from, to) = (
                frame.at((first.0 - side / 2.0, first.1 + side / 2.0)),
                frame.at((last.0 + side / 2.0, last.1 - side / 2.0)),
            );
            _ = write!(data, "M{:.1} {:.1}H{:.1}V{:.1}H{0:.1}z", from.0, from.1, to.0 + 0.2, to.1 + 0.2);
        }
        canvas.fill(&data, &alike[0].0.map_or(GROUND.to_owned(), palette::shade), SOLID);
    }
}

fn draw_key(canvas: &mut Canvas, mark: &Mark, (x, y): Xy) {
    let line = through([(x - 11.0, y), (x + 11.0, y)]);
    match mark {
        Mark::Curve(series, _) => draw_line(canvas, *series, &line),
        Mark::Segments(series, _) => canvas.stroke(&line, palette::colour(*series), 1.5, ""),
        Mark::Intervals(series, _) => draw_symbols(canvas, *series, [(x + 5.0, y)].into_iter()),
        Mark::Crosses(_) => draw_crosses(canvas, [(x + 5.0, y)].into_iter(), 3.2),
        _ => canvas.fill(&format!("M{} {}h12v12h-12z", x - 1.0, y - 6.0), GROUND, ""),
    }
}

fn draw_scale(canvas: &mut Canvas, frame: &Frame, scale: Range, label: &str) {
    let (left, height) = (frame.right() + 16.0, frame.size.1.min(260.0));
    let bottom = frame.corner.1 + (frame.size.1 + height) / 2.0;
    for step in 0..SHADES {
        let rest = height * (1.0 - step as f64 / SHADES as f64);
        canvas.fill(&format!("M{left} {}h13v{rest:.1}h-13z", bottom - height), &palette::shade(step), SOLID);
    }
    let (mut outline, ticks) = (format!("M{left} {bottom}h13v-{height}h-13z"), scale.ticks(6.0, 1.0));
    for (value, text) in &ticks {
        let y = bottom - scale.share(*value) * height;
        _ = write!(outline, "M{} {y:.1}h4", left + 13.0);
        canvas.text((left + 20.0, y + 4.2), "start", text);
    }
    canvas.stroke(&outline, INK, 0.7, "");
    canvas.title((left + 39.0 + widest(&ticks), bottom - height / 2.0), -90, label);
}
