"""Chaves et al.'s two sets of 14 records. They are not published, but only the count of failures matters."""

import numpy as np

from piperel.reliability.studies.bootstrap import Bootstrap, bootstrap
from piperel.tasks.studies.papers.reproduction import Chart, Comparison, Reproduction, Series


def histogram(result: Bootstrap) -> Chart:
    shares, counts = np.unique(result.replicates, return_counts=True)
    top = 1.1 * counts.max() / counts.sum()

    def span(label: str, ends: tuple[float, float], height: float) -> Series:
        return Series(label, np.repeat(ends, 2), np.array([0, height, height, 0]))

    series = (
        Series("Resamples", shares, counts / counts.sum(), "bars"),
        span("Percentile interval", result.percentile, top),
        span("The paper's nested interval", result.nested, 0.97 * top),
    )
    title = f"{result.failures:,} failures in {result.records:,} records"
    return Chart("resamples", title, "Probability of failure", "Share of the resamples", series)


def reproduce() -> Reproduction:
    none, eight = (bootstrap(np.arange(14) < failures) for failures in (0, 8))
    noise = "The printed value is the noise of an average over resamples, which shrinks with more of them."
    comparisons = (
        Comparison("Set 1, upper bound", 0.0, none.percentile[1], "No failure in 14 records is a bound, not a zero."),
        Comparison("Set 2, probability", 0.5525, eight.pf, "No count out of 14 gives the printed value; 8 is nearest."),
        Comparison("Set 2, standard error", 0.00221508, eight.standard_error, noise),
        Comparison("Set 2, lower end", 0.54816, eight.percentile[0], "As for the standard error."),
        Comparison("Set 2, upper end", 0.55684, eight.percentile[1], "As for the standard error."),
        Comparison(
            "Set 2, noise of the nested scheme",
            0.00221508,
            eight.nested_error,
            "Of the same order. The printed value would need about 3,600 resamples, not the stated 10,000.",
        ),
    )
    setting = "The records are not published, so Tables 1 and 2 cannot be rerun. Sets of 0 and 8 failures stand in."
    return Reproduction("Chaves et al.: the bootstrap", setting, comparisons, (histogram(eight),))
