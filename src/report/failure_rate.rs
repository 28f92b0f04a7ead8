//! The summary of `yield`: the rate, how far it can be trusted, and why the circuit fails.

use super::eval::text_cell;
use super::{Axis, Block, Chart, Document, Ranking, Series};
use crate::estimate::ArrayYield;
use crate::stats::normal;
use crate::text::{grouped, si};
use crate::{Cause, FailureMechanism, Spec, Verdict, Yield};

/// The mechanisms and causes that a summary shows. The JSON has them all.
const MOST_SHOWN: usize = 8;

/// A study's yield at one condition.
pub(crate) struct Analysis {
    pub(crate) condition: Option<String>,
    pub(crate) specs: Vec<Spec>,
    pub(crate) variables: Vec<String>,
    pub(crate) result: Yield,
    pub(crate) array: Option<ArrayYield>,
}

impl Analysis {
    pub(crate) fn mechanisms(&self) -> &[FailureMechanism] {
        self.result
            .findings
            .as_ref()
            .map_or(&[], |findings| &findings.mechanisms)
    }
}

/// The condition that fails most often. There must be at least one.
pub(crate) fn worst(analyses: &[Analysis]) -> &Analysis {
    let key = |each: &Analysis| {
        (
            each.result.failure_probability,
            each.result.confidence_interval[1],
        )
    };
    (analyses.iter()).fold(&analyses[0], |worst, each| {
        if key(each) > key(worst) { each } else { worst }
    })
}

/// The verdict on all conditions together.
pub(crate) fn verdict(analyses: &[Analysis]) -> Option<Verdict> {
    let is_given = |&verdict: &Verdict| {
        analyses
            .iter()
            .any(|each| each.result.verdict == Some(verdict))
    };
    [Verdict::Fail, Verdict::Undecided, Verdict::Pass]
        .into_iter()
        .find(is_given)
}

/// A failure rate with its interval, or its upper bound where no failure was seen.
pub(crate) fn rate(probability: f64, [low, high]: [f64; 2]) -> String {
    if probability > 0.0 {
        format!("{probability:.2e} (95%: {low:.2e} to {high:.2e})")
    } else {
        format!("below {high:.2e}")
    }
}

pub(crate) fn document(name: &str, analyses: &[Analysis], required_sigma: Option<f64>) -> Document {
    let analysis = worst(analyses);
    let result = &analysis.result;
    let state = if analyses.iter().any(|each| !each.result.finished) {
        ", unfinished"
    } else if analyses.iter().any(|each| !each.result.converged) {
        ", not converged"
    } else {
        ""
    };
    let rate = rate(result.failure_probability, result.confidence_interval);
    let sigma = result
        .sigma
        .map_or_else(String::new, |sigma| format!(", {sigma:.2} sigma"));
    let mut document = Document::new(
        format!("Yield of {name}"),
        format!("failure rate {rate}{sigma}{state}"),
    );
    if let Some(condition) = &analysis.condition {
        document.fact(
            if analyses.len() > 1 {
                "worst condition"
            } else {
                "condition"
            },
            condition,
        );
    }
    if let Some((sigma, verdict)) = required_sigma.zip(verdict(analyses)) {
        document.fact(format!("{sigma} sigma"), verdict_text(verdict));
    }
    add_facts(&mut document, analysis);
    let simulations = analyses.iter().map(|each| each.result.simulations).sum();
    document.fact(
        "cost",
        format!(
            "{} simulations of {} variables, by {} with seed {}",
            grouped(simulations),
            grouped(analysis.variables.len() as u64),
            result.method,
            result.seed
        ),
    );
    if analyses.len() > 1 {
        document.blocks.push(conditions(analyses));
    }
    document.blocks.extend(approaches(analysis));
    document.blocks.push(convergence(result));
    document.blocks.extend(causes(analysis));
    document
}

fn verdict_text(verdict: Verdict) -> &'static str {
    match verdict {
        Verdict::Pass => "pass",
        Verdict::Fail => "FAIL",
        Verdict::Undecided => "not decided",
    }
}

fn add_facts(document: &mut Document, analysis: &Analysis) {
    let result = &analysis.result;
    let [low, high] = result.confidence_interval;
    if result.sigma.is_some() && low > 0.0 && high < 1.0 {
        let sigmas = format!("{:.2} to {:.2}", normal::sigma(high), normal::sigma(low));
        document.fact("sigma", sigmas);
    } else if high < 0.5 {
        document.fact("sigma", format!("at least {:.2}", normal::sigma(high)));
    }
    if (1e-15..0.1).contains(&result.failure_probability) {
        let count = result.failure_probability.recip();
        let unit = 10_f64.powf(count.log10().floor() - 1.0);
        document.fact("one in", grouped(((count / unit).round() * unit) as u64));
    }
    for spec in &analysis.specs {
        let is_own = |each: &&FailureMechanism| {
            each.limit
                .as_ref()
                .is_some_and(|limit| limit.name == spec.metric)
        };
        let share: f64 = analysis
            .mechanisms()
            .iter()
            .filter(is_own)
            .map(|each| each.share)
            .sum();
        match analysis.specs.len() > 1 && !analysis.mechanisms().is_empty() {
            true => document.fact(
                "spec",
                format!("{spec}: {} of the failures", percent(share)),
            ),
            false => document.fact("spec", spec.to_string()),
        }
    }
    if let Some(array) = &analysis.array {
        document.fact("array yield", array_text(array));
    }
    if let Some(reach) = result.findings.as_ref().and_then(|each| each.search_reach) {
        document.fact(
            "search",
            format!("another mechanism within {reach:.1} sigma would have shown"),
        );
    }
}

fn percent(share: f64) -> String {
    format!("{:.1}%", 100.0 * share.abs())
}

fn array_text(array: &ArrayYield) -> String {
    let decimals = (-array.confidence_interval[1].log10()).clamp(1.0, 10.0) as usize + 1;
    let [middle, low, high] = [
        array.working,
        array.yield_interval[0],
        array.yield_interval[1],
    ]
    .map(|share| format!("{:.decimals$}%", 100.0 * share));
    let spares = match array.spares {
        0 => String::new(),
        spares => format!(", {} of them spare", grouped(spares)),
    };
    format!(
        "{middle} (95%: {low} to {high}) for {} copies{spares}",
        grouped(array.instances)
    )
}

fn conditions(analyses: &[Analysis]) -> Block {
    let rows = analyses.iter().map(|each| {
        let result = &each.result;
        let state = if result.converged {
            "converged"
        } else {
            "not converged"
        };
        vec![
            each.condition.clone().unwrap_or_default(),
            rate(result.failure_probability, result.confidence_interval),
            result
                .sigma
                .map_or_else(String::new, |sigma| format!("{sigma:.2}")),
            grouped(result.simulations),
            result.verdict.map_or(state, verdict_text).to_owned(),
        ]
    });
    let header = [
        "condition",
        "failure rate",
        "sigma",
        "simulations",
        "result",
    ];
    Block::table("Conditions", &header, rows)
}

/// For each metric, its value on the way to each leading mechanism's point.
fn approaches(analysis: &Analysis) -> Vec<Block> {
    let chart = |spec: &Spec| {
        let mut series = Vec::new();
        for (mechanism, number) in analysis.mechanisms().iter().zip(1..) {
            let is_own = mechanism
                .limit
                .as_ref()
                .is_some_and(|limit| limit.name == spec.metric);
            if is_own && mechanism.approach.len() > 1 {
                let points = &mechanism.approach;
                let kinds = [
                    Series::Line(points.clone()),
                    Series::Scatter(points.clone()),
                ];
                series.extend(kinds.map(|kind| (format!("towards mechanism {number}"), kind)));
            }
        }
        let has_data = !series.is_empty();
        let bounds = spec.min.into_iter().chain(spec.max);
        series.extend(bounds.map(|bound| ("spec".to_owned(), Series::AtY(bound))));
        has_data.then(|| {
            Block::Chart(Chart {
                title: format!("{} out to its spec", spec.metric),
                x: Axis::linear("distance from nominal (sigma)"),
                y: Axis::linear(&spec.metric),
                series,
            })
        })
    };
    analysis.specs.iter().filter_map(chart).collect()
}

fn convergence(result: &Yield) -> Block {
    let steps = result.history.iter().filter(|step| step.probability > 0.0);
    let steps: Vec<[f64; 4]> = steps
        .map(|step| {
            let low = step.interval[0].max(1e-2 * step.probability);
            [
                step.simulations as f64,
                low,
                step.probability,
                step.interval[1],
            ]
        })
        .collect();
    let line = Series::Line(steps.iter().map(|step| [step[0], step[2]]).collect());
    let spread = match steps.len() {
        ..12 => Series::Intervals(steps),
        _ => Series::Band(
            steps
                .iter()
                .map(|step| [step[0], step[1], step[3]])
                .collect(),
        ),
    };
    Block::Chart(Chart {
        title: "Convergence".to_owned(),
        x: Axis::from_zero("simulations"),
        y: Axis::logarithmic("failure rate"),
        series: vec![
            ("95% interval".to_owned(), spread),
            ("estimate".to_owned(), line),
        ],
    })
}

/// The mechanisms and the devices, each as bars and as a table.
fn causes(analysis: &Analysis) -> Vec<Block> {
    let (Some(findings), mechanisms @ [_, ..]) = (&analysis.result.findings, analysis.mechanisms())
    else {
        return Vec::new();
    };
    let title = |what: &str, count: usize| match count > MOST_SHOWN {
        true => format!("{what}: the first {MOST_SHOWN} of {count}"),
        false => what.to_owned(),
    };
    let shown = || mechanisms.iter().zip(1..=MOST_SHOWN);
    let missed = |each: &FailureMechanism| {
        each.spec
            .clone()
            .unwrap_or_else(|| "gives no values".to_owned())
    };
    let rows = shown().map(|(each, number)| {
        let value = each.value.map_or_else(String::new, si);
        vec![
            number.to_string(),
            percent(each.share),
            missed(each),
            format!("{:.2}", each.distance),
            value
                + if each.is_abrupt && each.spec.is_some() {
                    ", by a jump"
                } else {
                    ""
                },
            leading_shifts(&analysis.variables, &each.point),
        ]
    });
    let header = [
        "",
        "share",
        "misses",
        "sigma",
        "value there",
        "shifts there, in sigmas",
    ];
    let bars = |title: String, items| {
        let label = "share of the failures (%)".to_owned();
        Block::Ranking(Ranking {
            title,
            label,
            items,
        })
    };
    let share = |cause: &Cause| (cause.name.clone(), 100.0 * cause.share);
    let devices = findings.devices.iter().take(MOST_SHOWN);
    let mut blocks = vec![
        bars(
            title("Mechanisms", mechanisms.len()),
            shown()
                .map(|(each, number)| (format!("{number}: {}", missed(each)), 100.0 * each.share))
                .collect(),
        ),
        bars(
            title("Devices", findings.devices.len()),
            devices.map(share).collect(),
        ),
        Block::table(title("Mechanisms", mechanisms.len()), &header, rows),
    ];
    let is_finer = findings.parameters.len() > findings.devices.len();
    for (what, ranked) in [
        ("Devices", &findings.devices),
        ("Parameters", &findings.parameters),
    ] {
        let rows = (ranked.iter().take(MOST_SHOWN))
            .map(|each| vec![each.name.clone(), percent(each.share)]);
        if !ranked.is_empty() && (what == "Devices" || is_finer) {
            blocks.push(Block::table(
                title(what, ranked.len()),
                &["name", "share"],
                rows,
            ));
        }
    }
    blocks
}

/// The few variables that move furthest at a point.
fn leading_shifts(variables: &[String], point: &[f64]) -> String {
    let mut shifts: Vec<(&String, &f64)> = variables.iter().zip(point).collect();
    shifts.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
    let leading = shifts.iter().take(2).filter(|shift| shift.1.abs() >= 0.05);
    let texts: Vec<String> = leading
        .map(|(name, sigmas)| format!("{name} {sigmas:+.1}"))
        .collect();
    texts.join(", ")
}

/// A row of sigmas for each mechanism, as `eval` and `export` read them.
pub(crate) fn points_csv(analysis: &Analysis) -> String {
    let line = |cells: Vec<String>| cells.join(",") + "\n";
    let header = line(
        analysis
            .variables
            .iter()
            .map(|name| text_cell(name))
            .collect(),
    );
    let row = |each: &FailureMechanism| line(each.point.iter().map(f64::to_string).collect());
    header + &analysis.mechanisms().iter().map(row).collect::<String>()
}
