//! The figures that Tables 2.2 to 2.4 print, and what measures each here.

/// A label, what is shown, its unit, and the thesis's figure for each device.
pub(super) type Row<T> = (&'static str, &'static str, f64, [T; 5]);

pub(super) const TABLE_2_2: [Row<f64>; 5] = [
    (
        "gate length (nm)",
        "lg",
        1e-9,
        [43.2, 41.6, 66.5, 64.0, 36.5],
    ),
    ("oxide (nm)", "tox", 1e-9, [1.41, 1.39, 1.65, 1.7, 1.21]),
    (
        "halo peak (1e18/cm3)",
        "halo",
        1e18,
        [2.1, 3.4, 3.7, 2.5, 3.8],
    ),
    (
        "well peak (1e18/cm3)",
        "well",
        1e18,
        [6.7, 5.3, 5.9, 6.8, 4.3],
    ),
    (
        "well depth (nm)",
        "depth",
        1e-9,
        [11.3, 9.8, 5.9, 6.9, 10.7],
    ),
];

pub(super) const THRESHOLD: &str = "@moff[vth]";
pub(super) const SLOPE: &str = "ln(10) * @moff[id] / @moff[gm]";

pub(super) const TABLE_2_3: [Row<f64>; 11] = [
    (
        "subthreshold (nA/um)",
        "i(vsub)",
        1e-9,
        [48.1, 22.5, 0.99, 0.6, 158.0],
    ),
    (
        "junction (nA/um)",
        "i(vjunction)",
        1e-9,
        [6.65, 21.5, 0.4, 0.008, 16.9],
    ),
    (
        "gate (nA/um)",
        "i(vgate)",
        1e-9,
        [15.4, 19.3, 1.07, 0.62, 93.2],
    ),
    (
        "gate (A/cm2)",
        "i(vgate) / (width * lg)",
        1e4,
        [35.6, 46.5, 1.6, 0.97, 255.0],
    ),
    (
        "leakage (nA/um)",
        "leakage",
        1e-9,
        [70.2, 63.4, 2.46, 1.23, 268.1],
    ),
    (
        "on-current (uA/um)",
        "on_current",
        1e-6,
        [1230.0, 1204.0, 658.0, 648.0, 1280.0],
    ),
    ("delay (ps)", "delay", 1e-12, [0.78, 0.8, 1.63, 1.55, 0.7]),
    (
        "threshold (mV)",
        THRESHOLD,
        1e-3,
        [200.0, 212.0, 268.0, 305.0, 157.0],
    ),
    (
        "DIBL (mV/V)",
        "(@mgate[vth] - @moff[vth]) / vdd",
        1e-3,
        [62.0, 48.0, 22.0, 50.0, 60.0],
    ),
    (
        "slope (mV/decade)",
        SLOPE,
        1e-3,
        [81.0, 81.0, 75.0, 76.0, 79.0],
    ),
    (
        "channel (nm)",
        "channel",
        1e-9,
        [24.3, 24.7, 40.8, 38.6, 22.2],
    ),
];

/// Means and standard deviations.
pub(super) const TABLE_2_4: [Row<[f64; 2]>; 6] = [
    (
        "subthreshold (nA/um)",
        "i(vsub)",
        1e-9,
        [
            [85.7, 112.0],
            [48.3, 69.5],
            [1.5, 2.3],
            [1.4, 2.1],
            [124.0, 126.0],
        ],
    ),
    (
        "junction (nA/um)",
        "i(vjunction)",
        1e-9,
        [
            [7.4, 3.6],
            [30.6, 19.5],
            [0.4, 0.18],
            [0.018, 0.021],
            [34.0, 14.5],
        ],
    ),
    (
        "gate (nA/um)",
        "i(vgate)",
        1e-9,
        [
            [15.7, 2.6],
            [19.5, 3.5],
            [1.1, 0.18],
            [0.6, 0.9],
            [95.0, 15.0],
        ],
    ),
    (
        "leakage (nA/um)",
        "leakage",
        1e-9,
        [
            [109.0, 111.0],
            [98.7, 66.0],
            [3.0, 2.3],
            [2.0, 2.1],
            [253.0, 120.0],
        ],
    ),
    (
        "on-current (uA/um)",
        "on_current",
        1e-6,
        [
            [1205.0, 88.0],
            [1186.0, 96.0],
            [660.0, 50.0],
            [647.0, 58.0],
            [1246.0, 78.0],
        ],
    ),
    (
        "delay (ps)",
        "delay",
        1e-12,
        [
            [0.8, 0.11],
            [0.82, 0.13],
            [1.64, 0.2],
            [1.56, 0.21],
            [0.73, 0.085],
        ],
    ),
];
pub(super) const YIELDS: [f64; 5] = [0.86, 0.74, 0.905, 0.75, 0.85];
