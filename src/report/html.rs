//! A document as one HTML file, which needs no network and runs no script.

use html_escape::encode_text;

use super::{Block, Document, Table};

const STYLE: &str = include_str!("report.css");

/// A table of up to this many characters across may stand beside another block.
const HALF_PAGE: usize = 72;

/// `figures` has the SVG of each block that is a picture, in the blocks' order.
pub(super) fn render(document: &Document, figures: &[String]) -> String {
    let (title, answer) = (encode_text(&document.title), prose(&document.answer));
    let mut page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n\
         <header>\n<h1>{title}</h1>\n<p class=\"answer\">{answer}</p>\n"
    );
    for warning in &document.warnings {
        page += &format!(
            "<p class=\"warning\"><strong>Warning:</strong> {}</p>\n",
            prose(warning)
        );
    }
    page += &definitions(&document.facts, prose);
    page += "</header>\n<main>\n";
    let mut figures = figures.iter();
    for block in &document.blocks {
        page += &match block {
            Block::Note(note) => format!("<p class=\"note\">{}</p>\n", prose(note)),
            Block::Table(content) => table(content),
            _ => format!(
                "<figure>\n{}</figure>\n",
                figures.next().map_or("", String::as_str)
            ),
        };
    }
    page += "</main>\n<footer>\n<h2>To repeat this run</h2>\n";
    page += &definitions(&document.provenance, |value| {
        format!("<code>{}</code>", encode_text(value))
    });
    page + "</footer>\n</body>\n</html>\n"
}

/// Text, with what stands between backticks set as code.
fn prose(text: &str) -> String {
    let text = encode_text(text);
    if text.matches('`').count() % 2 == 1 {
        return text.into_owned();
    }
    let part = |(index, part): (usize, &str)| match index % 2 {
        0 => part.to_owned(),
        _ => format!("<code>{part}</code>"),
    };
    text.split('`').enumerate().map(part).collect()
}

fn definitions(entries: &[(String, String)], markup: fn(&str) -> String) -> String {
    let entry = |(label, value): &(String, String)| {
        format!(
            "<dt>{}</dt><dd>{}</dd>\n",
            encode_text(label),
            markup(value)
        )
    };
    format!(
        "<dl>\n{}</dl>\n",
        entries.iter().map(entry).collect::<String>()
    )
}

fn table(table: &Table) -> String {
    let is_numeric = |column: usize| {
        let mut cells = table.rows.iter().filter_map(|row| row.get(column));
        column > 0 && cells.all(|cell| is_number(cell))
    };
    let numeric: Vec<bool> = (0..table.header.len()).map(is_numeric).collect();
    let row = |tag: &str, cells: &[String]| {
        let cell = |(cell, &is_numeric): (&String, &bool)| {
            let class = if is_numeric { " class=\"number\"" } else { "" };
            format!("<{tag}{class}>{}</{tag}>", prose(cell))
        };
        format!(
            "<tr>{}</tr>\n",
            cells.iter().zip(&numeric).map(cell).collect::<String>()
        )
    };
    let width = |column: usize| {
        let cells = table
            .rows
            .iter()
            .chain([&table.header])
            .filter_map(|row| row.get(column));
        3 + cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let is_narrow = (0..table.header.len()).map(width).sum::<usize>() <= HALF_PAGE;
    let class = if is_narrow { " class=\"half\"" } else { "" };
    format!(
        "<section{class}>\n<h2>{}</h2>\n<table>\n<thead>{}</thead>\n<tbody>\n{}</tbody>\n</table>\n</section>\n",
        prose(&table.title),
        row("th", &table.header),
        table
            .rows
            .iter()
            .map(|cells| row("td", cells))
            .collect::<String>()
    )
}

/// Whether a cell is short and starts as a number does, or is left blank.
fn is_number(cell: &str) -> bool {
    let digits = cell.trim_start_matches(['+', '-', '±', '<', '>', '~', ' ']);
    cell.len() <= 24
        && digits
            .chars()
            .next()
            .is_none_or(|first| first.is_ascii_digit())
}
