//! Chapter 4 of the thesis: statistical timing of the ISCAS circuits, which `--data` names.
//! Without them the entries run on the bundled adder and multiplier.

mod circuits;
mod estimators;
mod structure;
mod thesis;

use super::{Entry, claim};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "jaffari-table-4-1",
        title: "Jaffari, Table 4.1: size, depth and critical cells of the ISCAS circuits",
        run: structure::sizes,
    },
    Entry {
        name: "jaffari-table-4-2",
        title: "Jaffari, Table 4.2: the ANOVA terms of the timing yield",
        run: structure::anova,
    },
    Entry {
        name: "jaffari-figure-4-5",
        title: "Jaffari, Figure 4.5: t-values of Sobol points before and after Algorithm 1",
        run: structure::t_values,
    },
    Entry {
        name: "jaffari-table-4-3",
        title: "Jaffari, Table 4.3: timing yield by Sobol points and a Latin hypercube",
        run: estimators::qmc,
    },
    Entry {
        name: "jaffari-table-4-4",
        title: "Jaffari, Table 4.4: how well the critical path follows the critical delay",
        run: structure::correlations,
    },
    Entry {
        name: "jaffari-table-4-5",
        title: "Jaffari, Table 4.5: timing yield by a control variate and order statistics",
        run: estimators::order,
    },
    Entry {
        name: "jaffari-figure-4-8",
        title: "Jaffari, Figure 4.8: the bias of order statistics at few samples",
        run: estimators::bias,
    },
    Entry {
        name: "jaffari-table-4-6",
        title: "Jaffari, Table 4.6: timing yield from 16 samples by a controlled Gaussian",
        run: estimators::gaussian,
    },
    Entry {
        name: "jaffari-section-4-6",
        title: "Jaffari, section 4.6: the timing methods combined, at 95% yield and 512 samples",
        run: estimators::combined,
    },
];
