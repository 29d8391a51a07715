//! Reading Coxian and general phase-type distributions.

use std::sync::Arc;

use super::times::{choice, instead, items, positive, probability};
use super::tree::{Fault, Kind, Value};
use crate::queueing::distribution::{Choice, Distribution, PhaseType, Shape};

/// Finding the mean takes time in the cube of the number of phases.
const MAX_PHASES: usize = 200;

/// The most phases that one draw passes on average, which bounds its cost.
const MAX_STEPS: f64 = 1e6;

/// A row whose sum is this close to 0, relative to its rate, has no exit. Files round their rates.
const ROW_TOLERANCE: f64 = 1e-9;

pub(super) fn coxian(table: &Value) -> Result<Distribution, Fault> {
    let means = match instead(table, "rates", &["means"])? {
        Some(rates) => items(rates, |rate| positive(rate).map(f64::recip))?,
        None => items(table.require("means")?, positive)?,
    };
    let list = table.require("exits")?;
    let exits = list.list()?.iter().map(probability).collect::<Result<Vec<_>, _>>()?;
    if exits.len() + 1 != means.len() {
        let fault = list.spot.fault(format!("expected {} `exits`", means.len() - 1));
        return Err(fault.hint("give the probability of leaving after each phase but the last"));
    }
    let (mut mean, mut reached, mut phases) = (0.0, 1.0, Vec::new());
    for (index, (own, exit)) in means.into_iter().zip(exits.into_iter().chain([1.0])).enumerate() {
        mean += reached * own;
        reached *= 1.0 - exit;
        phases.push((own, Choice::new(&[(exit, None), (1.0 - exit, Some(index + 1))])));
    }
    Ok(distribution(PhaseType { first: Choice::uniform([Some(0)]), phases }, mean))
}

pub(super) fn phase_type(table: &Value) -> Result<Distribution, Fault> {
    let (initial, matrix) = (table.require("initial")?, table.require("matrix")?);
    let first: Vec<_> = items(initial, probability)?.into_iter().zip((0..).map(Some)).collect();
    let count = first.len();
    if count > MAX_PHASES {
        return Err(initial.spot.fault(format!("there may be at most {MAX_PHASES} phases")));
    }
    if matrix.list()?.len() != count {
        return Err(matrix.spot.fault(format!("expected {count} rows, one for each of `initial`")));
    }
    let rows = matrix.list()?.iter().enumerate();
    let phases = rows.map(|(index, row)| phase(row, index, count)).collect::<Result<_, _>>()?;
    let chain = PhaseType { first: choice(&first, initial.spot)?, phases };
    let visits = mean_visits(&chain).filter(|visits| visits.iter().sum::<f64>() <= MAX_STEPS);
    let visits = visits.ok_or_else(|| {
        let fault = matrix.spot.fault("the phases never end, or take over a million steps to");
        fault.hint("a row's sum is minus its rate of exit, and every phase must lead to an exit")
    })?;
    let mean = visits.iter().zip(&chain.phases).map(|(visits, (mean, _))| visits * mean).sum();
    Ok(distribution(chain, mean))
}

fn distribution(chain: PhaseType, mean: f64) -> Distribution {
    Distribution { shape: Shape::PhaseType(Arc::new(chain)), mean, least: 0.0 }
}

/// The mean time of the phase `index`, and what follows it, from its row of the sub-generator.
fn phase(row: &Value, index: usize, count: usize) -> Result<(f64, Choice<Option<usize>>), Fault> {
    let cells = row.list()?;
    if cells.len() != count {
        return Err(row.spot.fault(format!("expected {count} rates in the row")));
    }
    let total = match cells[index].kind {
        Kind::Number(rate) if (1e-15..=1e15).contains(&-rate) => -rate,
        _ => return Err(cells[index].expected("a negative rate on the diagonal")),
    };
    let mut next = Vec::new();
    for (to, cell) in cells.iter().enumerate().filter(|&(to, _)| to != index) {
        next.push((cell.number("a rate of 0 or more", |r| (0.0..=1e15).contains(&r))?, Some(to)));
    }
    let exit = total - next.iter().map(|(rate, _)| rate).sum::<f64>();
    if exit < -ROW_TOLERANCE * total {
        return Err(row.spot.fault("the row's sum must not be positive"));
    }
    next.push((if exit > ROW_TOLERANCE * total { exit } else { 0.0 }, None));
    Ok((total.recip(), Choice::new(&next)))
}

/// The mean number of visits to each phase, or `None` if some phase leads to no exit.
///
/// Solves v = first + vP by Gauss-Jordan elimination. I - P is diagonally dominant, so it needs no
/// pivoting.
fn mean_visits(chain: &PhaseType) -> Option<Vec<f64>> {
    let count = chain.phases.len();
    let mut rows = vec![vec![0.0; count + 1]; count];
    let choices = chain.phases.iter().map(|(_, next)| (next, -1.0)).chain([(&chain.first, 1.0)]);
    for (column, (next, sign)) in choices.enumerate() {
        for (probability, to) in next.iter() {
            to.into_iter().for_each(|to| rows[to][column] = sign * probability);
        }
    }
    (0..count).for_each(|index| rows[index][index] = 1.0);
    for index in 0..count {
        let pivot = Some(rows[index][index]).filter(|&pivot| pivot > ROW_TOLERANCE)?;
        let scaled: Vec<_> = rows[index].iter().map(|cell| cell / pivot).collect();
        for row in &mut rows {
            let factor = row[index];
            row.iter_mut().zip(&scaled).for_each(|(cell, own)| *cell -= factor * own);
        }
        rows[index] = scaled;
    }
    Some(rows.iter().map(|row| row[count]).collect())
}
