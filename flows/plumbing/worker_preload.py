"""What a local Dask worker loads as it starts, so that its first batch does not have to."""

import gc
import os


def dask_setup(worker: object) -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # the flow and the Prefect server, which everything waits for, go first
    gc.disable()  # imports make many objects and no garbage
    try:
        import scipy.stats  # noqa: F401

        import piperel.tasks.prepare.batches
        import piperel.tasks.solve.batch
        from piperel.data.version import code_version
        from piperel.reliability.corrosion.fast.kernels import compile_kernels

        if os.environ.get("PREFECT_API_URL"):  # without a lasting server, a worker has no use for Prefect
            import prefect_dask  # noqa: F401

            import piperel.tasks.steps  # noqa: F401
        code_version()
        compile_kernels()
        gc.freeze()
    finally:
        gc.enable()
