//! `sigmaspice reproduce`: the papers' tables and figures, run again.

use std::num::NonZeroU16;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use serde::Serialize;
use serde_json::json;

use super::args::RunArgs;
use super::output;
use crate::report::{Block, Document};
use crate::reproduce::{self, Entry, Reproduction, Settings};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sigmaspice reproduce
  sigmaspice reproduce sun-table-1 --quick
  sigmaspice reproduce sun-table-1 --repeats 100 --out table-1")]
pub(super) struct Args {
    /// The table or figure; without one, all are listed
    name: Option<String>,
    /// Cut the work to about a minute, and say what was cut
    #[arg(long)]
    quick: bool,
    /// How often each method is run [default: the entry's own number]
    #[arg(long, value_name = "R")]
    repeats: Option<NonZeroU16>,
    /// A folder of inputs that are not shipped: the ISCAS circuits, as .bench files
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    #[command(flatten)]
    run: RunArgs,
}

#[derive(Serialize)]
struct Output<'a> {
    name: &'a str,
    title: &'a str,
    quick: bool,
    seed: u64,
    #[serde(flatten)]
    reproduction: &'a Reproduction,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let Some(name) = &args.name else {
        return list(&args.run);
    };
    let entry = reproduce::find(name)?;
    if let Some(folder) = args.data.as_ref().filter(|folder| !folder.is_dir()) {
        return Err(Error::input(format!(
            "--data names {}, which is no folder",
            folder.display()
        )));
    }
    let spinner = spinner(entry);
    let reproduction = (entry.run)(&Settings {
        quick: args.quick,
        repeats: args.repeats.map(|repeats| usize::from(repeats.get())),
        seed: args.run.seed,
        jobs: args.run.jobs(),
        data: args.data.clone(),
    })?;
    drop(spinner);
    let result = Output {
        name: entry.name,
        title: entry.title,
        quick: args.quick,
        seed: args.run.seed,
        reproduction: &reproduction,
    };
    output::emit(&args.run, &result, document(entry, &reproduction))?;
    Ok(ExitCode::SUCCESS)
}

/// Shows on a terminal that a long entry is still at work, until it is dropped.
fn spinner(entry: &Entry) -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {msg}, {elapsed}");
    let spinner = ProgressBar::new_spinner()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()))
        .with_message(entry.name)
        .with_finish(ProgressFinish::AndClear);
    spinner.enable_steady_tick(Duration::from_millis(250));
    spinner
}

fn list(run: &RunArgs) -> Result<ExitCode> {
    let mut document = Document::new(
        "The papers' tables and figures",
        "`sigmaspice reproduce NAME` runs one; with --quick it takes about a minute",
    );
    let mut entries = Vec::new();
    for entry in reproduce::entries() {
        document.fact(entry.name, entry.title);
        entries.push(json!({ "name": entry.name, "title": entry.title }));
    }
    output::emit(run, &json!({ "entries": entries }), document)?;
    Ok(ExitCode::SUCCESS)
}

fn document(entry: &Entry, reproduction: &Reproduction) -> Document {
    let claims = &reproduction.claims;
    let held = claims.iter().filter(|claim| claim.held).count();
    let mut document = Document::new(
        entry.title,
        format!("{held} of {} claims held", claims.len()),
    );
    for cut in &reproduction.cuts {
        document.fact("cut", cut);
    }
    document.blocks.clone_from(&reproduction.blocks);
    let rows = claims.iter().map(|claim| {
        let verdict = if claim.held { "yes" } else { "no" };
        [verdict, &claim.claim, &claim.paper, &claim.ours]
            .map(str::to_owned)
            .to_vec()
    });
    let header = ["held", "claim", "paper", "ours"];
    document.blocks.push(Block::table("Claims", &header, rows));
    document
}
