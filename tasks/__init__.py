"""Prefect tasks, and the plain functions behind them."""

import piperel.reliability  # noqa: F401  (it serves the old names of moved modules)
