//! Decks, study files and points as editors and spreadsheets save them.

use crate::support::{Sandbox, number};

const DECK: &str =
    "Divider\n.INCLUDE \"My Models\\Load.LIB\"\nI1 0 A 1µ\nI2 0 B\n* between\n\n+ 2µ\n.End\n";
const STUDY: &str = "netlist = 'deck.cir'\n[[variation]]\ndevices = 'R*'\nparameter = 'R'\nsigma = '100k'\n[metrics]\nSum = 'V(A) + V(B) + 0µ'\n";

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("my models/load.lib", "R1 A 0 1MEG\nR2 B 0 1Meg\n")
        .write("deck.cir", DECK)
        .write("study.toml", STUDY);
    sandbox
}

fn assert_reads_the_point(sandbox: &Sandbox, form: &str) {
    let sum = number(
        &sandbox.json("eval study.toml points.csv"),
        "/results/0/metrics/Sum",
    );
    assert!((sum - 2.75).abs() < 1e-12, "{form}: {sum}");
}

#[test]
fn every_encoding_and_line_ending_gives_the_same() {
    type Encoder = fn(&str) -> Vec<u8>;
    fn windows(text: &str) -> String {
        text.replace('\n', "\r\n")
    }
    let encodings: [(&str, Encoder); 3] = [
        ("UTF-8 with a mark", |text| {
            ["\u{feff}", &windows(text)].concat().into_bytes()
        }),
        ("UTF-16", |text| {
            ["\u{feff}", &windows(text)]
                .concat()
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        }),
        ("Windows-1252", |text| {
            windows(text).chars().map(|c| c as u8).collect()
        }),
    ];
    for (name, encode) in encodings {
        let sandbox = sandbox();
        sandbox
            .write("deck.cir", encode(DECK))
            .write("study.toml", encode(STUDY))
            .write("points.csv", encode("r1.r,r2.r\n1.5,-2\n"));
        assert_reads_the_point(&sandbox, name);
    }
}

#[test]
fn every_common_form_of_a_table_gives_the_same() {
    let sandbox = sandbox();
    let forms = [
        "1.5,-2",
        "1.5 -2\n",
        "R2.R;R1.R\n-2;1,5\n",
        "sep=;\nr1.r;r2.r;\n1,5;-2,0;\n;;\n",
        "My points, second try,,\n\n\"r1.r\",\"r2.r\",\"Sum\"\n\"1,5\",\"-2\",\"9\"\n",
        "sample\tr1.r\tr2.r\n7\t 1.5 \t\u{2212}2\n",
        "r2.r\n-1,25\n",
        "{\"point\": {\"r1.r\": 1.5, \"r2.r\": -2}}",
    ];
    for form in forms {
        assert_reads_the_point(sandbox.write("points.csv", form), form);
    }
}

#[test]
fn a_table_that_could_be_misread_is_refused() {
    let sandbox = sandbox();
    let cases: [(&str, &[&str]); 7] = [
        (
            "r1.r,r2.r\n#N/A,2\n1,2\n",
            &["points.csv:2", "not a number"],
        ),
        (
            "r1.r,r3.r\n1,2\n",
            &["points.csv:1", "`r3.r` is no variable", "r2.r"],
        ),
        ("a,b\n1,2\n", &["points.csv:1", "`a` is no variable"]),
        ("r1.r,r2.r\n1,5,2,5\n", &["points.csv:2", "4 values"]),
        ("r1.r,r2.r\n1,\n", &["points.csv:2", "not a number"]),
        ("1,oops\n1,2\n", &["points.csv:1", "not a number"]),
        ("r1.r,r2.r\n", &["no point"]),
    ];
    for (table, phrases) in cases {
        sandbox
            .write("points.csv", table)
            .fails("eval study.toml points.csv", 2, phrases);
    }
}

#[test]
fn home_and_environment_variables_are_expanded_in_paths() {
    let sandbox = sandbox();
    for start in [
        "~",
        "$PDK_ROOT",
        "${PDK_ROOT}",
        "$::PDK_ROOT",
        "$::env(PDK_ROOT)",
    ] {
        sandbox.write(
            "other/deck.cir",
            DECK.replace("My Models\\Load.LIB", &format!("{start}/load.lib")),
        );
        let folder = sandbox.path("my models");
        let output = sandbox
            .command("check other/deck.cir")
            .env("HOME", &folder)
            .env("PDK_ROOT", &folder)
            .output()
            .expect("a process");
        assert!(
            output.status.success(),
            "{start}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn eval_prints_its_table_and_keeps_a_report() {
    let sandbox = sandbox();
    sandbox.write("points.csv", "r1.r\n0\n1\n");
    let table = sandbox.text("eval study.toml points.csv --out run");
    assert!(table.starts_with("Sum,fault\n"), "{table}");
    assert_eq!(table.lines().count(), 3);
    assert!(sandbox.read("run/report.html").contains("2 points"));
}
