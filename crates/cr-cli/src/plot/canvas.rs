//! The few elements of SVG that figures need.

use std::fmt::Write;

use unicode_width::UnicodeWidthStr;

use super::Xy;
use super::palette::INK;

/// Text made safe for SVG and HTML, in content or in a quoted attribute.
pub fn escape(text: &str) -> String {
    let escaped = text
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;");
    escaped.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

/// About how wide a label is, in pixels.
pub fn width_of(text: &str) -> f64 {
    6.8 * text.width() as f64
}

/// Path data through points given in pixels.
pub fn through(points: impl IntoIterator<Item = Xy>) -> String {
    points.into_iter().fold(String::new(), |mut data, (x, y)| {
        let command = if data.is_empty() { 'M' } else { 'L' };
        _ = write!(data, "{command}{x:.1} {y:.1}");
        data
    })
}

/// An SVG document being written. Places are in pixels from its upper left corner.
pub struct Canvas(String);

impl Canvas {
    pub fn new((width, height): Xy, title: &str) -> Self {
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" width=\"{width:.0}\" height=\"{height:.0}\" \
             viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"Helvetica, Arial, 'Liberation Sans', sans-serif\" \
             font-size=\"12\" fill=\"{INK}\">\n<title>{}</title>\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n",
            escape(title)
        ))
    }

    /// Draws a line. `extra` holds further attributes.
    pub fn stroke(&mut self, data: &str, colour: &str, width: f64, extra: &str) {
        _ = writeln!(self.0, "<path d=\"{data}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width}\" {extra}/>");
    }

    pub fn fill(&mut self, data: &str, colour: &str, extra: &str) {
        _ = writeln!(self.0, "<path d=\"{data}\" fill=\"{colour}\" {extra}/>");
    }

    /// Writes text whose `start`, `middle` or `end` is at a place.
    pub fn text(&mut self, (x, y): Xy, anchor: &str, text: &str) {
        _ = writeln!(self.0, "<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{}</text>", escape(text));
    }

    /// Writes the title of an axis, turned by so many degrees about its middle.
    pub fn title(&mut self, (x, y): Xy, degrees: i32, text: &str) {
        let place = format!("transform=\"translate({x:.1} {y:.1}) rotate({degrees})\"");
        _ = writeln!(self.0, "<text {place} text-anchor=\"middle\" font-size=\"13.5\">{}</text>", escape(text));
    }

    /// Draws only within a rectangle. A nested document needs no identifier, which could clash within a page.
    pub fn clipped(&mut self, (x, y): Xy, (width, height): Xy, draw: impl FnOnce(&mut Self)) {
        let place = format!("x=\"{x:.0}\" y=\"{y:.0}\" width=\"{width:.0}\" height=\"{height:.0}\"");
        _ = writeln!(self.0, "<svg {place} viewBox=\"{x:.0} {y:.0} {width:.0} {height:.0}\" overflow=\"hidden\">");
        draw(self);
        self.0.push_str("</svg>\n");
    }

    pub fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}
