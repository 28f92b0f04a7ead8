//! The product as its users meet it: the binary and the library, on real libngspice.
//! One test program, so that it is linked once.

mod analog;
mod auto;
mod center;
mod circuits;
mod data_folder;
mod decks;
mod errors;
mod estimators;
mod files;
mod fuzz;
mod long_runs;
mod pdk;
mod plain;
mod python;
mod report;
mod sky130;
mod support;
mod system;
mod thermal;
mod timing;
mod variation;
