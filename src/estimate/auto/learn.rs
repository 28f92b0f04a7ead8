//! What a stage of the estimate teaches the next: new mechanisms, and better surrogates.

use super::atlas::{Atlas, Basis, Batch, Fit};
use super::stage::{Draw, Stage};
use super::trace::TRACE_COST;
use crate::Result;
use crate::stats::vector::distance;

/// Rows stop being kept at this many coordinates, which bounds the memory.
pub(super) const MOST_COORDINATES: usize = 1 << 24;

/// Traces the stage's heaviest unexplained failures (light ones only `is_thorough`), searches
/// as far as the rate now asks, and says whether a mechanism that matters turned up.
pub(super) fn examine(atlas: &mut Atlas<'_, '_>, stage: &Stage, is_thorough: bool) -> Result<bool> {
    let mut open: Vec<&Draw> = Vec::new();
    for draw in &stage.draws {
        // They count in the estimate whether they are traced or not.
        atlas.rows[draw.row].is_examined = true;
        if atlas.rows[draw.row].sample.fails() && (is_thorough || draw.correction > 0.05) {
            open.push(draw);
        }
    }
    if atlas.is_cut_short {
        return Ok(false);
    }
    open.retain(|draw| !atlas.is_explained(&atlas.rows[draw.row].point));
    open.sort_by(|a, b| b.correction.total_cmp(&a.correction));
    atlas.reserve = atlas.reserve.min(atlas.run.remaining() / 2);
    let (count, expected) = (atlas.mechanisms.len(), atlas.expected());
    for draw in open.iter().take(2) {
        let is_open = !atlas.is_explained(&atlas.rows[draw.row].point);
        if is_open && atlas.allowance() > 4 * TRACE_COST {
            atlas.trace(draw.row)?;
        }
    }
    atlas.search()?;
    Ok(atlas.mechanisms.len() < count || (atlas.expected() / expected - 1.0).abs() > 0.01)
}

/// Gives each mechanism its rows of the stage and fits again. Where the stage `is_poor`, the
/// mechanism that varied most gives up its surrogate for a cover.
pub(super) fn learn(atlas: &mut Atlas<'_, '_>, stage: &Stage, is_poor: bool) {
    let Some(first) = stage.draws.first().map(|draw| draw.row) else {
        return;
    };
    let is_last = atlas.rows.len() == first + stage.draws.len();
    if is_last && atlas.rows.len() * atlas.dimension() > MOST_COORDINATES {
        atlas.rows.truncate(first);
        return;
    }
    let own = |index: usize| stage.draws.iter().filter(move |draw| draw.owner == index);
    let variance = |index: usize| own(index).map(|draw| draw.correction.powi(2)).sum::<f64>();
    let count = stage.parts.len().min(atlas.mechanisms.len());
    let worst = (0..count).map(variance).fold(0.0, f64::max);
    for index in 0..count {
        let mechanism = &mut atlas.mechanisms[index];
        mechanism.evidence.batches.push(Batch {
            centre: mechanism.fit.forecast.centre.clone(),
            rows: own(index).map(|draw| draw.row).collect(),
        });
        let failures: Vec<(usize, f64)> = (own(index))
            .filter(|draw| atlas.rows[draw.row].sample.fails())
            .map(|draw| (draw.row, draw.weight))
            .collect();
        let is_at_fault = is_poor && variance(index) >= 0.5 * worst;
        let fit = match &atlas.mechanisms[index].fit {
            fit if fit.basis == Basis::Cover && own(index).count() < 16 => None,
            fit if fit.basis == Basis::Cover => atlas.recover(&fit.forecast, &failures),
            fit if is_at_fault && !matches!(fit.basis, Basis::Sweep(_)) => give_up(atlas, index),
            _ => refit(atlas, index),
        };
        if let Some(fit) = fit {
            atlas.mechanisms[index].fit = fit;
        }
    }
}

fn give_up(atlas: &mut Atlas<'_, '_>, index: usize) -> Option<Fit> {
    let mechanism = atlas.mechanisms.remove(index);
    let forecast = &mechanism.fit.forecast;
    let place = forecast.nearest_from(&forecast.draw(&mut atlas.random));
    let cover = atlas.cover(&mechanism.evidence, &place);
    atlas.mechanisms.insert(index, mechanism);
    cover
}

/// A new fit, once the rows have grown by a fifth, unless it leaves the mechanism behind.
fn refit(atlas: &Atlas<'_, '_>, index: usize) -> Option<Fit> {
    let (evidence, old) = (
        &atlas.mechanisms[index].evidence,
        &atlas.mechanisms[index].fit,
    );
    if 5 * evidence.size() < 6 * old.size {
        return None;
    }
    if let Basis::Sweep(link) = old.basis {
        return atlas.refit_sweep(evidence, &old.forecast, link);
    }
    let centre = &old.forecast.centre;
    (atlas.fit(evidence, centre, Some(old), Some(index)))
        .filter(|new| distance(&new.forecast.centre, centre) < 1.5)
        .filter(|new| new.forecast.blur() < 0.1 + 2.0 * old.forecast.blur())
}
