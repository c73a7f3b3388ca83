//! A report as one page, which may load nothing and run nothing.

use std::fmt::Write;

use super::{Content, Exhibit, Report};
use crate::plot::escape;
use crate::table::Table;

pub(super) fn page(report: &Report) -> String {
    let title = escape(&report.title);
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'; img-src data:\">\n\
         <link rel=\"icon\" href=\"data:,\">\n<title>{title}</title>\n<style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<dl>\n",
        include_str!("style.css")
    );
    for (label, text) in &report.facts {
        page.extend((!label.is_empty()).then(|| format!("<dt>{label}</dt>")));
        _ = writeln!(page, "<dd>{}</dd>", escape(text));
    }
    page += "</dl>\n";
    if !report.warnings.is_empty() {
        let items: String = report.warnings.iter().map(|warning| format!("<li>{}</li>\n", sentence(warning))).collect();
        _ = writeln!(page, "<aside>\n<h2>Warnings</h2>\n<ul>\n{items}</ul>\n</aside>");
    }
    let (mut tables, mut figures) = (0, 0);
    for (heading, exhibits) in &report.sections {
        _ = writeln!(page, "<h2>{heading}</h2>\n<section>");
        for exhibit in exhibits {
            _ = match &exhibit.content {
                Content::Table(table) => {
                    tables += 1;
                    writeln!(
                        page,
                        "<figure class=\"table\">\n{}{}</figure>",
                        caption(exhibit, "Table", tables),
                        html_table(table)
                    )
                }
                Content::Svg(svg) => {
                    figures += 1;
                    writeln!(page, "<figure class=\"plot\">\n{svg}{}</figure>", caption(exhibit, "Figure", figures))
                }
            };
        }
        page += "</section>\n";
    }
    page + concat!("<footer>Made by cr ", env!("CARGO_PKG_VERSION"), ".</footer>\n</body>\n</html>\n")
}

/// A message with its `names` set as code.
fn sentence(message: &str) -> String {
    let part =
        |(at, part): (usize, &str)| if at % 2 == 1 { format!("<code>{}</code>", escape(part)) } else { escape(part) };
    message.split('`').enumerate().map(part).collect()
}

/// The caption, with a link that saves the exhibit as a file.
fn caption(exhibit: &Exhibit, kind: &str, number: usize) -> String {
    let (name, text) = exhibit.file();
    let (media, format) = if kind == "Table" { ("text/csv", "CSV") } else { ("image/svg+xml", "SVG") };
    let mut link = format!("data:{media};charset=utf-8,");
    for byte in text.bytes() {
        match byte {
            b'0'..=b'9' | b'a'..=b'z' | b'A'..=b'Z' | b'.' | b'-' | b',' | b'=' | b'/' | b' ' => link.push(byte.into()),
            _ => _ = write!(link, "%{byte:02X}"),
        }
    }
    let (words, name) = (escape(&exhibit.caption), escape(&name));
    format!(
        "<figcaption><b>{kind} {number}.</b> {words} <a download=\"{name}\" href=\"{link}\">{format}</a></figcaption>\n"
    )
}

fn html_table(table: &Table) -> String {
    let columns = table.columns();
    let class = |is_numeric: bool| if is_numeric { " class=\"n\"" } else { "" };
    let mut html = "<div><table>\n<thead><tr>".to_owned();
    html.extend(
        columns.iter().map(|column| format!("<th{}>{}</th>", class(column.is_numeric), escape(&column.heading))),
    );
    html += "</tr></thead>\n<tbody>\n";
    let columns: Vec<_> = columns.into_iter().map(|column| column.aligned('\u{2008}', '\u{2007}')).collect();
    for row in 0..columns.first().map_or(0, |column| column.cells.len()) {
        html += "<tr>";
        for column in &columns {
            let cell =
                if column.is_numeric { column.cells[row].replace('-', "−") } else { column.cells[row].clone() };
            _ = write!(html, "<td{}>{}</td>", class(column.is_numeric), escape(&cell));
        }
        html += "</tr>\n";
    }
    html + "</tbody>\n</table></div>\n"
}
