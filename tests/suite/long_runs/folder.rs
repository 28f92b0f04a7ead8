//! The run folder: resuming, reusing, and all that can go wrong with it.

use super::*;

fn divider(budget: u64) -> String {
    format!("{DIVIDER} --budget {budget} --out run")
}

fn reused(sandbox: &Sandbox, line: &str) -> u64 {
    count(&sandbox.json(line), "reused_simulations")
}

/// Kills a run at a random moment and resumes it, `times` over, and returns the most
/// processor seconds that a kill cost, starting up included.
fn kill_and_resume(sandbox: &Sandbox, line: &str, times: usize) -> f64 {
    let whole = Running::new(sandbox, &format!("{line} --out whole"));
    wait_until("the run ends", || !is_alive(whole.id()));
    let seconds = processor_seconds(whole.id());
    let expected = answer(whole.finish(0));
    let (mut random, mut most_lost, mut reused) = (ChaCha8Rng::seed_from_u64(7), 0.0_f64, 0);
    for time in 0..times {
        let line = format!("{line} --out run{time}");
        let (run, moment) = (
            Running::new(sandbox, &line),
            random.random_range(0.0..0.9 * seconds),
        );
        wait_until("the moment comes", || {
            processor_seconds(run.id()) >= moment || !is_alive(run.id())
        });
        signal("KILL", run.id());
        wait_until("the run is dead", || !is_alive(run.id()));
        let (spent, resumed) = (processor_seconds(run.id()), sandbox.json(&line));
        let kept = count(&resumed, "reused_simulations");
        most_lost =
            most_lost.max(spent - seconds * kept as f64 / count(&resumed, "simulations") as f64);
        reused += kept;
        assert_eq!(answer(resumed), expected, "killed after {spent} s");
    }
    assert!(reused > 0);
    println!(
        "{times} kills of a run of {seconds} s: all results identical; at most {most_lost:.2} s redone"
    );
    most_lost
}

#[test]
fn a_killed_run_resumes_to_the_identical_result() {
    kill_and_resume(&with_divider(), &format!("{DIVIDER} --budget 3000"), 8);
}

#[test]
#[ignore = "takes a minute or two"]
fn fifty_kills_each_cost_under_a_second() {
    let cell = Path::new(env!("CARGO_MANIFEST_DIR")).join("netlists/parts/sram-cell.toml");
    let line = format!(
        "yield '{}' --method sus --tolerance 0 --budget 12000 --jobs 1",
        cell.display()
    );
    assert!(kill_and_resume(&Sandbox::new(), &line, 50) < 1.0);
}

#[test]
fn more_budget_a_tighter_tolerance_and_another_spec_reuse_every_point() {
    let sandbox = with_divider();
    let loose = sandbox.json(&divider(9000).replace("tolerance 0", "tolerance 0.4"));
    assert_eq!(count(&loose, "reused_simulations"), 0);
    let tight = sandbox.json(&divider(9000).replace("tolerance 0", "tolerance 0.25"));
    assert!(count(&tight, "simulations") > count(&loose, "simulations"));
    assert_eq!(tight["reused_simulations"], loose["simulations"]);
    assert_eq!(
        reused(&sandbox, &divider(2500)),
        count(&tight, "simulations")
    );
    let other_spec = divider(2500).replace("> 0.47", "< 0.52");
    let result = sandbox.json(&other_spec);
    assert_eq!(count(&result, "reused_simulations"), 2500);
    assert_eq!(
        answer(result),
        answer(sandbox.json(&other_spec.replace("--out run", "")))
    );
    assert_eq!(journals(&sandbox, "run").len(), 1);
}

const STUDY: &str = "netlist = 'deck.cir'
[metrics]
out = 'v(out)'
[[variation]]
devices = 'r*'
parameter = 'r'
sigma = 50
[specs]
out = { min = 0.47 }
";
const DECK: &str = "divider\n.param vdd=1\nv1 in 0 {vdd}\n.include parts.inc\n.op\n.end\n";
const PARTS: &str = "r1 in out 1k\nr2 out 0 1k\n";
const SAMPLE: &str = "sample study.toml --samples 50 --out run";

fn with_study() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("study.toml", STUDY)
        .write("deck.cir", DECK)
        .write("parts.inc", PARTS);
    sandbox
}

#[test]
fn a_spec_or_a_comment_in_the_study_file_is_no_change_of_circuit() {
    let sandbox = with_study();
    sandbox.json(SAMPLE);
    sandbox.write(
        "study.toml",
        format!("# Tighter now\n{}", STUDY.replace("0.47", "0.49")),
    );
    assert_eq!(reused(&sandbox, SAMPLE), 50);
    assert!(!sandbox.path("run/earlier").exists());
}

#[test]
fn a_changed_circuit_neither_reuses_nor_destroys() {
    let sandbox = with_study();
    sandbox.json(SAMPLE);
    let kept = ["result.json", "samples.csv", "record.json"];
    let first = kept.map(|name| sandbox.read(&format!("run/{name}")));
    // Neither edit moves the nominal value.
    sandbox.write("parts.inc", PARTS.replace("1k", "2k"));
    sandbox.fails(
        SAMPLE,
        0,
        &["not that of the last run", "parts.inc", "run/earlier/1"],
    );
    assert!(
        sandbox
            .read("run/result.json")
            .contains("\"reused_simulations\": 0")
    );
    assert_eq!(
        kept.map(|name| sandbox.read(&format!("run/earlier/1/{name}"))),
        first
    );
    sandbox
        .write("parts.inc", PARTS)
        .write("study.toml", STUDY.replace("50", "60"));
    assert_eq!(reused(&sandbox, SAMPLE), 0);
    sandbox.write("study.toml", STUDY);
    for option in ["--set vdd=0.9", "--vary vdd=1m", "--seed 2"] {
        assert_eq!(
            reused(&sandbox, &format!("{SAMPLE} {option}")),
            0,
            "{option}"
        );
    }
    assert_eq!(reused(&sandbox, SAMPLE), 50);
}

#[test]
fn conditions_share_one_folder_and_one_set_of_workers() {
    let sandbox = with_study();
    let conditions = "[[condition]]\nname = 'low'\nparameters = { vdd = 0.98 }\n[[condition]]\nname = 'high'\nparameters = { vdd = 1.02 }\n";
    sandbox.write("study.toml", format!("{STUDY}{conditions}"));
    let line = "yield study.toml --method mc --tolerance 0 --budget 400 --jobs 1 --out run";
    let first = sandbox.json(&format!("{line} {}", workers::COUNTING));
    assert_eq!(sandbox.read("starts").lines().count(), 1);
    let again = sandbox.json(line);
    assert_eq!(count(&again, "reused_simulations"), 400);
    assert_eq!(answer(again), answer(first));
}

#[test]
fn a_torn_last_record_costs_that_record() {
    let sandbox = with_divider();
    let whole = answer(sandbox.json(&divider(200)));
    let path = &journals(&sandbox, "run")[0];
    let bytes = std::fs::read(path).unwrap();
    std::fs::write(path, [&bytes[..bytes.len() - 5], &[0; 3]].concat()).unwrap();
    let resumed = sandbox.json(&divider(200));
    assert_eq!(count(&resumed, "reused_simulations"), 199);
    assert_eq!(answer(resumed), whole);
    assert_eq!(std::fs::read(path).unwrap(), bytes);
}

#[test]
fn a_journal_that_is_none_is_left_alone_and_a_newer_one_is_refused() {
    let sandbox = with_divider();
    sandbox.json(&divider(10));
    let path = &journals(&sandbox, "run")[0];
    std::fs::write(path, "something else").unwrap();
    sandbox
        .write("run/record.json", "[")
        .fails(&divider(10), 0, &["damaged"]);
    assert_eq!(std::fs::read(path).unwrap(), b"something else");
    std::fs::write(path, "sigmaspice journal 2\n").unwrap();
    sandbox.fails(&divider(10), 2, &["newer sigmaspice"]);
}

#[test]
fn a_full_disk_costs_neither_the_result_nor_what_was_kept() {
    let sandbox = with_divider();
    let line = format!("{} --jobs 1", divider(12_000));
    let run = Running::new(&sandbox, &line);
    wait_until("the journal grows", || {
        journal_bytes(&sandbox, "run") > 20_000
    });
    // From here on no file may grow, and the journal ends in the middle of a record.
    signal("STOP", run.id());
    wait_until("the run has stopped", || stat(run.id())[0] == "T");
    let room = journal_bytes(&sandbox, "run") + 10;
    let mut limit = Command::new("prlimit");
    assert!(
        limit
            .args([format!("--pid={}", run.id()), format!("--fsize={room}")])
            .status()
            .unwrap()
            .success()
    );
    signal("CONT", run.id());
    // Whether the report still fits decides the status.
    let (_, cramped) = run.end();
    assert!(
        cramped["warnings"]
            .to_string()
            .contains("missing from the journal"),
        "{cramped:#}"
    );
    let resumed = sandbox.json(&line);
    assert!((500..12_000).contains(&count(&resumed, "reused_simulations")));
    assert_eq!(
        resumed["confidence_interval"],
        cramped["confidence_interval"]
    );
}

#[test]
fn a_second_run_in_one_folder_is_refused_and_ctrl_c_gives_the_estimate_so_far() {
    let sandbox = with_divider();
    let first = Running::new(&sandbox, &format!("{} --jobs 1", divider(100_000_000)));
    wait_until("the journal grows", || {
        journal_bytes(&sandbox, "run") > 20_000
    });
    // Stopped, it holds the lock and burns no time.
    signal("STOP", first.id());
    sandbox.fails(
        &divider(10),
        1,
        &["in use by another run", &first.id().to_string()],
    );
    signal("INT", first.id());
    signal("CONT", first.id());
    let so_far = first.finish(130);
    assert_eq!([&so_far["finished"], &so_far["converged"]], [false, false]);
    assert!(so_far["failure_probability"].as_f64().unwrap() > 0.0);
    let simulations = count(&so_far, "simulations");
    assert_eq!(reused(&sandbox, &divider(simulations)), simulations);
}

/// The folder was made by sigmaspice 0.1.0 on ngspice 39 with the command below. It must
/// never be made again: it stands for the folders that users have.
#[test]
fn a_folder_of_format_1_still_opens() {
    let sandbox = Sandbox::new();
    let mut copy = Command::new("cp");
    assert!(
        copy.arg("-r")
            .arg(data("format-1/."))
            .arg(sandbox.path(""))
            .status()
            .unwrap()
            .success()
    );
    let stored = &journals(&sandbox, "run")[0];
    let bytes = std::fs::read(stored).unwrap();
    let line = "eval study.toml points.csv --condition hot --set r=2k --vary vdd=10m";
    let result = sandbox.json(&format!("{line} --out run"));
    let record: Value = serde_json::from_str(&sandbox.read("run/record.json")).unwrap();
    assert_eq!(
        count(&result, "reused_simulations"),
        if record["ngspice"] == "39" { 4 } else { 0 }
    );
    assert_eq!(std::fs::read(stored).unwrap(), bytes);
    assert_eq!(result["faults"]["measurement"], 1);
    for (row, fresh) in sandbox.json(line)["results"].as_array().unwrap()[..3]
        .iter()
        .enumerate()
    {
        let value = |row: &Value| row["metrics"]["out"].as_f64().unwrap();
        assert!((value(&result["results"][row]) - value(fresh)).abs() < 1e-12);
    }
}
