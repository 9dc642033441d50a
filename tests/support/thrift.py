"""Settings that spare the tests' processes work which no test looks at. One test runs without them, as users do."""

import os
import shutil
from pathlib import Path

import certifi

# Loaded by every Python process. Imports make many objects and little garbage, and at the exit all goes anyway.
LESS_COLLECTING = "import atexit, gc; gc.set_threshold(500_000); atexit.register(gc.freeze)"

_PREFECT = {
    "PYDANTIC_DISABLE_PLUGINS": "1",  # Prefect's import would look for them in every installed package
    "PREFECT_CLIENT_CSRF_SUPPORT_ENABLED": "false",  # or each new client first asks for a token that no server wants
    "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
    "PREFECT_SERVER_MEMOIZE_BLOCK_AUTO_REGISTRATION": "false",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "50",
    "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    **{
        f"PREFECT_SERVER_SERVICES_{idle}_ENABLED": "false"
        for idle in ("LATE_RUNS", "FOREMAN", "PAUSE_EXPIRATIONS", "REPOSSESSOR", "CLEANUP_RECONCILER")
    },
}
# glibc would hand each large array's memory back, and fault it in again for the next.
_MEMORY = {"MALLOC_TRIM_THRESHOLD_": str(2**28), "MALLOC_MMAP_THRESHOLD_": str(2**25)}
NAMES = (*_PREFECT, *_MEMORY, "SSL_CERT_FILE")
_IN_MEMORY = "/dev/shm"


def scratch_root():
    """In memory where the system has room, since a store waits for the disk after each of its many small files."""
    has_room = os.access(_IN_MEMORY, os.W_OK) and shutil.disk_usage(_IN_MEMORY).free > 4e9
    return _IN_MEMORY if has_room and "TMPDIR" not in os.environ else None


def save_work(folder):
    """Before Prefect is imported. Child processes inherit it all."""
    exec(LESS_COLLECTING)
    Path(folder, "sitecustomize.py").write_text(LESS_COLLECTING)
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), folder]))
    # Every new HTTP client would parse a hundred certificates, though no test speaks HTTPS.
    first, end, _ = certifi.contents().partition("-----END CERTIFICATE-----")
    (certificates := Path(folder, "certificates.pem")).write_text(f"{first}{end}\n", encoding="ascii")
    os.environ.update(_PREFECT | _MEMORY | {"SSL_CERT_FILE": str(certificates)})
