//! Figures as SVG, plain enough for a journal: no script, no link and no embedded font.

mod axis;
mod canvas;
mod draw;
mod palette;

pub use canvas::escape;

/// A place on a figure, in the units of its axes.
pub type Xy = (f64, f64);

/// A value at `x`, and its limits if it has any.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub x: f64,
    pub y: f64,
    pub limits: Option<(f64, f64)>,
}

/// Something drawn. A number is its series, which sets its colour, dashes and symbol.
enum Mark {
    Curve(usize, Vec<Interval>),
    Intervals(usize, Vec<Interval>),
    Segments(usize, Vec<(Xy, Xy)>),
    Crosses(Vec<Xy>),
    /// Square cells, grey if they have no values.
    Cells {
        middles: Vec<Xy>,
        side: f64,
        values: Vec<f64>,
    },
    Level(f64),
    Upright(f64),
}

/// A figure with one pair of axes. Marks with one label share a style and a line of the legend; an empty label has none.
#[derive(Default)]
#[must_use]
pub struct Figure {
    x_label: String,
    y_label: String,
    /// The title of the scale of colours.
    value_label: String,
    marks: Vec<(String, Mark)>,
    series: Vec<String>,
    categories: Vec<(f64, String)>,
    from_zero: bool,
    is_map: bool,
}

impl Figure {
    pub fn new(x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self { x_label: x_label.into(), y_label: y_label.into(), ..Self::default() }
    }

    /// A figure whose axes are in metres, at one scale.
    pub fn map() -> Self {
        Self { is_map: true, ..Self::new("Easting", "Northing") }
    }

    /// Makes the vertical axis start at 0.
    pub fn with_zero(self) -> Self {
        Self { from_zero: true, ..self }
    }

    /// Labels the horizontal axis at these places only.
    pub fn categories(self, categories: Vec<(f64, String)>) -> Self {
        Self { categories, ..self }
    }

    /// A line, with a band where it has limits.
    pub fn curve(self, label: &str, points: Vec<Interval>) -> Self {
        self.styled(label, |series| Mark::Curve(series, finite(points)))
    }

    /// A line through points.
    pub fn line(self, label: &str, points: impl IntoIterator<Item = Xy>) -> Self {
        self.curve(label, bare(points))
    }

    /// Symbols, with bars where they have limits. Those of several series are set side by side at each category.
    pub fn intervals(self, label: &str, points: Vec<Interval>) -> Self {
        self.styled(label, |series| Mark::Intervals(series, finite(points)))
    }

    /// Symbols alone.
    pub fn points(self, label: &str, points: impl IntoIterator<Item = Xy>) -> Self {
        self.intervals(label, bare(points))
    }

    /// Thin lines, each between two places.
    pub fn segments(self, label: &str, segments: Vec<(Xy, Xy)>) -> Self {
        if segments.is_empty() { self } else { self.styled(label, |series| Mark::Segments(series, segments)) }
    }

    /// Small crosses, as for detectors.
    pub fn crosses(self, label: &str, places: Vec<Xy>) -> Self {
        self.with(label, Mark::Crosses(places))
    }

    /// Square cells coloured by their values, or grey if there are none.
    pub fn cells(self, label: &str, middles: Vec<Xy>, side: f64, values: Vec<f64>) -> Self {
        let (in_legend, value_label) = if values.is_empty() { (label, String::new()) } else { ("", label.to_owned()) };
        Self { value_label, ..self }.with(in_legend, Mark::Cells { middles, side, values })
    }

    /// A dashed horizontal line.
    pub fn level(self, y: f64) -> Self {
        self.with("", Mark::Level(y))
    }

    /// A dashed vertical line.
    pub fn upright(self, x: f64) -> Self {
        self.with("", Mark::Upright(x))
    }

    /// The figure as an SVG document, which can also stand inside HTML.
    pub fn svg(&self) -> String {
        draw::draw(self)
    }

    fn styled(mut self, label: &str, mark: impl FnOnce(usize) -> Mark) -> Self {
        let series = self.series.iter().position(|known| known == label).unwrap_or(self.series.len());
        self.series.extend((series == self.series.len()).then(|| label.to_owned()));
        self.with(label, mark(series))
    }

    fn with(mut self, label: &str, mark: Mark) -> Self {
        self.marks.push((label.to_owned(), mark));
        self
    }
}

fn bare(points: impl IntoIterator<Item = Xy>) -> Vec<Interval> {
    points.into_iter().map(|(x, y)| Interval { x, y, limits: None }).collect()
}

fn finite(mut points: Vec<Interval>) -> Vec<Interval> {
    points.retain(|point| point.x.is_finite() && point.y.is_finite());
    points
        .iter_mut()
        .for_each(|point| point.limits = point.limits.filter(|(low, high)| low.is_finite() && high.is_finite()));
    points
}
