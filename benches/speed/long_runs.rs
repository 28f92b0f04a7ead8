//! What the journal and a worker process cost, against the same run in a plain thread.

use std::process::{Command, Stdio};

/// A study, its number of samples, and the most that both may cost, in percent.
const CASES: [(&str, u32, u32); 2] = [("dff.toml", 1200, 5), ("parts/sram-cell.toml", 20_000, 20)];

pub fn run() {
    for (study, samples, target) in CASES {
        let simulate = |is_guarded: bool| {
            let folder = tempfile::tempdir().expect("a scratch folder");
            let mut command = Command::new(env!("CARGO_BIN_EXE_sigmaspice"));
            command
                .args([
                    "yield",
                    &format!("{}/netlists/{study}", env!("CARGO_MANIFEST_DIR")),
                ])
                .args(["--method=mc", "--tolerance=0", "--jobs=1"])
                .arg(format!("--budget={samples}"));
            if is_guarded {
                command.args(["--isolate", "--out"]).arg(folder.path());
            }
            let status = command.stdout(Stdio::null()).stderr(Stdio::null()).status();
            assert!(status.expect("the binary starts").success());
        };
        let [plain, guarded] = super::race(3, [&mut || simulate(false), &mut || simulate(true)]);
        println!(
            "{study}: {:.0} samples/s in a thread; journal and isolation cost {:.1}% of that (target: under {target}%)",
            f64::from(samples) / plain,
            100.0 * (1.0 - plain / guarded),
        );
    }
}
