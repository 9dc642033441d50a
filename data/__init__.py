"""Settings, table schemas, listings and the Parquet store."""

import piperel.reliability  # noqa: F401  (it serves the old names of moved modules)
