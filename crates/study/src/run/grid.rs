//! Solves an experiment at every point of its grid.

use std::sync::Arc;

use epifolio_analysis::batch::LANES;
use epifolio_analysis::progress::Task;
use rayon::prelude::*;

use crate::error::{Error, Result};
use crate::kinds::{Context, Solved};

/// More curves than this cannot be told apart, so no more points of a grid keep theirs.
pub const MAX_SERIES: usize = 8;

/// A grid that fills a batch is solved side by side, as far as its kind can do that.
pub(super) fn solve(contexts: &[Result<Context<'_>>]) -> Vec<Result<Arc<Solved>>> {
    let sound: Vec<&Context<'_>> =
        contexts.iter().map_while(|context| context.as_ref().ok()).collect();
    let mut ready = match sound.len() >= LANES && sound[0].experiment().followed().next().is_none()
    {
        true => sound[0].experiment().kind.solve_together(&sound),
        false => Vec::new(),
    };
    ready.resize_with(contexts.len(), || None);
    let is_ready: Vec<bool> = ready.iter().map(Option::is_some).collect();
    let task = (contexts.len() > 1).then(|| Task::begin("settings", contexts.len()));
    let alone = |k: usize| contexts[k].as_ref().map_err(Error::clone).and_then(Context::solve);
    let finish = |(k, ready): (usize, Option<Solved>)| {
        let solved = ready.map_or_else(|| alone(k), |solved| Ok(Arc::new(solved)));
        task.iter().for_each(|task| task.advance(1));
        solved
    };
    let mut all: Vec<_> = ready.into_par_iter().enumerate().map(finish).collect();

    // A batch keeps no curves, so the few points that a figure shows are solved again.
    let solved: Vec<usize> = (0..all.len()).filter(|&k| all[k].is_ok()).collect();
    for &k in
        solved.iter().step_by(solved.len().div_ceil(MAX_SERIES).max(1)).filter(|&&k| is_ready[k])
    {
        all[k] = alone(k);
    }
    for (context, solved) in sound.iter().zip(&all) {
        solved.iter().for_each(|solved| context.remember(solved));
    }
    all
}
