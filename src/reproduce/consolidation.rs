//! Chang, Song, Chun, Tsai and Liu: the yield of a 64-bit SRAM from its blocks, against
//! the same memory as one netlist.

use cpu_time::ProcessTime;

use super::{Entry, Reproduction, Settings, claim};
use crate::report::system::{rate, tails};
use crate::report::{Block, Series};
use crate::stats::normal::{self, Z_95};
use crate::stats::random::{normal_point, stream};
use crate::stats::summary::{Moments, sorted};
use crate::system::{
    Changes, Consolidation, DEFAULT_SAMPLES, Distribution, Sampling, System, SystemYield,
};
use crate::text::{bundle, cache, grouped, si};
use crate::{Error, Model, Result, Setup, Study};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "chang-table-1",
        title: "Chang et al., Table I: an SRAM array with and without its periphery",
        run: table_1,
    },
    Entry {
        name: "chang-table-2",
        title: "Chang et al., Table II: failure rate and time of consolidation, read and write",
        run: table_2,
    },
    Entry {
        name: "chang-figure-5",
        title: "Chang et al., Figure 5: consolidated and flat output distributions",
        run: figure_5,
    },
];

/// A shipped system, and its columns of Table II: golden, independent, consolidated.
struct Operation {
    name: &'static str,
    output: &'static str,
    paper_rates: [f64; 3],
    paper_hours: [f64; 3],
}

const OPERATIONS: [Operation; 2] = [
    Operation {
        name: "read",
        output: "sense.sense_output",
        paper_rates: [2.97e-4, 3.99e-3, 2.90e-4],
        paper_hours: [2364.0, 1084.0, 395.0],
    },
    Operation {
        name: "write",
        output: "array.write_slack",
        paper_rates: [2.27e-4, 3.44e-3, 2.01e-4],
        paper_hours: [2401.0, 1087.0, 268.0],
    },
];

impl Operation {
    /// A run that is timed must not use stored blocks.
    fn consolidate(&self, settings: &Settings, is_timed: bool) -> Result<Consolidation> {
        let file = bundle::path(&format!("netlists/sram-system-{}.system.toml", self.name));
        System::open(&file, &Changes::default())?.consolidate(&Sampling {
            samples: DEFAULT_SAMPLES,
            seed: settings.seed,
            uses_cache: !is_timed,
            start: &|study, _, _| Ok(Box::new(study.simulator(settings.jobs)?)),
        })
    }

    fn flat(&self) -> Result<Study> {
        let file = format!("netlists/sram-system-{}-flat.toml", self.name);
        Setup::new(bundle::path(&file)).open()
    }
}

/// The output of `count` random samples, without those that gave none.
fn monte_carlo(model: &dyn Model, count: usize, seed: u64) -> Result<Vec<f64>> {
    let random = &mut stream(seed, 0);
    let points = (0..count).map(|_| normal_point(random, model.variables().len()));
    let outcomes = model.evaluate(&points.collect::<Vec<_>>())?;
    let values = outcomes.iter().filter_map(|outcome| outcome.values());
    Ok(values.map(|values| values[0]).collect())
}

/// The processor time of one sample.
fn seconds_a_sample(study: &Study, settings: &Settings) -> Result<f64> {
    const SAMPLES: usize = 16;
    let model = study.simulator(settings.jobs)?;
    let began = ProcessTime::now();
    monte_carlo(&model, SAMPLES, settings.seed)?;
    Ok(began.elapsed().as_secs_f64() / SAMPLES as f64)
}

fn table_1(settings: &Settings) -> Result<Reproduction> {
    let read = &OPERATIONS[0];
    let consolidation = read.consolidate(settings, false)?;
    let result = consolidation.analyse();
    let rates = [
        consolidation.if_perfect(&["decoder", "precharge"]),
        result.failure_probability,
    ];
    let block_time = |name| {
        let file = bundle::path(&format!("netlists/sram-system/{name}.toml"));
        seconds_a_sample(&Setup::new(file).open()?, settings)
    };
    let times = [
        block_time("array-read")? + block_time("sense-amplifier")?,
        seconds_a_sample(&read.flat()?, settings)?,
    ];
    let paper = [
        ["column and sense amplifier", "7.9e-6", "77.5 h"],
        ["with the periphery", "3.2e-5", "642.72 h"],
    ];
    let rows =
        (paper.iter().zip(rates).zip(times)).map(|(([design, its_rate, hours], ours), time)| {
            let time = format!("{:.1} ms", 1e3 * time);
            [design, its_rate, &*rate(ours), hours, &time]
                .map(str::to_owned)
                .to_vec()
        });
    let header = [
        "design",
        "paper's rate",
        "our rate",
        "paper's time",
        "our time a sample",
    ];
    let [more_failures, more_time] = [rates, times].map(|[without, with]| with / without);
    Ok(Reproduction {
        blocks: vec![Block::table("Table I", &header, rows)],
        claims: vec![
            claim(
                "the periphery multiplies the failure rate",
                "4.1x",
                format!("{more_failures:.1}x"),
                more_failures > 2.0,
            ),
            claim(
                "the whole system takes many times longer to simulate",
                "8.05x",
                format!("{more_time:.1}x"),
                more_time > 4.0,
            ),
        ],
        cuts: vec![
            "both rates come from consolidation, the first with a nominal decoder and pre-charge"
                .to_owned(),
            "the system has 64 cells, where the paper's Table I has 8".to_owned(),
        ],
        warnings: result.warnings,
    })
}

/// The samples with which plain Monte Carlo gives an interval as narrow as this one.
fn samples_for(result: &SystemYield) -> f64 {
    let ([low, high], probability) = (result.confidence_interval, result.failure_probability);
    probability * (1.0 - probability) * (2.0 * Z_95 / (high - low)).powi(2)
}

fn table_2(settings: &Settings) -> Result<Reproduction> {
    let mut reproduction = Reproduction::default();
    for operation in &OPERATIONS {
        let (name, flat) = (operation.name, operation.flat()?);
        let reference = (flat.reference().cloned())
            .ok_or_else(|| Error::run(format!("{} has no reference", flat.name())))?;
        let began = ProcessTime::now();
        let consolidation = operation.consolidate(settings, true)?;
        let simulating = began.elapsed().as_secs_f64();
        let result = consolidation.analyse();
        let computing = began.elapsed().as_secs_f64() - simulating;
        let (samples, each) = (samples_for(&result), seconds_a_sample(&flat, settings)?);

        let with_interval = |probability: f64, [low, high]: [f64; 2]| {
            format!("{probability:.2e} ({low:.2e} to {high:.2e})")
        };
        let ours = [
            (
                "flat netlist",
                with_interval(reference.failure_probability, reference.confidence_interval),
                format!(
                    "{:.0} s for {} samples",
                    samples * each,
                    grouped(samples as u64)
                ),
            ),
            (
                "independent blocks",
                rate(result.independent_failure_probability),
                "the same blocks".to_owned(),
            ),
            (
                "consolidation",
                with_interval(result.failure_probability, result.confidence_interval),
                format!(
                    "{simulating:.1} s for {} simulations",
                    grouped(result.simulations)
                ),
            ),
        ];
        let paper = operation.paper_rates.iter().zip(operation.paper_hours);
        let rows =
            (ours.into_iter().zip(paper)).map(|((method, our_rate, time), (&its, hours))| {
                vec![
                    method.to_owned(),
                    rate(its),
                    our_rate,
                    format!("{hours} h"),
                    time,
                ]
            });
        let header = [
            "method",
            "paper's rate",
            "our rate",
            "paper's time",
            "our time",
        ];
        (reproduction.blocks).push(Block::table(format!("Table II, {name}"), &header, rows));

        let [golden, independent, consolidated] = operation.paper_rates;
        let [low, high] = reference.confidence_interval;
        let error = |rate: f64, golden: f64| format!("{:+.1}%", 100.0 * (rate / golden - 1.0));
        let saved = |time: f64, golden: f64| format!("{:.2}% less", 100.0 * (1.0 - time / golden));
        let baseline = result.independent_failure_probability / reference.failure_probability;
        reproduction.claims.extend([
            claim(
                format!("{name}: within 15% of the flat netlist's interval"),
                error(consolidated, golden),
                error(result.failure_probability, reference.failure_probability),
                (0.85 * low..=1.15 * high).contains(&result.failure_probability),
            ),
            claim(
                format!("{name}: independent blocks overstate the rate tenfold"),
                format!("{:.1}x", independent / golden),
                format!("{baseline:.2}x"),
                baseline >= 10.0,
            ),
            claim(
                format!("{name}: at least 89% less time than Monte Carlo"),
                saved(operation.paper_hours[2], operation.paper_hours[0]),
                saved(simulating, samples * each),
                simulating <= 0.11 * samples * each,
            ),
            claim(
                format!("{name}: consolidating takes seconds"),
                "< 10 s",
                format!("{computing:.1} s"),
                computing < 10.0,
            ),
        ]);
        reproduction.cuts.push(format!(
            "{name}: the flat rate is stored, from `{}`; the flat time is what Monte Carlo would \
             take for the consolidation's interval, at the measured {:.0} ms a sample",
            reference.command,
            1e3 * each
        ));
        reproduction.warnings.extend(result.warnings);
    }
    Ok(reproduction)
}

/// The Kolmogorov-Smirnov distance between `sorted` samples and a distribution.
fn distance(sorted: &[f64], distribution: &Distribution) -> f64 {
    let count = sorted.len() as f64;
    let gap = |(rank, &value): (usize, &f64)| {
        (distribution.below(value) - (rank as f64 + 0.5) / count).abs() + 0.5 / count
    };
    sorted.iter().enumerate().map(gap).fold(0.0, f64::max)
}

fn figure_5(settings: &Settings) -> Result<Reproduction> {
    let count = if settings.quick { 150 } else { 2000 };
    let mut reproduction = Reproduction::default();
    let mut rows = Vec::new();
    for operation in &OPERATIONS {
        let (name, flat) = (operation.name, operation.flat()?);
        let key = (flat.fingerprint(), count, settings.seed);
        let values = sorted(cache::remember("flat-samples", 1, &key, || {
            monte_carlo(&flat.simulator(settings.jobs)?, count, settings.seed)
        })?);
        if values.len() < count {
            let failed = count - values.len();
            (reproduction.warnings)
                .push(format!("{failed} flat samples of the {name} gave no value"));
        }
        let result = operation.consolidate(settings, false)?.analyse();
        let signal = &result.signals[operation.output];

        let moments = Moments::of(values.iter().copied());
        let row = |method: &str, mean, std, distance: String| {
            vec![
                name.to_owned(),
                method.to_owned(),
                si(mean),
                si(std),
                distance,
            ]
        };
        rows.push(row(
            "flat netlist",
            moments.mean(),
            moments.deviation(),
            String::new(),
        ));
        let methods = [
            ("independent blocks", &signal.independent),
            ("consolidation", &signal.consolidated),
        ];
        let [independent, consolidated] = methods.map(|(method, distribution)| {
            let distance = distance(&values, distribution);
            rows.push(row(
                method,
                distribution.mean,
                distribution.std,
                format!("{distance:.3}"),
            ));
            distance
        });
        // The distance that a true distribution exceeds in 5% of such runs.
        let critical = 1.358 / (values.len() as f64).sqrt();
        reproduction.claims.extend([
            claim(
                format!("{name}: the consolidated distribution is the flat netlist's"),
                "by eye",
                format!("distance {consolidated:.3}, limit {critical:.3}"),
                consolidated < critical,
            ),
            claim(
                format!("{name}: that of independent blocks is not"),
                "by eye",
                format!("distance {independent:.3}, limit {critical:.3}"),
                independent > critical,
            ),
        ]);

        let mut chart = tails(operation.output, signal);
        let share = |rank: usize| (rank as f64 + 0.5) / values.len() as f64;
        let dots = (values.iter().enumerate())
            .filter(|&(rank, _)| rank.min(values.len() - rank) < 20 || rank % 20 == 0)
            .map(|(rank, &value)| [-normal::sigma(share(rank)), value]);
        (chart.series).push(("flat netlist".to_owned(), Series::Scatter(dots.collect())));
        reproduction.blocks.push(Block::Chart(chart));
        reproduction.warnings.extend(result.warnings);
    }
    let header = ["operation", "method", "mean", "std", "distance from flat"];
    (reproduction.blocks).push(Block::table("Output distributions", &header, rows));
    reproduction.cuts.push(format!(
        "{} flat samples of each operation, where the paper has ten million",
        grouped(count as u64)
    ));
    Ok(reproduction)
}
