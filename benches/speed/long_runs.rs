//! What the journal and worker processes cost, against the same run in plain threads.

use std::process::{Command, Stdio};

/// A study, its number of samples, and the most that journal and isolation may cost.
const CASES: [(&str, u32, f64); 2] = [
    ("dff.toml", 400, 0.05),
    ("parts/sram-cell.toml", 12_000, 0.20),
];

pub fn run() {
    for (study, samples, target) in CASES {
        let simulate = |journal: bool, isolate: bool| {
            let folder = tempfile::tempdir().expect("a scratch folder");
            let mut command = Command::new(env!("CARGO_BIN_EXE_sigmaspice"));
            command
                .args([
                    "yield",
                    &format!("{}/netlists/{study}", env!("CARGO_MANIFEST_DIR")),
                ])
                .args([
                    "--method=mc",
                    "--tolerance=0",
                    "--jobs=1",
                    &format!("--budget={samples}"),
                ])
                .args(journal.then(|| format!("--out={}", folder.path().display())))
                .args(isolate.then_some("--isolate"));
            let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
            assert!(status.expect("the binary starts").success());
        };
        let [plain, journal, both] = super::race(
            3,
            [
                &mut || simulate(false, false),
                &mut || simulate(true, false),
                &mut || simulate(true, true),
            ],
        );
        let cost = |time: f64| 100.0 * (1.0 - plain / time);
        println!(
            "{study}: {:.0} samples/s in threads; the journal costs {:.1}% of that, with isolation {:.1}% (target: under {:.0}%)",
            f64::from(samples) / plain,
            cost(journal),
            cost(both),
            100.0 * target
        );
    }
}
