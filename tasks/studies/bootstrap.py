"""The bootstrap of a file of records."""

from dataclasses import dataclass

from piperel.data.errors import InputError
from piperel.data.inputs.measurements import read_records
from piperel.data.wording import some
from piperel.reliability.basics.arrays import Ints
from piperel.reliability.studies.bootstrap import Bootstrap, Records, bootstrap
from piperel.tasks.studies.papers.chaves import histogram
from piperel.tasks.studies.study import Row, Section, Study, shown


@dataclass(frozen=True)
class BootstrapRequest:
    records: Records
    row_numbers: Ints
    resamples: int
    confidence: float
    seed: int


def bootstrap_request(records: str, sheet: str, resamples: int, confidence: float, seed: int) -> BootstrapRequest:
    if not 0.5 <= confidence <= 0.9999:
        raise InputError(f"confidence is {confidence:g}; give a share from 0.5 to 0.9999, such as 0.95")
    fewest = round(10 / (1 - confidence))  # five in each tail
    if not fewest <= resamples <= 10**7:
        raise InputError(f"resamples is {resamples:,}; give from {fewest:,} to 10,000,000 at this confidence")
    if seed < 0:
        raise InputError(f"seed is {seed}; give a whole number of 0 or more")
    return BootstrapRequest(*read_records(records, sheet), resamples, confidence, seed)


def bootstrap_study(request: BootstrapRequest) -> Study:
    failed = request.records.failed()
    result = bootstrap(failed, request.resamples, request.confidence, request.seed)
    notes = [_verdict(result, f"{100 * request.confidence:g}%")]
    if result.failures:
        notes.append(f"The rows that fail: {some(map(str, request.row_numbers[failed]))}.")
    notes.append(
        "The paper's nested interval is the noise of an average over resamples. It shrinks with more of them, "
        "and is not a confidence interval for the pipe."
    )
    intervals = {
        "Percentile interval": result.percentile,
        "Basic interval": result.basic,
        "Studentized interval": result.studentized,
        "Exact binomial interval": result.exact,
    }
    rows = (
        _row("Records", result.records),
        _row("Failures", result.failures),
        _row("Probability of failure", result.pf),
        _row("Bias", result.bias),
        _row("Standard error", result.standard_error),
        *(_row(name, None, *ends) for name, ends in intervals.items()),
        _row("Nested scheme: mean and interval", result.nested_mean, *result.nested),
        _row("Nested scheme: noise", result.nested_error),
    )
    section = Section("bootstrap", f"{request.resamples:,} resamples", tuple(notes), rows, (histogram(result),))
    return Study("bootstrap", "Failure probability by the bootstrap", (section,))


def _row(quantity: str, value: float | None, lower: float | None = None, upper: float | None = None) -> Row:
    return {"Quantity": quantity, "Value": value, "Lower": lower, "Upper": upper}


def _verdict(result: Bootstrap, confidence: str) -> str:
    low, high = map(shown, result.percentile)
    if 0 < result.failures < result.records:
        counts = f"{result.failures:,} of {result.records:,} records fail"
        verdict = (
            f"{counts}: the probability is {shown(result.pf)}, and from {low} to {high} at {confidence} confidence."
        )
        if min(result.failures, result.records - result.failures) < 5:
            verdict += " With so few of one kind that is too narrow; use the exact binomial interval."
        return verdict
    bound = f"lower bound is {low}" if result.failures else f"upper bound is {high}"
    return (
        f"{'All' if result.failures else 'None'} of the {result.records:,} records fail, which is no certainty: the "
        f"probability's {bound} at {confidence} confidence. Resampling sees no spread here, so the standard error "
        "means nothing, and each interval is that exact one-sided bound."
    )
