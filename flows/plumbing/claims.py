"""Keeping two commands from running one Prefect home, one inbox or one set of deployments at once."""

import re
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import locket
import psutil
from prefect.client.orchestration import get_client
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings

from piperel.data.errors import OperationError

_SIGNATURE = re.compile(r"Served by piperel serve on (\S+), process (\d+) begun at (\d+)\.")
_CLOCK_SLACK_SECONDS = 5  # a process's start is worked out from the time of boot, which moves with the clock


@contextmanager
def home_lock(name: str, taken: str = "") -> Iterator[None]:
    """A lock that ends with its process. If another holds it, this raises `taken`, or without that message waits."""
    home = get_current_settings().home
    with ExitStack() as stack:
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            stack.enter_context(locket.lock_file(home / f"piperel-{name}.lock", timeout=0 if taken else None))
        except locket.LockError:
            raise OperationError(taken) from None
        except OSError as error:
            raise OperationError(f"cannot write in {home}: {error.strerror}; set PREFECT_HOME to another") from None
        yield


def signature() -> str:
    """For a deployment's description, from which `refuse_if_served` can tell whether this process still lives."""
    host, process = socket.gethostname(), psutil.Process()
    return f"Served by piperel serve on {host}, process {process.pid} begun at {process.create_time():.0f}."


def refuse_if_served(name: str, on_own_server: bool) -> None:
    """Registering a deployment again would hand it to this process, and pause it when this process stops."""
    try:
        with get_client(sync_client=True) as client:
            deployment = client.read_deployment_by_name(name)
    except ObjectNotFound:
        return
    mend = "give --name to serve beside it"
    if deployment.work_pool_name:
        raise OperationError(f"the work pool {deployment.work_pool_name} has the deployment {name}; {mend}")
    signed = _SIGNATURE.search(deployment.description or "")
    if signed and signed[1] == socket.gethostname():
        if _lives(int(signed[2]), int(signed[3])):
            raise OperationError(
                f"another piperel serve, process {signed[2]}, has these deployments; stop it, or {mend}"
            )
    elif not on_own_server and deployment.status == "READY" and not deployment.paused:  # it was polled for lately
        raise OperationError(
            f"a piperel serve on {signed[1] if signed else 'some machine'} has these deployments; stop it, or {mend}. "
            "If it has been killed, try again in two minutes"
        )


def _lives(pid: int, begun: int) -> bool:
    try:
        process = psutil.Process(pid)
        is_another = process != psutil.Process() and process.status() != psutil.STATUS_ZOMBIE
        return bool(is_another and abs(process.create_time() - begun) < _CLOCK_SLACK_SECONDS)
    except psutil.NoSuchProcess:
        return False
