//! One sample's cost, against `ngspice -b` and against a bare loop of the same library calls.

use std::path::Path;
use std::process::{Command, Stdio};

use rand::{RngExt, SeedableRng};
use sigmaspice::internal::BareLoop;
use sigmaspice::{Model, Point, Setup, Study};

use crate::race;

const CELL: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/netlists/parts/sram-cell.toml");

fn points(study: &Study, count: usize, seed: u64) -> Vec<Point> {
    let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(seed);
    (0..count)
        .map(|_| {
            study
                .variables()
                .iter()
                .map(|_| random.sample(rand_distr::StandardNormal))
                .collect()
        })
        .collect()
}

/// Runs plain ngspice on a deck in `folder`, with OpenMP held to one thread if `is_single`.
pub fn ngspice(folder: &Path, arguments: &[&str], is_single: bool) -> String {
    let mut command = Command::new("ngspice");
    command
        .args(arguments)
        .envs(is_single.then_some(("OMP_THREAD_LIMIT", "1")))
        .current_dir(folder)
        .stdin(Stdio::null());
    String::from_utf8_lossy(&command.output().expect("ngspice is installed").stdout).into_owned()
}

pub fn run() {
    against_a_process_for_each_sample();
    for (name, study, count) in [
        ("6T cell", CELL, 3000),
        ("column", "sram-column", 60),
        ("dff", "dff", 60),
    ] {
        let study = Setup::new(study).open().expect("a study");
        let points = points(&study, count, 1);
        let mut bare = BareLoop::new(&study, &points).expect("a loop");
        let [one, two] = [1, 2].map(|jobs| study.simulator(jobs).expect("a simulator"));
        let [bare, one, two] = race(
            7,
            [
                &mut || assert!(bare.run().is_finite()),
                &mut || drop(one.evaluate(&points)),
                &mut || drop(two.evaluate(&points)),
            ],
        );
        println!(
            "{name}: {:.3} ms a sample; {:.0}% of a bare loop's speed (target 90%); two jobs {:.2}x (target 1.7x on column and dff)",
            1e3 * one / count as f64,
            100.0 * bare / one,
            one / two
        );
    }
}

fn against_a_process_for_each_sample() {
    const DECKS: usize = 40;
    const SAMPLES: usize = 4000;
    let (study, folder) = (
        Setup::new(CELL).open().expect("a study"),
        tempfile::tempdir().expect("a folder"),
    );
    let (points, simulator) = (
        points(&study, SAMPLES, 1),
        study.simulator(1).expect("a simulator"),
    );
    for (index, point) in points[..DECKS].iter().enumerate() {
        std::fs::write(
            folder.path().join(format!("{index}.cir")),
            study.export(point).expect("a deck"),
        )
        .expect("a file");
    }
    let processes = |is_single| {
        for index in 0..DECKS {
            assert!(
                ngspice(folder.path(), &["-b", &format!("{index}.cir")], is_single)
                    .contains("read_current")
            );
        }
    };
    let [plain, single, ours] = race(
        5,
        [
            &mut || processes(false),
            &mut || processes(true),
            &mut || drop(simulator.evaluate(&points)),
        ],
    );
    for (peer, time) in [("as installed", plain), ("held to one thread", single)] {
        let each = time / DECKS as f64;
        println!(
            "6T cell: {:.0}x the samples a second of `ngspice -b` {peer}, at {:.1} ms each (target 80x)",
            each * SAMPLES as f64 / ours,
            1e3 * each
        );
    }
}

/// A figure from `/proc/self/status`, in megabytes.
pub fn megabytes(field: &str) -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("Linux");
    let kilobytes = status.lines().find_map(|line| {
        line.strip_prefix(field)?
            .split_whitespace()
            .nth(1)?
            .parse::<f64>()
            .ok()
    });
    kilobytes.expect("the field") / 1e3
}

/// What ngspice leaks, over an operating point and over a transient that is stopped early.
pub fn memory() {
    const BATCH: usize = 2000;
    for (name, study, samples) in [
        ("6T cell", CELL, 1_000_000),
        ("sram-write-time", "sram-write-time", 20_000),
    ] {
        let study = Setup::new(study).open().expect("a study");
        let simulator = study.simulator(2).expect("a simulator");
        let batch = |seed| {
            drop(
                simulator
                    .evaluate(&points(&study, BATCH, seed))
                    .expect("a run"),
            )
        };
        batch(0);
        let before = megabytes("VmRSS");
        (1..=samples / BATCH as u64).for_each(batch);
        println!(
            "{name}: grew by {:.1} MB over {samples} samples (target 50 MB over a million of the cell)",
            megabytes("VmRSS") - before
        );
    }
}
