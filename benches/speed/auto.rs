//! The time that `auto` spends on its own arithmetic, against the time in the simulator.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use sigmaspice::{Method, Model, Options, Outcome, Point, Result, Setup, Variable, estimate_yield};

const SEEDS: u64 = 5;

/// A model that adds up the wall time of its batches.
struct Timed<M> {
    model: M,
    spent: Mutex<Duration>,
}

impl<M: Model> Model for Timed<M> {
    fn variables(&self) -> &[Variable] {
        self.model.variables()
    }

    fn metrics(&self) -> &[String] {
        self.model.metrics()
    }

    fn evaluate(&self, points: &[Point]) -> Result<Vec<Outcome>> {
        let start = Instant::now();
        let outcomes = self.model.evaluate(points);
        *self.spent.lock().expect("one thread") += start.elapsed();
        outcomes
    }
}

pub fn run() {
    let study = Setup::new("sram-column").open().expect("a bundled example");
    for jobs in [1, 2] {
        let timed = Timed {
            model: study.simulator(jobs).expect("libngspice"),
            spent: Mutex::default(),
        };
        let start = Instant::now();
        let cost = |seed| {
            let options = Options::default().seed(seed);
            let result = estimate_yield(&timed, study.specs(), &Method::Auto, &options);
            result.expect("a result").simulations
        };
        let simulations: u64 = (1..=SEEDS).map(cost).sum();
        let total = start.elapsed();
        let own = total - *timed.spent.lock().expect("one thread");
        println!(
            "sram-column, {jobs} jobs: {} simulations and {:.2} s a run, {:.1}% of it in auto's own arithmetic (target: under 10%)",
            simulations / SEEDS,
            total.as_secs_f64() / SEEDS as f64,
            100.0 * own.div_duration_f64(total)
        );
    }
}
