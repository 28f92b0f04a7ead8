//! Making a controlled Latin hypercube against simulating its points.

use std::hint::black_box;

use sigmaspice::internal::sampling::controlled_hypercube;
use sigmaspice::{Model, Setup};

const POINTS: usize = 300;

pub fn run() {
    let study = Setup::new("ota").open().expect("the bundled OTA");
    let model = study.simulator(1).expect("libngspice");
    let dimension = model.variables().len();
    let points = controlled_hypercube(POINTS, dimension);
    let [making, simulating] = crate::race(
        5,
        [
            &mut || _ = black_box(controlled_hypercube(POINTS, dimension)),
            &mut || _ = black_box(model.evaluate(&points).expect("simulations")),
        ],
    );
    println!(
        "clhs, {POINTS} points in {dimension} dimensions: {:.0} ms to make, {:.0} ms to simulate on the OTA: {:.2}x (target: under 1x)",
        1e3 * making,
        1e3 * simulating,
        making / simulating
    );
}
