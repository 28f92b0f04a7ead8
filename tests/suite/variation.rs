//! Where variables come from: the deck's random functions, a study file, and `--vary`.
//! A current of 1 A through each resistor turns its value into a node's voltage.

use sigmaspice::{Setup, Study};

use crate::plain::{assert_warns, at, ngspice, nominal, open, variable_names};
use crate::support::Sandbox;

/// The sigma that each variable gives each metric, where that is linear.
fn sigmas(study: &Study) -> Vec<Vec<f64>> {
    let (centre, count) = (nominal(study), study.variables().len());
    let moved = |index| {
        at(
            study,
            &(0..count)
                .map(|other| f64::from(other == index))
                .collect::<Vec<_>>(),
        )
    };
    (0..count)
        .map(|index| {
            moved(index)
                .iter()
                .zip(&centre)
                .map(|(value, centre)| ((value - centre) * 1e9).round() / 1e9)
                .collect()
        })
        .collect()
}

fn from_file(deck: &str, study: &str) -> Setup {
    // The folder has to outlive the call, for the files are read when the study opens.
    thread_local!(static SANDBOX: Sandbox = Sandbox::new());
    SANDBOX.with(|sandbox| {
        Setup::new(
            sandbox
                .write("d.cir", deck)
                .write("s.toml", format!("netlist = 'd.cir'\n{study}"))
                .path("s.toml"),
        )
    })
}

#[test]
fn values_are_drawn_again_exactly_where_ngspice_draws_them_again() {
    let mut deck = "redraws\n.param each=agauss(10,1,1) once=each\n.func twice(x) {x-x+10}\n\
        .subckt pair a b p=1\n.param own=agauss(10,1,1) kept=own\nr1 a 0 {own}\nr2 b 0 {own}\n.ends\n\
        .subckt shared a b\n.param own=agauss(10,1,1) kept=own\nr1 a 0 {kept}\nr2 b 0 {kept}\n.ends\n\
        .subckt given a b p=1\nr1 a 0 {p}\nr2 b 0 {p}\n.ends\n.subckt outer a b\nr1 a 0 {once}\nr2 b 0 {each}\n.ends\n\
        r1 n1 0 {each}\nr2 n2 0 {each}\nr3 n3 0 {once}\nr4 n4 0 {once}\nx1 n5 n6 pair\nx2 n7 n8 shared\nx3 n9 n10 shared\n\
        x4 n11 n12 given p={each}\nx5 n13 n14 given p={agauss(10,1,1)}\nx6 n15 n16 outer\nr5 n17 0 {twice(each)}\nr6 n18 0 {twice(once)}\nr7 n19 0 10\n"
        .to_owned();
    let nodes: Vec<String> = (1..=19).map(|index| format!("v(n{index})")).collect();
    deck.extend((1..=19).map(|index| format!("i{index} 0 n{index} 1\n")));
    deck += &format!(
        ".control\nset numdgt=12\nop\nprint {}\n.endc\n.end\n",
        nodes.join(" ")
    );
    let printed = ngspice(&Sandbox::new(), &deck, "");
    let study = open(nodes.iter().fold(Setup::deck(&deck), Setup::metric));
    let ours = at(
        &study,
        &(1..=study.variables().len())
            .map(|index| (index as f64).sin())
            .collect::<Vec<_>>(),
    );
    let first_equal = |values: &[f64]| {
        values
            .iter()
            .map(|value| values.iter().position(|other| (value - other).abs() < 1e-9))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        first_equal(&ours),
        first_equal(
            &nodes
                .iter()
                .map(|node| printed.values(node)[0])
                .collect::<Vec<_>>()
        )
    );
    assert_warns(&study, "draws .param each again at each use");
}

#[test]
fn each_random_function_has_its_spread() {
    let value = |call: &str, sigmas: f64| {
        at(
            &open(Setup::deck(format!("f\ni1 0 a 1\nr1 a 0 {{{call}}}\n")).metric("v(a)")),
            &[sigmas],
        )[0]
    };
    // The upper quartile of a standard normal variable.
    let quartile = 0.674_489_750_196_081_7;
    let cases = [
        ("agauss(10,6,3)", 1.0, 12.0),
        ("gauss(10,0.6,3)", -1.0, 8.0),
        ("aunif(10,4)", quartile, 12.0),
        ("unif(10,0.4)", -quartile, 8.0),
        ("limit(10,3)", 0.1, 13.0),
        ("mc(10,0.4)", quartile, 12.0),
    ];
    for (call, sigmas, expected) in cases {
        assert!((value(call, sigmas) - expected).abs() < 1e-9, "{call}");
    }
}

#[test]
fn a_call_that_is_off_or_reaches_nothing_is_no_variable() {
    let deck = "off\n.param mc_switch=0 unused=agauss(1,1,1)\n.subckt never a\nr1 a 0 {agauss(1,1,1)}\n.ends\ni1 0 a 1\nr1 a 0 {1+mc_switch*agauss(0,1,1)}\nr2 a 0 {agauss(1,1,0)}\nr3 a 0 {1+gauss(0,1,1)}\n";
    let study = open(Setup::deck(deck));
    assert!(study.variables().is_empty());
    assert_warns(&study, "--set mc_switch=1");
    assert_warns(&study, "gauss(0, ...) never varies");
    assert_eq!(
        variable_names(&open(Setup::deck(deck).set("mc_switch", 1.0))),
        ["r1.r"]
    );
}

const TWO: &str = "two\n.param supply=1\ni1 0 a {supply}\nr1 a 0 10\ni2 0 b {supply}\nr2 b 0 20\n";
const BOTH: &str = "[metrics]\na = 'v(a)'\nb = 'v(b)'\n";

#[test]
fn mismatch_is_drawn_for_each_device_and_process_once() {
    let each = open(
        Setup::deck(TWO)
            .vary("r*.r=5%")
            .vary("supply=0.1")
            .metric("v(a)")
            .metric("v(b)"),
    );
    assert_eq!(variable_names(&each), ["supply", "r1.r", "r2.r"]);
    assert_eq!(sigmas(&each), [[1.0, 2.0], [0.5, 0.0], [0.0, 1.0]]);
    let shared = open(from_file(
        TWO,
        &format!(
            "[[variation]]\ndevices = 'r*'\nparameter = 'r'\nsigma = 2\nshared = true\nname = 'sheet'\n{BOTH}"
        ),
    ));
    assert_eq!(
        (variable_names(&shared), sigmas(&shared)),
        (vec!["sheet"], vec![vec![2.0, 2.0]])
    );
}

#[test]
fn pelgrom_sigmas_shrink_with_the_root_of_the_area() {
    let deck =
        "p\nvd d 0 1\nm1 d d 0 0 n w=1u l=1u\nm2 d d 0 0 n w=2u l=4u m=2\n.model n nmos level=54\n";
    let study = open(from_file(
        deck,
        "[[variation]]\ndevices = 'm*'\nparameter = 'delvto'\npelgrom = '4m'\n[metrics]\na = '@m1[delvto]'\nb = '@m2[delvto]'",
    ));
    assert_eq!(sigmas(&study), [[0.004, 0.0], [0.0, 0.001]]);
}

#[test]
fn a_model_parameter_varies_for_each_device_or_for_the_card() {
    let deck = "m\n.model sheet r rsh=10\ni1 0 a 1\nr1 a 0 sheet w=1u l=1u\ni2 0 b 1\nr2 b 0 sheet w=1u l=2u\n";
    let with = |variation| {
        sigmas(&open(
            Setup::deck(deck)
                .vary(variation)
                .metric("v(a)")
                .metric("v(b)"),
        ))
    };
    assert_eq!(with("r*.rsh=1"), [[1.0, 0.0], [0.0, 2.0]]);
    assert_eq!(with("sheet.rsh=1"), [[1.0, 2.0]]);
}

#[test]
fn every_distribution_has_the_stated_sigma_and_the_nominal_median() {
    for distribution in ["normal", "lognormal", "uniform"] {
        let study = open(from_file(
            TWO,
            &format!(
                "[[variation]]\nparam = 'supply'\nsigma = 0.3\ndistribution = '{distribution}'\n{BOTH}"
            ),
        ));
        let grid = (-28..=28).map(|step| f64::from(step) / 4.0).map(|x| {
            (
                at(&study, &[x])[0],
                (-x * x / 2.0).exp() / (32.0 * std::f64::consts::PI).sqrt(),
            )
        });
        let [mean, square] = grid.fold([0.0; 2], |[mean, square], (value, weight)| {
            [mean + weight * value, square + weight * value * value]
        });
        assert!(
            ((square - mean * mean).sqrt() - 3.0).abs() < 1e-5,
            "{distribution}"
        );
        assert_eq!(nominal(&study)[0], 10.0);
    }
}

#[test]
fn principal_components_give_the_stated_correlation() {
    let study = |extra: &str| {
        open(from_file(
            TWO,
            &format!(
                "[[variation]]\ndevices = 'r*'\nparameter = 'r'\nsigma = 1\n[[correlation]]\nvariables = 'r*.r'\nname = 'die'\n{extra}\n{BOTH}"
            ),
        ))
    };
    let whole = study("matrix = [[1, 0.6], [0.6, 1]]");
    let covariance = |first: usize, second: usize| {
        sigmas(&whole)
            .iter()
            .map(|loadings| loadings[first] * loadings[second])
            .sum::<f64>()
    };
    assert_eq!(variable_names(&whole), ["die.pc1", "die.pc2"]);
    assert!((covariance(0, 1) - 0.6).abs() < 1e-8 && (covariance(1, 1) - 1.0).abs() < 1e-8);
    let cut = study("coefficient = 0.6\nkeep = 0.7");
    assert_eq!(variable_names(&cut), ["die.pc1"]);
    assert_warns(&cut, "only 80%");
}

#[test]
fn a_condition_sets_parameters_and_the_temperature() {
    let setup = from_file(
        "c\n.param supply=1\n.temp 25\nb1 a 0 v=temper*supply\nr1 a 0 1\n",
        "[metrics]\na = 'v(a)'\n[[condition]]\nname = 'hot'\ntemperature = 100\nparameters = { supply = 2 }",
    );
    assert_eq!(
        [
            nominal(&open(setup.clone()))[0].round(),
            nominal(&open(setup.condition("hot")))[0].round()
        ],
        [25.0, 200.0]
    );
}

#[test]
fn a_size_that_can_go_negative_is_warned_of() {
    assert_warns(
        &open(Setup::deck(TWO).vary("r1.r=2.5")),
        "r1.r can go negative, the first at 4.0 sigma",
    );
    assert!(open(Setup::deck(TWO).vary("r1.r=1")).warnings().is_empty());
}
