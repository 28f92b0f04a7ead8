//! The product as its users meet it: the binary and the library, on real libngspice.
//! One test program, so that it is linked once.

mod analog;
mod auto;
mod center;
mod circuits;
mod estimators;
mod long_runs;
mod report;
mod support;
mod system;
mod thermal;
mod timing;
