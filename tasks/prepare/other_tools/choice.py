"""Which of a line's runs stand behind each threat."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from piperel.data.defects.tools import TOOLS, Tool
from piperel.data.store.records import InspectionRecord


@dataclass(frozen=True, eq=False)
class ToolRun:
    record: InspectionRecord
    counts: dict[Tool, int]  # of its anomalies with a depth
    stated: tuple[Tool, ...]


@dataclass
class Choice:
    """For each tool's kind of anomaly: the runs that looked for it, and later ones that reported some in passing."""

    looked: dict[Tool, list[ToolRun]] = field(default_factory=lambda: {tool: [] for tool in TOOLS})
    in_passing: dict[Tool, list[ToolRun]] = field(default_factory=lambda: {tool: [] for tool in TOOLS})

    def latest(self, tool: Tool) -> ToolRun | None:
        return self.looked[tool][-1] if self.looked[tool] else None


def choose_runs(runs: Sequence[ToolRun]) -> Choice:
    """From the runs, oldest first. In doubt an older run is kept, which may count a flaw twice but loses none."""
    choice = Choice()
    for run in runs:
        tools = _looked_for(run, choice.latest("metal_loss"))
        for tool in TOOLS:
            if tool in tools:
                choice.looked[tool].append(run)
                choice.in_passing[tool] = []
                continue
            # A later run of the same tool sees again what this one saw in passing, unless those were cracks, which
            # only a combined tool would.
            renews = tool != "crack" or run.counts[tool] > 0
            kept = [old for old in choice.in_passing[tool] if not (renews and old.record.tool == run.record.tool)]
            choice.in_passing[tool] = [*kept, run] if run.counts[tool] else kept
    return choice


def _looked_for(run: ToolRun, last_metal_loss: ToolRun | None) -> set[str]:
    if run.stated:
        return set(run.stated)
    losses, tool = run.counts["metal_loss"], run.record.tool
    if losses and 2 * losses >= (last_metal_loss.counts["metal_loss"] if last_metal_loss else 0):
        return {tool, "metal_loss"}
    if tool == "metal_loss" and last_metal_loss and last_metal_loss.counts["metal_loss"]:
        # Corrosion does not heal. This may be a crack tool that noted some, or any tool that found nothing.
        if run.counts["crack"]:
            return {"crack"}
        if not losses:
            return set()
    return {tool}
