//! Figures 7.6 to 7.12 of Jaffari's thesis. Its processor's leakage is not published, so the
//! bundled die stands in, with the thesis's package, sigmas, sensitivities and leakage share.

use super::{Claim, Entry, Reproduction, Settings};
use crate::report::{self, Axis, Block, Chart, Series};
use crate::stats::spatial::Shares;
use crate::text::grouped;
use crate::thermal::{
    self, Coefficients, Design, Files, Leakage, Maps, Questions, Scene, Split, Spread, Thermal,
    Variation,
};
use crate::{Error, Result};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "jaffari-thermal-profile",
        title: "Jaffari, Figures 7.6 to 7.10: a die's temperature and power against Monte Carlo",
        run: profile,
    },
    Entry {
        name: "jaffari-thermal-sweeps",
        title: "Jaffari, Figures 7.11 and 7.12: thermal spread by leakage share and kind of variation",
        run: sweeps,
    },
];

const SHARE: f64 = 0.33;

/// The die of section 7.5, with its nodes.
struct Case {
    design: Design,
    leakage: Leakage,
    /// A, the hottest cell; B, the most variable; and C, the coolest.
    nodes: [usize; 3],
    cuts: Vec<String>,
}

impl Case {
    fn new(is_coarse: bool) -> Result<Self> {
        let mut design = Files::example().read()?;
        let package = &mut design.config.package;
        let [die, interface, spreader, sink] = &mut package.layers;
        (die.thickness, interface.thickness) = (300e-6, 50e-6);
        (spreader.conductivity, sink.conductivity) = (237.0, 237.0);
        package.ambient = 308.15;
        let (variation, mut cuts) = (Variation::default(), Vec::new());
        let given = Coefficients {
            length: Some(-7.35),
            oxide: Some(-5.02),
            ..Coefficients::default()
        };
        let leakage = Leakage {
            model: given.complete(package.ambient, &variation)?.0,
            share: Some(SHARE),
            split: Split::default(),
            variation,
        };
        design.config.grid = [if is_coarse { 25 } else { 50 }; 2];
        cuts.extend(is_coarse.then(|| "25 x 25 cells, not 50 x 50".to_owned()));
        let maps = Scene::new(&design, Some(leakage))?
            .maps()
            .ok_or_else(diverged)?;
        let best = |values: &[f64], sign: f64| {
            let by_value =
                |&a: &usize, &b: &usize| (sign * values[a]).total_cmp(&(sign * values[b]));
            (0..values.len()).max_by(by_value).unwrap_or(0)
        };
        Ok(Self {
            nodes: [
                best(&maps.nominal, 1.0),
                best(&maps.std, 1.0),
                best(&maps.nominal, -1.0),
            ],
            design,
            leakage,
            cuts,
        })
    }

    /// Node B's moments at another share of leakage in the same total power, or with the
    /// variance divided otherwise.
    fn spread(&self, share: f64, shares: Shares) -> Result<Option<Spread>> {
        let (mut design, mut leakage) = (self.design.clone(), self.leakage);
        (design.dynamic.iter_mut()).for_each(|watts| *watts *= (1.0 - share) / (1.0 - SHARE));
        (leakage.share, leakage.variation.shares) = (Some(share), shares);
        Ok(Scene::new(&design, Some(leakage))?.spread(self.nodes[1]))
    }
}

fn diverged() -> Error {
    Error::run("the moment iteration diverged on the example die")
}

fn claim(claim: &str, paper: &str, ours: String, held: bool) -> Claim {
    Claim {
        claim: claim.to_owned(),
        paper: paper.to_owned(),
        ours,
        held,
    }
}

fn lines(title: &str, [x, y]: [&str; 2], series: Vec<(&str, Vec<[f64; 2]>)>) -> Block {
    let line = |(name, points): (&str, _)| (name.to_owned(), Series::Line(points));
    Block::Chart(Chart {
        title: title.to_owned(),
        x: Axis::linear(x),
        y: Axis::linear(y),
        series: series.into_iter().map(line).collect(),
    })
}

fn profile(settings: &Settings) -> Result<Reproduction> {
    let case = Case::new(false)?;
    let scene = Scene::new(&case.design, Some(case.leakage))?;
    let [a, b, c] = case
        .nodes
        .map(|cell| scene.centre(cell))
        .map(|[x, y]| format!("{x:.5},{y:.5}"));
    let questions = Questions {
        hotter: vec![[b.clone(), a.clone()], [c.clone(), a.clone()]],
        // The thesis's 10,000 dies leave a standard deviation more than 2% uncertain.
        verify: Some(if settings.quick { 10_000 } else { 100_000 }),
        seed: settings.seed,
        ..Questions::default()
    };
    let result = thermal::analyse(&scene, &questions, &|_, _| ())?;
    let maps = result.maps.as_ref().ok_or_else(diverged)?;
    let mut blocks = report::thermal::profile_maps(maps, &case.design, true);
    let densities = report::thermal::temperature_chart(&result, &[("A", &a), ("B", &b), ("C", &c)]);
    blocks.push(Block::Chart(densities));
    blocks.extend([
        iterations(&result, maps, case.nodes[1]),
        corners(&scene, case.nodes[1]),
    ]);
    blocks.extend(report::thermal::power_charts(&result).map(Block::Chart));
    let numbers = [
        "7.6a", "7.6b", "7.6c", "7.7", "7.8", "7.9", "7.10a", "7.10b",
    ];
    for (block, number) in blocks.iter_mut().zip(numbers) {
        if let Block::Map(report::Map { title, .. }) | Block::Chart(Chart { title, .. }) = block {
            *title = format!("Figure {number}. {title}");
        }
    }
    blocks.push(nodes(&scene, maps, case.nodes));
    let mut claims = accuracy(&result).ok_or_else(diverged)?;
    claims.extend(behaviour(&scene, &result, maps, case.nodes));
    Ok(Reproduction {
        blocks,
        claims,
        cuts: case.cuts,
        warnings: result.warnings,
    })
}

fn nodes(scene: &Scene, maps: &Maps, cells: [usize; 3]) -> Block {
    let names = ["A, the hottest", "B, the most variable", "C, the coolest"];
    let rows = names.into_iter().zip(cells).map(|(name, cell)| {
        let [x, y] = scene.centre(cell).map(|metres| 1e3 * metres);
        let values = [x, y, maps.nominal[cell], maps.mean[cell], maps.std[cell]];
        std::iter::once(name.to_owned())
            .chain(values.map(|value| format!("{value:.2}")))
            .collect()
    });
    Block::table(
        "The nodes, in mm and K",
        &["node", "x", "y", "nominal", "mean", "std"],
        rows,
    )
}

fn iterations(result: &Thermal, maps: &Maps, cell: usize) -> Block {
    let settled = result.history.last().map_or(0.0, |last| last.mean[cell]);
    let offset = maps.mean[cell] - maps.nominal[cell] - settled;
    let steps = || result.history.iter().zip((1..).map(f64::from));
    let series = vec![
        (
            "standard deviation",
            steps()
                .map(|(profile, step)| [step, profile.deviation[cell]])
                .collect(),
        ),
        (
            "mean less nominal",
            steps()
                .map(|(profile, step)| [step, profile.mean[cell] + offset])
                .collect(),
        ),
    ];
    lines(
        "Node B after each iteration",
        ["iteration", "kelvin"],
        series,
    )
}

fn corners(scene: &Scene, cell: usize) -> Block {
    let scores = (-18..=18).map(|step| 0.1 * f64::from(step));
    let points = scores.filter_map(|score| Some([score, scene.corner(cell, score)?]));
    let axes = [
        "every gate length and oxide thickness (sigmas)",
        "temperature (K)",
    ];
    lines(
        "Node B at uniform corners",
        axes,
        vec![("", points.collect())],
    )
}

/// What the thesis says of its method against Monte Carlo.
fn accuracy(result: &Thermal) -> Option<Vec<Claim>> {
    let check = result.verification.as_ref()?;
    let (hot_spot, dies) = (check.probabilities.first()?, grouped(check.samples));
    let [ours, sampled] =
        [&result.statistics, &check.monte_carlo].map(|each| each.power.total.distribution.as_ref());
    let (ours, sampled) = ours.zip(sampled)?;
    let gap = |percent: u8| {
        let share = f64::from(percent) / 100.0;
        (sampled.below(ours.quantile(share)) - share).abs()
    };
    let widest = (1..100).map(gap).fold(0.0, f64::max);
    let [low, high] = hot_spot.confidence_interval.map(|end| 100.0 * end);
    Some(vec![
        claim(
            "means agree with Monte Carlo",
            "within 0.03%",
            format!("within {:.4}%, {dies} dies", 100.0 * check.mean_difference),
            check.mean_difference < 3e-4,
        ),
        claim(
            "standard deviations agree",
            "within 2%",
            format!(
                "within {:.2}% (sampling: {:.2}%)",
                100.0 * check.std_difference,
                100.0 * check.std_sampling_error
            ),
            check.std_difference < 0.02,
        ),
        claim(
            "P(B hotter than A) agrees",
            "4.28% for 4.15%",
            format!(
                "{:.2}% for {low:.2}% to {high:.2}%",
                100.0 * hot_spot.analysis
            ),
            hot_spot.agrees(),
        ),
        claim(
            "the power yield agrees",
            "the curves coincide",
            format!("within {:.2} points at every budget", 100.0 * widest),
            // The 95% point of the Kolmogorov distribution.
            widest < 1.36 / (check.samples as f64).sqrt(),
        ),
    ])
}

/// What the thesis says of its die.
fn behaviour(scene: &Scene, result: &Thermal, maps: &Maps, [a, b, _]: [usize; 3]) -> [Claim; 4] {
    let fifth = (result.history.get(4).or(result.history.last()))
        .map_or(0.0, |profile| profile.deviation[b]);
    let unsettled = (fifth / maps.std[b] - 1.0).abs();
    let least = maps.std.iter().copied().fold(f64::INFINITY, f64::min);
    let shift = maps.mean[b] - maps.nominal[b];
    let mut scores = (0..100).map(|step| 0.1 * f64::from(step));
    let edge = scores
        .find(|&score| scene.corner(b, -score).is_none())
        .unwrap_or(f64::INFINITY);
    let runaway = result.runaway.probability;
    [
        claim(
            "five iterations are enough",
            "converged",
            format!("B's std is within {:.2}% of its limit", 100.0 * unsettled),
            unsettled < 0.02,
        ),
        claim(
            "the spread differs widely over the die",
            "std 1 to 9.6 K; mean up 2.7 K",
            format!(
                "std {least:.1} to {:.1} K; mean up {shift:.1} K",
                maps.std[b]
            ),
            maps.std[b] > 3.0 * least && shift > 0.0,
        ),
        claim(
            "the most variable place is not the hottest",
            "B is 16.7 K cooler than A",
            format!(
                "B is {:.1} K cooler than A",
                maps.nominal[a] - maps.nominal[b]
            ),
            a != b,
        ),
        claim(
            "uniform corners overstate runaway",
            "from 1.9 sigma, yet 2.1e-3 of dies",
            format!("from {edge:.1} sigma, yet {runaway:.1e} of dies"),
            runaway < crate::stats::normal::tail(edge),
        ),
    ]
}

/// One figure: each setting in percent, with node B's moments where they converge.
struct Sweep {
    title: &'static str,
    axis: &'static str,
    claim: &'static str,
    percents: &'static [f64],
    /// The share of leakage, and the inter-die, spatial and independent parts of the variance.
    setting: fn(f64) -> (f64, [f64; 3]),
}

const SWEEPS: [Sweep; 4] = [
    Sweep {
        title: "Figure 7.11. At a constant total power",
        axis: "leakage (% of the power)",
        claim: "more leakage gives more spread",
        percents: &[15.0, 20.0, 25.0, 30.0, 35.0, 40.0, 45.0, 50.0],
        setting: |percent| (percent / 100.0, [25.0, 55.0, 20.0]),
    },
    Sweep {
        title: "Figure 7.12a. With 20% of the variance independent",
        axis: "inter-die (% of the variance)",
        claim: "inter-die variation gives more than spatial",
        percents: &[0.0, 20.0, 40.0, 60.0, 80.0],
        setting: |percent| (SHARE, [percent, 80.0 - percent, 20.0]),
    },
    Sweep {
        title: "Figure 7.12b. With 25% of the variance inter-die",
        axis: "spatial (% of the variance)",
        claim: "spatial variation gives more than independent",
        percents: &[0.0, 25.0, 50.0, 75.0],
        setting: |percent| (SHARE, [25.0, percent, 75.0 - percent]),
    },
    Sweep {
        title: "Figure 7.12c. With 55% of the variance spatial",
        axis: "inter-die (% of the variance)",
        claim: "inter-die variation gives more than independent",
        percents: &[0.0, 15.0, 30.0, 45.0],
        setting: |percent| (SHARE, [percent, 55.0, 45.0 - percent]),
    },
];

fn sweeps(settings: &Settings) -> Result<Reproduction> {
    const COLUMNS: [&str; 3] = [
        "std of B (K)",
        "mean less nominal of B (K)",
        "std of power (W)",
    ];
    let case = Case::new(settings.quick)?;
    let mut reproduction = Reproduction::default();
    for sweep in SWEEPS {
        let mut rows: Vec<[f64; 4]> = Vec::new();
        for &percent in sweep.percents {
            let (share, [global, spatial, random]) = (sweep.setting)(percent);
            match case.spread(share, Shares::new(global, spatial, random)?)? {
                Some(spread) => rows.push([
                    percent,
                    spread.deviation,
                    spread.shift,
                    spread.power_deviation,
                ]),
                None => reproduction.warnings.push(format!(
                    "{}: the moments diverge at {percent}%",
                    sweep.title
                )),
            }
        }
        let curve = |column: usize| {
            (
                COLUMNS[column],
                rows.iter().map(|row| [row[0], row[column + 1]]).collect(),
            )
        };
        reproduction.blocks.push(lines(
            sweep.title,
            [sweep.axis, "kelvin or watts"],
            (0..3).map(curve).collect(),
        ));
        let cells = |row: &[f64; 4]| {
            std::iter::once(format!("{}%", row[0]))
                .chain(row[1..].iter().map(|value| format!("{value:.2}")))
                .collect()
        };
        let header = [
            sweep.axis.split(" (").next().unwrap_or_default(),
            COLUMNS[0],
            COLUMNS[1],
            COLUMNS[2],
        ];
        reproduction
            .blocks
            .push(Block::table(sweep.title, &header, rows.iter().map(cells)));
        let (first, last) = rows.first().zip(rows.last()).ok_or_else(diverged)?;
        let ours = format!(
            "std of B {:.2} to {:.2} K, of power {:.2} to {:.2} W",
            first[1], last[1], first[3], last[3]
        );
        let rises = rows
            .windows(2)
            .all(|pair| (1..4).all(|column| pair[1][column] > pair[0][column]));
        reproduction
            .claims
            .push(claim(sweep.claim, "all three rise", ours, rises));
    }
    reproduction.cuts = case.cuts;
    Ok(reproduction)
}
