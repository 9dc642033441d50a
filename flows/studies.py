"""The studies beside the main job. Each publishes its tables and charts as artifacts, and as files if asked."""

from prefect import flow

from piperel.tasks.studies import steps
from piperel.tasks.studies.bootstrap import bootstrap_request
from piperel.tasks.studies.papers import PAPERS
from piperel.tasks.studies.profile import profile_request
from piperel.tasks.studies.study import Study
from piperel.tasks.studies.sweep_request import Varied, sweep_request


@flow(name="bootstrap", persist_result=False)
def bootstrap(
    records: str, sheet: str = "", resamples: int = 10_000, confidence: float = 0.95, seed: int = 0, out: str = ""
) -> Study:
    """Estimate a failure probability and its intervals from records alone.

    Args:
        records: A CSV or Excel file with the columns d, D, L, mt, Pa, sy and t, as a path or URL.
        sheet: The sheet to read. Leave empty to use the only one with those columns.
        resamples: How many times the records are resampled.
        confidence: Of the intervals, as a share.
        seed: Of the random numbers.
        out: A folder or URL for the table, chart and page. Leave empty for artifacts only.
    """
    study = steps.resample(bootstrap_request(records, sheet, resamples, confidence, seed))
    steps.publish(study, out)
    return study


@flow(name="sweep", persist_result=False)
def sweep(
    config: str,
    vary: Varied = "pressure",
    depth: str = "",
    length: str = "",
    wall: str = "",
    dent: str = "",
    gouge: bool = False,
    year: int = 0,
    target: float = 0.0,
    start: str = "",
    stop: str = "",
    points: int = 17,
    out: str = "",
) -> Study:
    """Vary one input of one defect, and find its limit for a target probability.

    Args:
        config: The line's settings, a TOML file.
        vary: The input to vary. With year, the reliability function over depth is given too.
        depth: Of the metal loss or gouge, as 40% of the wall or 3.5 mm.
        length: Of the metal loss or gouge, as 120 mm.
        wall: The wall thickness, as 8.7 mm. Leave empty to use the settings'.
        dent: The depth of a dent around it, as 2% of the diameter or 12 mm. Leave empty for none.
        gouge: Whether it is a gouge, which does not grow, rather than corrosion.
        year: The probability is of failure by so many years after the inspection.
        target: The probability to stay under; 0 is that of the settings' safety class.
        start: One end of the range, with its unit. Leave empty for a wide range.
        stop: The other end of the range.
        points: How many values to compute.
        out: A folder or URL for the tables, charts and page. Leave empty for artifacts only.
    """
    request = sweep_request(config, vary, depth, length, wall, dent, gouge, year, target, start, stop, points)
    study = steps.sweep_and_find_limit(request)
    steps.publish(study, out)
    return study


@flow(name="profile", persist_result=False)
def profile(file: str, config: str, wall: str = "", sheet: str = "", out: str = "") -> Study:
    """Find the burst pressure of a measured depth profile, by the Cronin-Pick model.

    Args:
        file: A CSV or Excel file with the columns position and depth, as a path or URL.
        config: The line's settings, a TOML file.
        wall: The wall thickness, as 8.7 mm. Leave empty to use the settings'.
        sheet: The sheet to read. Leave empty to use the only one with those columns.
        out: A folder or URL for the table, chart and page. Leave empty for artifacts only.
    """
    study = steps.assess_profile(profile_request(file, config, wall, sheet))
    steps.publish(study, out)
    return study


@flow(name="reproduce", persist_result=False)
def reproduce(out: str = "") -> Study:
    """Recompute the four papers' examples and main figures, and show them beside the printed values.

    Args:
        out: A folder or URL for the tables, charts and page. Leave empty for artifacts only.
    """
    study = Study("reproduce", "The papers, printed and computed", tuple(steps.recompute(paper) for paper in PAPERS))
    steps.publish(study, out)
    return study
