//! Samples that do not converge, run on, or take ngspice down.

use super::*;

/// Newton's method overshoots on a large current, and only source stepping brings it back.
/// Below -2 sigma a second source makes the equations singular.
const STUBBORN: &str = "stubborn
.param x=agauss(0,1,1)
.param y=x
i1 0 a {1 + 300*max(y,0)}
b1 a 0 i=sinh(v(a))
i2 0 b {y + 2}
b2 b 0 i=v(b) > 0 ? v(b) : (v(b) < 0 ? 1 - v(b) : v(b))
.option gminsteps=0 srcsteps=0
.op
.end
";

/// Above 2.5 sigma the pulses come a hundred million times faster.
const ENDLESS: &str = "endless
.param x=agauss(0,1,1)
.param y=x
.param w={y > 2.5 ? 1n : 0.1}
v1 a 0 pulse(0 1 0 1n 1n {w} {4*w})
r1 a b 1k
r2 b 0 {1k + 10*y}
.tran 0.1 1
.meas tran top max v(b)
.end
";

/// Above 2.5 sigma, trouble.c has its way.
const TROUBLED: &str = "troubled\nv1 a 0 {agauss(0,1,1)}\nb1 b 0 v=sinh(v(a))\n.op\n.end\n";

/// The third is the bad one.
const POINTS: &str = "0.5\n-1\n3\n1\n2\n";

const EVAL: &str = "eval deck.cir points.csv --jobs 1";

fn with_deck(deck: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("deck.cir", deck).write("points.csv", POINTS);
    sandbox
}

fn with_trouble() -> Sandbox {
    let sandbox = with_deck(TROUBLED);
    let mut compile = Command::new("cc");
    compile
        .args(["-shared", "-fPIC", "-o"])
        .arg(sandbox.path("trouble.so"));
    assert!(
        compile
            .arg(data("trouble.c"))
            .arg("-lm")
            .status()
            .unwrap()
            .success()
    );
    sandbox
}

fn troubled(sandbox: &Sandbox, trouble: &str, options: &str) -> Command {
    let mut command = sandbox.command(&format!("{EVAL} --metric 'v(b)' --json {options}"));
    command
        .env("LD_PRELOAD", sandbox.path("trouble.so"))
        .env("TROUBLE", trouble);
    command
}

fn kinds(result: &Value) -> Vec<&str> {
    let rows = result["results"].as_array().unwrap().iter();
    rows.map(|row| row["fault"]["kind"].as_str().unwrap_or(""))
        .collect()
}

#[test]
fn a_sample_that_does_not_converge_is_tried_again_with_care() {
    let sandbox = with_deck(STUBBORN);
    sandbox.write("points.csv", "0.001\n3\n0.001\n");
    let result = sandbox.json(&format!("{EVAL} --metric 'v(a)'"));
    let value = crate::support::number(&result, "/results/1/metrics/v(a)");
    assert!((value - 901_f64.asinh()).abs() < 1e-3, "{value}");
    assert_eq!(result["results"][0], result["results"][2]);

    let deck = sandbox.text("export deck.cir --metric 'v(a)' --point points.csv --row 2");
    let mut plain = Command::new("ngspice");
    plain.args(["-b", "point.cir"]).env("OMP_THREAD_LIMIT", "1");
    let output = plain
        .current_dir(sandbox.write("point.cir", deck).path(""))
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(said.contains("aborted"), "the first try must fail: {said}");
}

#[test]
fn a_failed_point_is_kept_and_can_be_exported() {
    let sandbox = with_deck(STUBBORN);
    sandbox
        .write("points.csv", "0\n-2.75\n")
        .write("bad.csv", "-2.75\n");
    let study = "deck.cir --metric 'v(b)'";
    let result = sandbox.json(&format!("eval {study} points.csv --out run"));
    assert_eq!(result["faults"], serde_json::json!({ "convergence": 1 }));
    let decks = ["bad.csv", "run/failed.csv", "run/result.json"]
        .map(|file| sandbox.text(&format!("export {study} --point {file}")));
    assert!(
        decks[0].contains("-0.75") || decks[0].contains("-7.5e-1"),
        "{}",
        decks[0]
    );
    assert!(decks.iter().all(|deck| *deck == decks[0]));
    let again = sandbox.json(&format!("eval {study} run/failed.csv --out run"));
    assert_eq!(
        [&again["reused_simulations"], &again["failed_simulations"]],
        [1, 1]
    );
}

#[test]
fn a_sample_past_its_time_limit_fails_alone() {
    let sandbox = with_deck(ENDLESS);
    let line = format!("{EVAL} --time-limit 300ms");
    let in_threads = sandbox.json(&format!("{line} --out run"));
    assert_eq!(kinds(&in_threads), ["", "", "timeout", "", ""]);
    assert_eq!(sandbox.json(&format!("{line} --isolate")), in_threads);
    let reused = |limit: &str| {
        count(
            &sandbox.json(&format!("{EVAL} {limit} --out run")),
            "reused_simulations",
        )
    };
    assert_eq!(
        [
            reused(""),
            reused("--time-limit 0.3"),
            reused("--time-limit 0.31")
        ],
        [5, 5, 4]
    );
}

#[test]
fn a_thread_that_was_given_up_stops_computing() {
    let sandbox = with_deck(ENDLESS);
    let mut command = sandbox.command("eval deck.cir - --jobs 1 --time-limit 0.3");
    command.stdin(Stdio::piped());
    let mut run = Running::of(command);
    let mut input = run.child.stdin.take().unwrap();
    std::io::Write::write_all(&mut input, b"3\n").unwrap();
    wait_until("the answer", || {
        std::fs::read_to_string(&run.output)
            .unwrap()
            .contains("time limit")
    });
    // The thread is asked until a signal finds it in ngspice's own code, which takes a moment.
    let is_idle_for_a_second = || {
        let before = processor_seconds(run.id());
        std::thread::sleep(Duration::from_secs(1));
        processor_seconds(run.id()) - before < 0.05
    };
    assert!((0..5).any(|_| is_idle_for_a_second()));
    assert!(is_alive(run.id()));
}

#[test]
fn ctrl_c_does_not_wait_for_a_slow_sample() {
    for place in ["", "--isolate"] {
        let sandbox = with_deck(ENDLESS);
        let mut run = Running::new(
            &sandbox,
            &format!("{EVAL} --time-limit 1h --out run {place}"),
        );
        let records = || {
            journals(&sandbox, "run")
                .first()
                .map(|path| std::fs::read(path).unwrap())
        };
        wait_until("a record", || {
            records().is_some_and(|bytes| !bytes.ends_with(b"}\n"))
        });
        let workers = run.children();
        signal("INT", run.id());
        wait_until("the run ends", || !is_alive(run.id()));
        assert_eq!(run.child.wait().unwrap().code(), Some(130));
        assert!(!workers.into_iter().any(is_alive));
    }
}

#[test]
fn a_crash_says_how_to_go_on_and_then_costs_one_sample() {
    let sandbox = with_trouble();
    let sound = Running::of(troubled(&sandbox, "none", "")).finish(0);
    for trouble in ["crash", "abort"] {
        let options = format!("--out {trouble}");
        let crashed = troubled(&sandbox, trouble, &options).output().unwrap();
        let message = String::from_utf8_lossy(&crashed.stderr);
        assert_eq!(crashed.status.code(), Some(1));
        assert!(
            message.contains("ngspice crashed") && message.contains("--isolate"),
            "{message}"
        );
        let isolated =
            Running::of(troubled(&sandbox, trouble, &format!("{options} --isolate"))).finish(0);
        assert_eq!(kinds(&isolated), ["", "", "crash", "", ""]);
        assert_eq!(isolated["results"][4], sound["results"][4]);
    }
}

#[test]
fn a_worker_that_hangs_or_vanishes_over_a_sample_costs_that_sample() {
    let sandbox = with_trouble();
    for (trouble, kind) in [("spin", "timeout"), ("vanish", "crash")] {
        let result =
            Running::of(troubled(&sandbox, trouble, "--isolate --time-limit 0.3")).finish(0);
        assert_eq!(kinds(&result), ["", "", kind, "", ""]);
    }
}

#[test]
fn a_machine_on_which_everything_crashes_gets_no_sample_blamed() {
    let sandbox = with_trouble();
    sandbox.write("late", "sleep 1; exec \"$@\"");
    let run = |launchers: &str| {
        let line = format!("eval deck.cir points.csv --metric 'v(b)' --json --jobs 2 {launchers}");
        let mut command = sandbox.command(&line);
        command.env("LD_PRELOAD", sandbox.path("trouble.so"));
        Running::of(command)
    };
    let broken = "--launcher 'env TROUBLE=always'";
    assert_eq!(
        run(&format!("{broken} --launcher 'sh late'")).finish(0)["failed_simulations"],
        0
    );
    assert_eq!(run(broken).end().0, Some(1));
}

#[test]
fn a_leaking_worker_is_recycled() {
    let sandbox = with_trouble();
    sandbox.write("points.csv", format!("0\n{}", "3\n".repeat(60)));
    let result = Running::of(troubled(&sandbox, "leak", workers::COUNTING)).finish(0);
    assert_eq!(result["failed_simulations"], 0);
    assert!(sandbox.read("starts").lines().count() > 1);
}

#[test]
fn a_time_limit_that_makes_no_sense_is_refused() {
    let sandbox = with_deck(ENDLESS);
    for limit in ["0", "-1", "5m", "soon", "nan", "1e30"] {
        sandbox.fails(&format!("{EVAL} --time-limit={limit}"), 2, &["5min"]);
    }
    sandbox.fails(
        &format!("{EVAL} --time-limit 1us"),
        2,
        &["shorter than the nominal run"],
    );
}
