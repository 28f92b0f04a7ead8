#!/usr/bin/env python3
"""Runs two of OpenTURNS's rare-event methods on a sigmaspice study, as a peer for `auto`.

OpenTURNS sees the circuit through `sigmaspice eval STUDY -`: a line of sigmas in, a line
of metrics out. It needs `pip install openturns`. For example:

    scripts/openturns_yield.py sram-low-voltage --min 7e-6 --reference 2.368e-4 --repeats 10
"""

import argparse
import json
import math
import statistics
import subprocess

import openturns as ot

Z_95 = 1.959964


class Circuit:
    """The margin of a study's first metric, relative to the nominal one. Negative fails."""

    def __init__(self, options):
        command = [options.sigmaspice, "check", options.study, "--json"]
        self.dimension = json.loads(subprocess.check_output(command))["variables"]
        self.process = subprocess.Popen(
            [options.sigmaspice, "eval", options.study, "-", "--jobs", "1"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self.process.stdout.readline()  # The header.
        self.low, self.high = options.min, options.max
        self.simulations, self.unit = 0, 1.0
        self.unit = abs(self.margin([0.0] * self.dimension)[0])

    def margin(self, point):
        self.simulations += 1
        print(",".join(map(repr, point)), file=self.process.stdin, flush=True)
        line = self.process.stdout.readline()
        if not line:
            raise SystemExit("sigmaspice eval has ended")
        value = line.split(",")[0]
        if not value:  # The simulation failed.
            return [-1.0]
        return [min(float(value) - self.low, self.high - float(value)) / self.unit]

    def event(self):
        function = ot.PythonFunction(self.dimension, 1, self.margin)
        # OpenTURNS's default step would drown in the simulator's tolerances.
        function.setGradient(ot.NonCenteredFiniteDifferenceGradient(0.05, function.getEvaluation()))
        variables = ot.RandomVector(ot.Normal(self.dimension))
        return ot.ThresholdEvent(ot.CompositeRandomVector(function, variables), ot.Less(), 0.0)


def most_probable_point(circuit, solver):
    solver.setStartingPoint([0.0] * circuit.dimension)
    solver.setMaximumIterationNumber(20)
    solver.setMaximumAbsoluteError(0.05)
    solver.setMaximumRelativeError(0.01)
    solver.setMaximumResidualError(0.05)
    solver.setMaximumConstraintError(0.01)
    solver.setCheckStatus(False)
    form = ot.FORM(solver, circuit.event())
    form.run()
    return form.getResult().getStandardSpaceDesignPoint()


def design_point(circuit, options):
    """FORM finds the design point; importance sampling around it goes on to the tolerance."""
    try:
        centre = most_probable_point(circuit, ot.AbdoRackwitz())
    except RuntimeError:  # It ended off the boundary; Cobyla needs no gradient.
        centre = most_probable_point(circuit, ot.Cobyla())
    event, density = circuit.event(), ot.Normal(centre, [1.0] * circuit.dimension)
    sampling = ot.ProbabilitySimulationAlgorithm(event, ot.ImportanceSamplingExperiment(density))
    sampling.setBlockSize(50)
    sampling.setMaximumOuterSampling(max(1, (options.budget - circuit.simulations) // 50))
    sampling.setMaximumCoefficientOfVariation(options.tolerance / Z_95)
    sampling.run()
    return sampling.getResult()


def subsets(circuit, options):
    """Subset simulation, with the budget shared among the levels that the reference needs."""
    levels = math.ceil(-math.log10(options.reference))
    sampling = ot.SubsetSampling(circuit.event())
    sampling.setBlockSize(10)
    sampling.setMaximumOuterSampling(options.budget // levels // 10)
    sampling.run()
    return sampling.getResult()


def score(method, circuit, options):
    """One row of a Markdown table: `method` over all seeds."""
    errors, covered, costs = [], 0, []
    for seed in range(1, options.repeats + 1):
        ot.RandomGenerator.SetSeed(seed)
        circuit.simulations = 0
        result = method(circuit, options)
        miss = result.getProbabilityEstimate() - options.reference
        errors.append(miss / options.reference)
        covered += abs(miss) <= Z_95 * result.getStandardDeviation()
        costs.append(circuit.simulations)
    error = math.sqrt(statistics.fmean(each * each for each in errors))
    return (
        f"| {method.__name__} | {statistics.fmean(errors):+.1%} | {error:.1%} "
        f"| {covered}/{options.repeats} | {statistics.fmean(costs):,.0f} |"
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", help="as for sigmaspice; its first metric is judged")
    parser.add_argument("--min", type=float, default=-math.inf, help="the least value that passes")
    parser.add_argument("--max", type=float, default=math.inf, help="the greatest that passes")
    parser.add_argument("--reference", type=float, required=True, help="the true failure rate")
    parser.add_argument("--repeats", type=int, default=10)
    parser.add_argument("--budget", type=int, default=5000)
    parser.add_argument("--tolerance", type=float, default=0.1)
    parser.add_argument("--sigmaspice", default="sigmaspice", help="the binary")
    options = parser.parse_args()
    if math.isinf(options.min) and math.isinf(options.max):
        parser.error("give --min, --max or both")
    ot.Log.Show(ot.Log.NONE)
    circuit = Circuit(options)
    print(f"OpenTURNS {ot.__version__} on {options.study}\n")
    print("| method | bias | rel. RMSE | coverage | simulations |\n|---|---|---|---|---|")
    for method in (design_point, subsets):
        print(score(method, circuit, options), flush=True)


if __name__ == "__main__":
    main()
