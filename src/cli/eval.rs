//! `sigmaspice eval`: the metrics at given points, from a file or line by line from a pipe.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::args::RunArgs;
use super::open::{Opened, StudyArgs};
use super::output::print;
use crate::report::eval::{Evaluations, csv_header, csv_rows, document};
use crate::study::points::{PointReader, read_points};
use crate::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  sigmaspice eval sram-read-margin points.csv
  echo 0,0,3,0,0,0 | sigmaspice eval sram-read-margin -")]
pub(super) struct Args {
    #[command(flatten)]
    study: StudyArgs,
    /// A row of sigmas for each point, under a header of variables; those left out are 0.
    /// With -, each line of standard input is answered as it comes
    #[arg(value_name = "POINTS.csv", help_heading = None)]
    points: PathBuf,
    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(args: Args) -> Result<ExitCode> {
    let opened = args.study.open(&args.run)?;
    let metrics = opened.study.metrics();
    let is_piped = args.points == Path::new("-");
    if is_piped && !args.run.json {
        return answer_lines(&opened);
    }
    let points = read_points(
        &opened.study,
        if is_piped {
            Path::new("/dev/stdin")
        } else {
            &args.points
        },
    )?;
    opened.expect(points.len() as u64, "");
    let outcomes = opened.model().evaluate(&points)?;
    let mut document = document(opened.study.name(), metrics, &outcomes);
    document.for_programs =
        (!args.run.json).then(|| csv_header(metrics) + &csv_rows(metrics.len(), &outcomes));
    // The JSON of many points is large, so it is filled only where it is printed or kept.
    let is_wanted = args.run.json || args.run.out.is_some();
    let listed = if is_wanted { &outcomes[..] } else { &[] };
    opened.emit(&Evaluations::new(metrics, listed), document)
}

/// Lines that have arrived together are simulated together.
fn answer_lines(opened: &Opened) -> Result<ExitCode> {
    let metrics = opened.study.metrics();
    let mut reader = PointReader::new(&opened.study, Path::new("standard input"));
    let mut input = BufReader::with_capacity(1 << 20, std::io::stdin());
    super::interrupt::leave_at_once();
    print(&csv_header(metrics))?;
    let (mut line, mut points) = (Vec::new(), Vec::new());
    loop {
        line.clear();
        let length = input
            .read_until(b'\n', &mut line)
            .map_err(|cause| Error::input(format!("cannot read standard input: {cause}")))?;
        let read = reader.read(&String::from_utf8_lossy(&line));
        points.extend(read.iter().flatten().cloned());
        if read.is_err() || !input.buffer().contains(&b'\n') {
            print(&csv_rows(
                metrics.len(),
                &opened.model().evaluate(&std::mem::take(&mut points))?,
            ))?;
        }
        read?;
        if length == 0 {
            return Ok(ExitCode::SUCCESS);
        }
    }
}
