//! Chapter 5 of Jaffari's thesis, and the corner paper of Zhang, Chen, Ting and Li.

mod additivity;
mod corner;
mod needed;
mod spread;

use super::{Entry, claim};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "jaffari-table-5-1",
        title: "Jaffari, Table 5.1: how additive the metrics of three analog circuits are",
        run: additivity::run,
    },
    Entry {
        name: "jaffari-figure-5-1",
        title: "Jaffari, Figure 5.1: the samples that a yield takes, by count and by Gaussian fit",
        run: needed::run,
    },
    Entry {
        name: "jaffari-figure-5-4",
        title: "Jaffari, Figures 5.4, 5.6 and 5.7: the spread of an OTA's moments and yields by sampler",
        run: spread::run,
    },
    Entry {
        name: "corner-figures-2-3",
        title: "Zhang, Chen, Ting and Li, Figures 2 and 3: an adder's corner, by SDP and by local search",
        run: corner::run,
    },
];
