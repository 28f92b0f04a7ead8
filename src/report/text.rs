//! A document for the terminal.

use console::{Alignment, measure_text_width, pad_str, style};

use super::document::{Block, Document, Table};

/// The document's text and tables. Colour is used only where standard output takes it.
pub(crate) fn render(document: &Document) -> String {
    let mut lines = vec![
        style(&document.title).dim().to_string(),
        style(&document.answer).bold().to_string(),
    ];
    let width = document
        .facts
        .iter()
        .map(|(label, _)| measure_text_width(label))
        .max()
        .unwrap_or(0);
    for (label, value) in &document.facts {
        lines.push(format!(
            "  {}  {value}",
            pad_str(label, width, Alignment::Left, None)
        ));
    }
    for block in &document.blocks {
        match block {
            Block::Note(note) => lines.extend([String::new(), note.clone()]),
            Block::Table(table) => lines.extend(table_lines(table)),
            Block::Chart(_) | Block::Ranking(_) | Block::Map(_) => {}
        }
    }
    if !document.warnings.is_empty() {
        lines.push(String::new());
    }
    for warning in &document.warnings {
        lines.push(format!("{} {warning}", style("warning:").yellow().bold()));
    }
    lines.join("\n") + "\n"
}

fn table_lines(table: &Table) -> Vec<String> {
    let all_rows = || std::iter::once(&table.header).chain(&table.rows);
    let widths: Vec<usize> = (0..table.header.len())
        .map(|column| {
            all_rows()
                .filter_map(|row| row.get(column))
                .map(|cell| measure_text_width(cell))
                .max()
                .unwrap_or(0)
        })
        .collect();
    let line = |row: &Vec<String>| {
        let cells: Vec<_> = row
            .iter()
            .zip(&widths)
            .map(|(cell, &width)| pad_str(cell, width, Alignment::Left, None))
            .collect();
        format!("  {}", cells.join("  ").trim_end())
    };
    let mut lines = vec![
        String::new(),
        style(&table.title).bold().to_string(),
        style(line(&table.header)).dim().to_string(),
    ];
    lines.extend(table.rows.iter().map(line));
    lines
}
