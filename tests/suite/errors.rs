//! Bad input, as pairs of what was given and what the message must say.

use crate::support::Sandbox;

const GOOD: &str = "good\n.param vdd=1\nv1 in 0 {vdd}\nr1 in out 1k\nr2 out 0 1k\n";

#[test]
fn a_bad_line_is_named_with_its_file_and_cause() {
    let cases: [(&str, &[&str]); 16] = [
        (
            ".include nowhere.lib",
            &["nowhere.lib was not found", "relative to"],
        ),
        (".include d.cir", &["includes itself"]),
        (".lib $NO_SUCH_ROOT/a.lib tt", &["NO_SUCH_ROOT", "not set"]),
        ("r3 in 0 {vd*2}", &["`vd` is not defined", "vdd"]),
        ("r3 in 0 {2*(1+}", &["expected"]),
        ("r3 in 0 {1/0}", &["not a finite number"]),
        ("r3 in", &["too few nodes"]),
        ("this is prose", &["too few nodes"]),
        ("m1 in in 0 0 nch", &["model `nch` is not defined"]),
        ("x1 in out cell", &["subcircuit `cell` is not defined"]),
        (".subckt cell a", &["no .ends"]),
        (".if (vdd > 0)", &["no .endif"]),
        (".control", &["no .endc"]),
        (".alter", &["not supported", "[[condition]]"]),
        (".step param vdd 1 2 0.5", &["not supported", "--set"]),
        ("r3 in 0 1k wrong=2", &["ngspice refuses", "wrong"]),
    ];
    for (line, phrases) in cases {
        Sandbox::new()
            .write("d.cir", format!("{GOOD}{line}\n"))
            .fails(
                "check d.cir --metric 'v(out)'",
                2,
                &[&["d.cir:6"], phrases].concat(),
            );
    }
}

#[test]
fn a_name_that_matches_nothing_gets_the_nearest_names() {
    let cases: [(&str, &[&str]); 9] = [
        ("--vary 'q*.r=1'", &["matches no device", "r1"]),
        ("--vary 'r*.delvto=1'", &["delvto", "r1.r"]),
        ("--vary vd=1", &["no top-level .param `vd`", "vdd"]),
        ("--set vd=1", &["no top-level .param `vd`", "vdd"]),
        ("--metric 'v(uot)'", &["no v(uot)", "v(out)"]),
        ("--metric 'v(e)'", &["no v(e)"]),
        ("--spec 'i(v2) > 0'", &["no i(v2)", "i(v1)"]),
        ("--spec 'gain > 1'", &["`gain` is no .meas"]),
        ("--spec 'v(out) = 1'", &["states what passes"]),
    ];
    for (options, phrases) in cases {
        Sandbox::new()
            .write("d.cir", GOOD)
            .fails(&format!("check d.cir {options}"), 2, phrases);
    }
    Sandbox::new().fails("check sram-colum", 2, &["sram-column"]);
}

#[test]
fn a_bad_study_file_is_named_with_its_line() {
    let cases: [(&str, &[&str]); 7] = [
        ("netlists = 1", &["s.toml:2", "unknown field `netlists`"]),
        (
            "[[variation]]\ndevices = 'm*'\nparameter = 'l'\nsigma = 1",
            &["s.toml:2", "matches no device"],
        ),
        (
            "[[variation]]\ndevices = 'r*'\nparameter = 'r'",
            &["s.toml:2", "exactly one of `sigma`"],
        ),
        (
            "[[variation]]\nparam = 'vdd'\nsigma = 'wide'",
            &["s.toml:4", "not a number"],
        ),
        ("[metrics]\nout = 'v(out'", &["s.toml:3", "expected"]),
        (
            "[specs]\n'v(out)' = { min = 2, max = 1 }",
            &["s.toml:3", "nothing passes"],
        ),
        (
            "format_version = 99\nlater = true",
            &["format version 99", "newer"],
        ),
    ];
    for (text, phrases) in cases {
        Sandbox::new()
            .write("d.cir", GOOD)
            .write("s.toml", format!("netlist = 'd.cir'\n{text}\n"))
            .fails("check s.toml", 2, phrases);
    }
}

#[test]
fn a_failing_nominal_run_says_why() {
    let sandbox = Sandbox::new();
    sandbox
        .write("loop.cir", format!("{GOOD}v2 in 0 2\n"))
        .fails(
            "check loop.cir --metric 'v(out)'",
            1,
            &["nominal run fails", "singular matrix", "loop of sources"],
        );
    sandbox
        .write(
            "edge.cir",
            format!("{GOOD}.tran 1n 9n\n.meas tran t when v(out)=3\n"),
        )
        .fails(
            "check edge.cir --metric t",
            1,
            &["nominal run fails", "`t` has no value"],
        );
}

#[test]
fn a_missing_libngspice_says_how_to_get_it() {
    let output = Sandbox::new()
        .command("check dff")
        .env("SIGMASPICE_LIBNGSPICE", "/no/libngspice.so")
        .output()
        .expect("a process");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("apt-get install libngspice0"));
}

#[test]
fn cycles_and_explosions_are_refused() {
    let doubling = |line: fn(usize) -> String| (0..40).map(line).collect::<String>();
    let cases = [
        (
            ".param a={b} b={a}\nr3 in 0 {a}\n".to_owned(),
            "depends on itself",
        ),
        (".func f(x) {f(x)}\nr3 in 0 {f(1)}\n".to_owned(), "circle"),
        (
            ".subckt s a\nx1 a s\n.ends\nx1 in s\n".to_owned(),
            "contains itself",
        ),
        (format!("r3 in 0 {{{}1}}\n", "(".repeat(9999)), "limit"),
        (
            doubling(|n| format!(".func f{n}(x) {{f{0}(x)+f{0}(x)}}\n", n + 1))
                + ".func f40(x) {x}\nr3 in 0 {f0(1)}\n",
            "limit",
        ),
        (
            doubling(|n| format!(".subckt s{n} a\nx1 a s{0}\nx2 a s{0}\n.ends\n", n + 1))
                + ".subckt s40 a\nr1 a 0 1\n.ends\nx1 in s0\n",
            "limit",
        ),
    ];
    for (text, phrase) in cases {
        Sandbox::new().write("d.cir", [GOOD, &text].concat()).fails(
            "check d.cir",
            2,
            &["d.cir:", phrase],
        );
    }
}
