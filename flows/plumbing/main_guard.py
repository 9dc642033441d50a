"""Catching a script that calls a flow at its top level, which every local worker would run again as it starts."""

import ast
import sys
import threading
import traceback
from pathlib import Path

from piperel.data.errors import OperationError

MEND = 'a script must call the flow under if __name__ == "__main__"'


def require_main_guard() -> None:
    """Raises only where the guard is surely missing. In other cases the workers' failure to start tells."""
    main = sys.modules.get("__main__")
    path, module = getattr(main, "__file__", None), getattr(getattr(main, "__spec__", None), "name", "")
    if path is None or module.rpartition(".")[2] == "__main__" or Path(path).stem == "ipython":
        return  # workers do not import these
    try:
        tree = ast.parse(Path(path).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    stack = traceback.walk_stack(sys._current_frames()[threading.main_thread().ident or 0])
    running = [line for frame, line in stack if frame.f_globals is vars(main)]
    if running and not any(_guards(node, running) for node in ast.walk(tree) if isinstance(node, ast.If)):
        raise OperationError(f"{path}, line {running[-1]}: {MEND}, because Dask's workers import it")


def _guards(node: ast.If, running: list[int]) -> bool:
    test = ast.unparse(node.test)
    if test == "__name__ == '__main__'":
        return any(node.lineno <= line <= (node.end_lineno or line) for line in running)
    return "main" in test.lower() or "process" in test.lower()  # a guard of another spelling, perhaps
