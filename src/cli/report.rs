//! `sigmaspice report`: a run folder's report, drawn again without simulating.

use std::path::PathBuf;
use std::process::ExitCode;

use super::output;
use crate::Result;
use crate::report::{self, Folder};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sigmaspice yield sram-column --out run
  sigmaspice report run
  sigmaspice report run --json")]
pub(super) struct Args {
    /// A folder that an analysis wrote with --out
    #[arg(value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    folder: PathBuf,
    /// Print the run's result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let folder = Folder(&args.folder);
    let document = folder.document()?;
    output::print(&match args.json {
        true => folder.result()?,
        false => report::text::render(&document),
    })?;
    output::announce(&folder.draw(&document)?);
    Ok(ExitCode::SUCCESS)
}
