//! A report as a Markdown table.

use warpline_report::numbers::significant;

use crate::figures::{Figure, Spread};
use crate::report::Report;

/// The columns before the figures, which hold names.
const NAMES: [&str; 2] = ["case", "run"];

pub fn markdown(report: &Report) -> String {
    let (columns, _) = Figure::of(report.experiment);
    let headings = NAMES.into_iter().chain(columns.iter().map(|figure| figure.heading()));
    let mut rows: Vec<Vec<String>> = vec![headings.map(str::to_owned).collect()];
    for case in &report.cases {
        for run in &case.runs {
            let names = [&case.name, &run.label].map(|name| name.replace('|', "\\|"));
            let figures = columns.iter().map(|figure| {
                run.figures.get(figure).map(|&spread| cell(*figure, spread)).unwrap_or_default()
            });
            rows.push(names.into_iter().chain(figures).collect());
        }
    }
    format!("## {}\n\n{}\n\n{}", report.experiment, preamble(report), aligned(rows))
}

fn preamble(report: &Report) -> String {
    let Report { version, cpus, pairs, .. } = report;
    let processor = report.processor.as_deref().unwrap_or("an unknown processor");
    let caveat =
        if report.optimized { "" } else { " This is a debug build: its times mean nothing." };
    format!(
        "Warpline {version} on {processor}. CPUs: {cpus}. Rounds: {pairs}. \
         Medians, with the least and the greatest in brackets.{caveat}"
    )
}

fn cell(figure: Figure, Spread { median, min, max }: Spread) -> String {
    let [median, min, max] = [median, min, max].map(|value| significant(value, 3));
    if figure.is_ratio() && min != max { format!("{median} ({min}–{max})") } else { median }
}

/// Pads the cells, so that the table reads well in a terminal too.
fn aligned(mut rows: Vec<Vec<String>>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..rows[0].len()).filter_map(width).collect();
    rows.insert(1, widths.iter().map(|&width| "-".repeat(width)).collect());
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("| {cell:width$} "));
        cells.collect::<String>() + "|\n"
    };
    rows.iter().map(line).collect()
}
