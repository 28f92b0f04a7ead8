//! Worker processes, on this machine and behind a launcher.

use rand::seq::IndexedRandom;

use super::*;

/// A launcher that adds a line to the file `starts` for each worker.
pub(super) const COUNTING: &str = r#"--launcher 'sh -c "echo >> starts; exec \"$@\"" sh'"#;

/// An estimator whose later points depend on every earlier outcome.
pub(super) const ADAPTIVE: &str =
    "yield divider.cir --spec 'v(out) > 0.43' --method sus --tolerance 0";

#[test]
fn workers_killed_at_random_change_no_result() {
    let (sandbox, line) = (with_divider(), format!("{ADAPTIVE} --budget 15000"));
    let run = Running::new(&sandbox, &format!("{line} --isolate --jobs 3"));
    let victims = run.harass(Duration::from_millis(50), |random| {
        let name = ["KILL", "TERM", "SEGV"].choose(random).unwrap();
        run.children()
            .choose(random)
            .inspect(|&&worker| signal(name, worker))
            .is_some()
    });
    println!("{victims} workers killed");
    assert!(victims >= 3);
    assert_eq!(run.finish(0), sandbox.json(&line));
}

#[test]
fn a_worker_that_falls_silent_is_replaced() {
    let (sandbox, line) = (with_divider(), format!("{DIVIDER} --budget 8000 --jobs 1"));
    let run = Running::new(&sandbox, &format!("{line} --isolate --out run"));
    wait_until("the journal grows", || {
        journal_bytes(&sandbox, "run") > 2000
    });
    let worker = run.children()[0];
    signal("STOP", worker);
    assert_eq!(run.finish(0), sandbox.json(&line));
    assert!(!is_alive(worker));
}

#[test]
fn no_worker_outlives_a_killed_run() {
    // This launcher ignores the signal, so its worker must notice its closed streams.
    let deaf = r#"--launcher 'sh -c "trap \"\" TERM; exec \"$@\"" sh'"#;
    for place in ["--isolate", deaf] {
        let sandbox = with_divider();
        let run = Running::new(
            &sandbox,
            &format!("{DIVIDER} --budget 1e8 --jobs 2 --out run {place}"),
        );
        wait_until("both work", || {
            run.children().len() == 2 && journal_bytes(&sandbox, "run") > 2000
        });
        let workers = run.children();
        let descriptors = std::fs::read_dir(format!("/proc/{}/fd", run.id()))
            .unwrap()
            .flatten();
        let mut opened = descriptors.filter_map(|entry| std::fs::read_link(entry.path()).ok());
        assert!(!opened.any(|name| name.to_string_lossy().starts_with("socket:")));
        drop(run);
        wait_until("the workers end", || !workers.iter().copied().any(is_alive));
    }
}

#[test]
fn launchers_may_chatter_come_late_or_never() {
    let (sandbox, line) = (with_divider(), format!("{ADAPTIVE} --budget 2000"));
    sandbox.write(
        "chatty",
        "echo 'Job <7> is submitted'; sleep 0.2; cd /; \"$@\" | sed -u 's/$/\\r/'",
    );
    sandbox.write("queued", "echo $$ > queued.pid; exec sleep 600");
    let launchers = "--launcher 'sh queued' --launcher false --launcher 'sh chatty' --jobs 3";
    assert_eq!(
        sandbox.json(&format!("{line} {launchers}")),
        sandbox.json(&line)
    );
    assert!(!is_alive(
        sandbox.read("queued.pid").trim().parse().unwrap()
    ));
}

#[test]
fn another_version_at_the_other_end_is_refused() {
    let sandbox = with_divider();
    for edit in ["s/version [^ ]*/version 0.0.1/", "s/ngspice .*/ngspice 12/"] {
        sandbox.write("other", format!("\"$@\" | sed -u '/ version /{edit}'"));
        let line = format!("{DIVIDER} --budget 10 --launcher 'sh other'");
        sandbox.fails(
            &line,
            1,
            &["a worker is sigmaspice", "install the same versions"],
        );
    }
}

#[test]
fn a_launcher_that_does_not_work_is_explained() {
    let sandbox = with_divider();
    sandbox.write(
        "refusing",
        "echo 'Permission denied (publickey).' >&2; exit 255",
    );
    let fails = |options: &str, status, phrases: &[&str]| {
        sandbox.fails(&format!("{DIVIDER} {options}"), status, phrases)
    };
    fails(
        "--launcher 'sh refusing'",
        1,
        &["no worker can be started", "255", "publickey"],
    );
    fails(
        "--launcher no-such-launcher",
        1,
        &["cannot start no-such-launcher"],
    );
    fails(
        "--launcher env --worker-program /no/such/program",
        1,
        &["/no/such/program worker"],
    );
    fails("--launcher \"ssh 'node\"", 2, &["not closed"]);
    fails(
        "--launcher env --cluster slurm",
        2,
        &["cannot be used with"],
    );
    fails("--cluster-options=--mem=1G", 2, &["--cluster"]);
    sandbox.fails(
        "reproduce --isolate",
        2,
        &["commands that simulate a study"],
    );
}
