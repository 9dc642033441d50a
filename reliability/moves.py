"""Modules that have moved since a release, so that programs which import them by their old names keep working.

The table covers every layer. It lives in the lowest, which all the others load.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PREFIX = "piperel."

MOVES = {
    "data.clusters": "data.defects.clusters",
    "data.columns": "data.inputs.columns",
    "data.criteria.surroundings": "data.defects.surroundings",
    "data.demo": "data.synthetic.demo",
    "data.dents": "data.defects.dents",
    "data.grades": "data.vocabulary.grades",
    "data.listing.cells.numbers": "data.tables.numbers",
    "data.listing.clock": "data.listing.cells.clock",
    "data.listing.delimited": "data.tables.delimited",
    "data.listing.depths": "data.listing.cells.depths",
    "data.listing.events": "data.listing.words.events",
    "data.listing.formats.binary_workbooks": "data.tables.binary_workbooks",
    "data.listing.formats.delimited": "data.tables.delimited",
    "data.listing.formats.encoding": "data.tables.encoding",
    "data.listing.formats.grid": "data.tables.grid",
    "data.listing.formats.parquet": "data.tables.parquet",
    "data.listing.formats.survey": "data.tables.survey",
    "data.listing.formats.workbook": "data.tables.workbook",
    "data.listing.grid": "data.tables.grid",
    "data.listing.headers": "data.listing.words.headers",
    "data.listing.labels": "data.listing.cells.labels",
    "data.listing.measures": "data.listing.cells.measures",
    "data.listing.numbers": "data.tables.numbers",
    "data.listing.parquet": "data.tables.parquet",
    "data.listing.phrases": "data.listing.words.phrases",
    "data.listing.sheets": "data.listing.formats.sheets",
    "data.listing.text": "data.listing.formats.text",
    "data.listing.vocabulary": "data.listing.words.vocabulary",
    "data.listing.workbook": "data.tables.workbook",
    "data.measurements": "data.inputs.measurements",
    "data.spelling": "data.vocabulary.spelling",
    "data.units": "data.vocabulary.units",
    "flows.cluster": "flows.plumbing.cluster",
    "flows.commands": "flows.cli.commands",
    "flows.commands.arguments": "flows.cli.commands.arguments",
    "flows.commands.assess": "flows.cli.commands.assess",
    "flows.commands.read": "flows.cli.commands.read",
    "flows.commands.serve": "flows.cli.commands.serve",
    "flows.commands.studies": "flows.cli.commands.studies",
    "flows.environment": "flows.plumbing.environment",
    "flows.fan_out": "flows.plumbing.fan_out",
    "flows.local_cluster": "flows.plumbing.local_cluster",
    "flows.plumbing.ahead": "flows.plumbing.local_cluster",
    "flows.plumbing.workforce": "flows.plumbing.cluster",
    "flows.processes": "flows.plumbing.processes",
    "flows.serve": "flows.plumbing.serve",
    "flows.server": "flows.plumbing.server",
    "flows.terminal": "flows.cli.terminal",
    "flows.worker_preload": "flows.plumbing.worker_preload",
    "reliability.arrays": "reliability.basics.arrays",
    "reliability.bootstrap": "reliability.studies.bootstrap",
    "reliability.burst": "reliability.corrosion.strength.burst",
    "reliability.cronin_pick": "reliability.corrosion.strength.cronin_pick",
    "reliability.cross_check": "reliability.corrosion.cross_check",
    "reliability.damage_sampling": "reliability.damage.sampling",
    "reliability.defect_methods": "reliability.corrosion.general",
    "reliability.defect_methods.by_rays": "reliability.corrosion.general.by_rays",
    "reliability.defect_methods.by_samples": "reliability.corrosion.general.by_samples",
    "reliability.defect_methods.cohorts": "reliability.corrosion.general.cohorts",
    "reliability.defect_methods.curves": "reliability.corrosion.general.curves",
    "reliability.defect_methods.estimates": "reliability.corrosion.general.estimates",
    "reliability.defect_methods.limit_states": "reliability.corrosion.general.limit_states",
    "reliability.defect_methods.modes": "reliability.corrosion.general.modes",
    "reliability.defect_methods.parts": "reliability.corrosion.general.parts",
    "reliability.defect_study": "reliability.studies.defect_study",
    "reliability.dent_gouge": "reliability.damage.hits",
    "reliability.derating": "reliability.decisions.derating",
    "reliability.diagram": "reliability.damage.diagram",
    "reliability.dig_plan": "reliability.decisions.dig_plan",
    "reliability.distributions": "reliability.basics.distributions",
    "reliability.fast": "reliability.corrosion.fast",
    "reliability.fast.conditional": "reliability.corrosion.fast.conditional",
    "reliability.fast.curves": "reliability.corrosion.fast.curves",
    "reliability.fast.grids": "reliability.corrosion.fast.grids",
    "reliability.fast.groups": "reliability.corrosion.fast.groups",
    "reliability.fast.kernels": "reliability.corrosion.fast.kernels",
    "reliability.fast.load_ratio": "reliability.corrosion.fast.load_ratio",
    "reliability.fast.quantiles": "reliability.basics.quantiles",
    "reliability.fast.shared_states": "reliability.corrosion.fast.shared_states",
    "reliability.fast.tables": "reliability.corrosion.fast.tables",
    "reliability.findings": "tasks.studies.papers.reproduction",
    "reliability.growth_laws": "reliability.corrosion.growth_laws",
    "reliability.interaction": "reliability.corrosion.interaction",
    "reliability.limits": "reliability.studies.limits",
    "reliability.metal_loss": "reliability.corrosion.metal_loss",
    "reliability.papers": "tasks.studies.papers",
    "reliability.papers.alamilla": "tasks.studies.papers.alamilla",
    "reliability.papers.bazan_beck": "tasks.studies.papers.bazan_beck",
    "reliability.papers.chaves": "tasks.studies.papers.chaves",
    "reliability.papers.lee_kim": "tasks.studies.papers.lee_kim",
    "reliability.papers.solved": "tasks.studies.papers.solved",
    "reliability.probability": "reliability.basics.probability",
    "reliability.reliability_function": "reliability.studies.reliability_function",
    "reliability.repeat_runs": "reliability.corrosion.repeat_runs",
    "reliability.repeat_runs.alignment": "reliability.corrosion.repeat_runs.alignment",
    "reliability.repeat_runs.anchors": "reliability.corrosion.repeat_runs.anchors",
    "reliability.repeat_runs.comparison": "reliability.corrosion.repeat_runs.comparison",
    "reliability.repeat_runs.depth_profile": "reliability.corrosion.repeat_runs.depth_profile",
    "reliability.repeat_runs.history": "reliability.corrosion.repeat_runs.history",
    "reliability.repeat_runs.line_rate": "reliability.corrosion.pooled_rates.line_rate",
    "reliability.repeat_runs.matching": "reliability.corrosion.repeat_runs.matching",
    "reliability.repeat_runs.neighbourhoods": "reliability.corrosion.repeat_runs.neighbourhoods",
    "reliability.repeat_runs.pooling": "reliability.corrosion.pooled_rates.pooling",
    "reliability.repeat_runs.rate_grid": "reliability.corrosion.pooled_rates.rate_grid",
    "reliability.repeat_runs.survey": "reliability.corrosion.repeat_runs.survey",
    "reliability.series": "reliability.system.series",
    "reliability.solvers.curvature": "reliability.solvers.design_points.curvature",
    "reliability.solvers.directional": "reliability.solvers.simulation.directional",
    "reliability.solvers.form": "reliability.solvers.design_points.form",
    "reliability.solvers.half_spaces": "reliability.solvers.design_points.half_spaces",
    "reliability.solvers.mixture": "reliability.solvers.simulation.mixture",
    "reliability.solvers.rays": "reliability.solvers.simulation.rays",
    "reliability.solvers.sampling": "reliability.solvers.simulation.sampling",
    "reliability.solvers.search": "reliability.solvers.design_points.search",
    "reliability.solvers.sorm": "reliability.solvers.design_points.sorm",
    "reliability.solvers.subset": "reliability.solvers.simulation.subset",
    "reliability.targets": "reliability.decisions.targets",
    "reliability.threats": "reliability.system.background",
    "tasks.aggregate": "tasks.publish.aggregate",
    "tasks.announce.chart": "tasks.announce.artifacts",
    "tasks.artifacts": "tasks.announce.artifacts",
    "tasks.background": "tasks.solve.background",
    "tasks.checks": "tasks.publish.checks",
    "tasks.defect_curves": "data.defects.threats",
    "tasks.events": "tasks.announce.events",
    "tasks.field.apply": "tasks.register.credit",
    "tasks.field.filings": "tasks.register.filings",
    "tasks.field.follow": "tasks.register.pipe.overlay",
    "tasks.field.joints": "tasks.register.pipe.joints",
    "tasks.field.sheets.names": "tasks.report.sheet_names",
    "tasks.field.unity": "tasks.prepare.unity",
    "tasks.field.unity_plot": "tasks.report.pictures.unity",
    "tasks.field.work": "tasks.register.works",
    "tasks.growth": "tasks.prepare.growth",
    "tasks.headlines": "tasks.report.headlines",
    "tasks.inbox.readers": "tasks.isolation",
    "tasks.layout": "tasks.prepare.placement",
    "tasks.prepare.other_tools": "tasks.register",
    "tasks.prepare.other_tools.choice": "tasks.register.runs",
    "tasks.prepare.other_tools.combine": "tasks.register.build",
    "tasks.prepare.other_tools.coverage": "tasks.register.tables.coverage",
    "tasks.prepare.other_tools.placing": "tasks.register.pipe.overlay",
    "tasks.prepare.pipe_tally": "tasks.register.pipe.welds",
    "tasks.prepare.surveys": "tasks.register.pipe.surveys",
    "tasks.publish.headlines": "tasks.report.headlines",
    "tasks.ranking": "tasks.publish.ranking",
    "tasks.repairs": "tasks.solve.repairs",
    "tasks.report.canvas": "tasks.report.pictures.canvas",
    "tasks.report.charts": "tasks.report.pictures.probabilities",
    "tasks.report.defect_charts": "tasks.report.pictures.defects",
    "tasks.report.table": "tasks.report.columns",
    "tasks.segments": "tasks.solve.segments",
    "tasks.surveys": "tasks.register.pipe.surveys",
}


class _OldNames(MetaPathFinder, Loader):
    """An old name gives the very module that the new name gives, so classes and caches are not doubled."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in MOVES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_PREFIX + MOVES[module.__name__.removeprefix(_PREFIX)])


def serve_old_names() -> None:
    # First in line, or the children of a moved package would be loaded again from its new folder.
    sys.meta_path.insert(0, _OldNames())


def names_of(module: str) -> Callable[[str], Any]:
    """The `__getattr__` of a package that was once one module: it gives that module's names, on first use."""

    def lookup(name: str) -> Any:
        if name.startswith("_") or not hasattr(home := import_module(module), name):
            raise AttributeError(f"module {module.rpartition('.')[0]!r} has no attribute {name!r}")
        return getattr(home, name)

    return lookup
