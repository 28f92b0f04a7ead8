//! `sigmaspice compare`: estimators over many seeds, against a known answer.

use std::process::ExitCode;

use serde_json::json;

use super::args::{RunArgs, count};
use super::output;
use crate::compare::{Comparison, compare, problems};
use crate::{Options, Problem, Result, report};

#[derive(clap::Args)]
pub(super) struct Args {
    /// A problem, or a suite of problems
    study: String,
    /// The estimators, separated by commas
    #[arg(
        long,
        value_name = "A,B",
        value_delimiter = ',',
        default_value = "auto,sus"
    )]
    methods: Vec<String>,
    /// How many seeds each method runs
    #[arg(long, value_name = "R", default_value = "20", value_parser = count)]
    repeats: u64,
    /// The most simulations of one run
    #[arg(long, value_name = "N", default_value_t = Options::default().budget, value_parser = count)]
    budget: u64,
    /// The relative half-width at which a run stops; 0 spends the whole budget
    #[arg(long, value_name = "T", default_value_t = Options::default().tolerance)]
    tolerance: f64,
    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    args.run.jobs();
    let mut problems = problems::select(&args.study)?;
    if problems.is_empty() {
        problems.push(Problem::named(&args.study)?);
    }
    let options = Options::default()
        .seed(args.run.seed)
        .budget(args.budget)
        .tolerance(args.tolerance);
    let methods = args
        .methods
        .iter()
        .map(|name| crate::compare::methods::named(name))
        .collect::<Result<Vec<_>>>()?;
    let comparisons = (problems.iter())
        .map(|problem| compare(problem, &methods, args.repeats as usize, &options))
        .collect::<Result<Vec<_>>>()?;
    let warnings: Vec<_> = comparisons.iter().flat_map(Comparison::warnings).collect();
    let result = json!({ "problems": comparisons, "warnings": warnings });
    output::emit(
        &args.run,
        &result,
        report::compare::document(&args.study, &comparisons),
    )?;
    Ok(ExitCode::SUCCESS)
}
