"""The last step of the preparation: the defects take their places, and each batch's input is written."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow as pa

from piperel.data.defects.demands import apply_floor, is_restored, rule_years, stopping_times
from piperel.data.defects.screening import is_excused_by_recoat, screening_erf
from piperel.data.defects.threats import batch_columns
from piperel.data.frames import compact_table
from piperel.data.store.layout import part_name
from piperel.tasks.job import Job
from piperel.tasks.prepare.decisions import place_decisions
from piperel.tasks.prepare.placement import Batch, cut_batches, segment_of
from piperel.tasks.register.pipe.joints import NOMINAL_JOINT_M, place_in_joints

_MOST_PROBED = 100_000  # defects


def write_inputs(job: Job, defects: pd.DataFrame, segments: pd.DataFrame) -> tuple[list[Batch], list[str]]:
    """The batches and any warnings. `defects` gains the floor's digs and its places, and both tables are saved."""
    settings = job.settings
    other_maop = any(change.startswith("line.maop") for change in job.what_if)
    defects["screening_erf"] = erf = screening_erf(defects, other_maop=other_maop)
    apply_floor(defects, settings, (erf > 1) & ~is_excused_by_recoat(defects) & settings.criteria.erf_screening)
    unplaced = _place(defects, segments, job)
    defects["rule_years"] = rule_years(defects, settings)
    defects["stop_years"] = stopping_times(defects, settings)
    defects["restored"] = is_restored(defects)
    # A dig clears its whole joint, so a rule's dig for a dent also takes away the corrosion beside it.
    defects["joint_rule_years"] = defects.groupby("joint_number")["rule_years"].transform("min")
    place_decisions(job, defects)
    segments = segments.assign(probed=_probed(defects, segments["segment"], job))
    table = compact_table(defects)
    with ThreadPoolExecutor(1) as thread:  # Arrow writes without the interpreter's lock
        saved = thread.submit(job.work.write_scratch, "defects.parquet", table)
        job.work.write_scratch("segments.parquet", pa.Table.from_pandas(segments, preserve_index=False))
        batches = _write_batches(job, defects, table.select(batch_columns(table.column_names)), segments["segment"])
        saved.result()

    warnings = []
    if unplaced:
        warnings.append(
            f"Defects with no usable joint ({unplaced:,}) are grouped into joints of {NOMINAL_JOINT_M:g} m."
        )
    if settings.assessment.segment_length_m > 1000:
        warnings.append("A segment longer than 1 km meets its target on average, which can hide a bad kilometre.")
    return batches, warnings


def _probed(defects: pd.DataFrame, segments: pd.Series, job: Job) -> pd.Series:
    """The segments that are solved again as if the tool read shallow. Of a long line, a sample serves."""
    assessed = defects["segment"][defects["status"].eq("assessed") & defects["kind"].eq("metal_loss")]
    every = len(assessed) // _MOST_PROBED + 1
    return segments.isin(np.sort(assessed.unique())[::every]) & (job.settings.uncertainty.depth_error is None)


def _place(defects: pd.DataFrame, segments: pd.DataFrame, job: Job) -> int:
    """Add `segment`, `joint_name` and `joint_number`. Returns how many assessed defects needed a nominal joint."""
    placed = defects.loc[defects["distance_m"].notna(), ["joint", "distance_m", "status"]]
    placed = placed.sort_values("distance_m", kind="stable")
    segment = segment_of(placed["distance_m"].to_numpy(dtype=float), job.settings)
    if not np.isin(segment, segments["segment"]).all():
        raise RuntimeError("a defect lies outside the line's segments; nothing is published")
    defects["segment"] = pd.Series(segment, index=placed.index, dtype="Int64")
    names, numbers, _ = place_in_joints(placed)
    defects["joint_name"] = names.reindex(defects.index).fillna(defects["joint"])
    defects["joint_number"] = -1 - np.arange(len(defects))  # with no distance, each is a joint of its own
    defects.loc[placed.index, "joint_number"] = numbers
    _one_id_for_each_joint(defects)
    return int((names.ne(placed["joint"]) & placed["status"].eq("assessed")).sum())


def _one_id_for_each_joint(defects: pd.DataFrame) -> None:
    """Where runs draw a joint's ends differently, it takes the oldest of its defects' ids, unless another has that."""
    ids = defects["joint_id"].fillna(defects["defect_id"])
    pairs = (
        pd.DataFrame({"joint": defects["joint_number"], "id": ids}).drop_duplicates().sort_values("id", kind="stable")
    )
    pairs = pairs.drop_duplicates("joint").set_index("joint")["id"]
    repeats = pairs.groupby(pairs).cumcount()
    defects["joint_id"] = (
        defects["joint_number"].map(pairs.mask(repeats > 0, pairs + "+" + repeats.astype("str"))).astype("str")
    )


def _write_batches(job: Job, defects: pd.DataFrame, inputs: pa.Table, segments: pd.Series) -> list[Batch]:
    """`inputs` has the rows of `defects`."""
    assessed = np.flatnonzero(defects["status"] == "assessed")
    segment, joint = (defects[name].iloc[assessed].to_numpy(dtype=np.int64) for name in ("segment", "joint_number"))
    batches = cut_batches(segment, joint, int(segments.max()) + 1, job.settings, int(segments.min()))
    for batch in batches:
        # A joint that crosses the batch's end comes whole, since its defects share wall and strength.
        touched = np.zeros(joint.max(initial=0) + 1, dtype=bool)
        touched[joint[(batch.first_segment <= segment) & (segment < batch.end_segment)]] = True
        rows = assessed[touched[joint]]
        (job.work / "inputs").write_scratch(part_name(batch.number), inputs.take(rows).append_column("row", [rows]))
    return batches
