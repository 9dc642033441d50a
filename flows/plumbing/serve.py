"""Every flow as a deployment, and the process that runs them."""

import asyncio
import datetime as dt
import signal
import subprocess
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from uuid import UUID

import psutil
from prefect import Flow
from prefect.client.orchestration import PrefectClient, get_client
from prefect.client.schemas.actions import GlobalConcurrencyLimitUpdate
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.runner import Runner
from prefect.states import Crashed
from prefect.types.entrypoint import EntrypointType

from piperel.data.errors import OperationError
from piperel.data.version import code_version
from piperel.flows import studies
from piperel.flows.assess import assess, ingest
from piperel.flows.budget import plan_budget
from piperel.flows.decide import approve, decide
from piperel.flows.digs import record_digs
from piperel.flows.inbox import is_idle, sweep_inbox
from piperel.flows.plumbing.claims import refuse_if_served, signature
from piperel.flows.plumbing.processes import end_all
from piperel.flows.rank import rank_lines

_DAILY = "0 5 * * *"
_POLL_SECONDS = 2
_LOOK_SECONDS = 20  # other runs wait meanwhile


@dataclass(frozen=True)
class Service:
    inbox: str
    store: str
    every_seconds: float
    settle_seconds: float
    workers: int
    scheduler: str
    name: str = ""  # of every deployment; without one, each has its flow's


def deployments(service: Service) -> list[RunnerDeployment]:
    def deploy(flow: Flow[..., Any], **options: Any) -> RunnerDeployment:
        by_import = EntrypointType.MODULE_PATH
        return RunnerDeployment.from_flow(
            flow, service.name or flow.name, version=code_version(), entrypoint_type=by_import, **options
        )

    cluster = {"workers": service.workers, "scheduler": service.scheduler}
    listing = {"listing": f"{service.inbox.rstrip('/')}/", "store": service.store}
    sweep = {"inbox": service.inbox, "store": service.store, "settle_seconds": service.settle_seconds}
    # A sweep that comes due during a long one would find the same work.
    alone = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)
    every = dt.timedelta(seconds=service.every_seconds)
    return [
        deploy(sweep_inbox, parameters=sweep | cluster, interval=every, concurrency_limit=alone),
        deploy(rank_lines, parameters={"store": service.store}, cron=_DAILY, description=signature()),
        deploy(plan_budget, parameters={"store": service.store}),
        deploy(assess, parameters=listing | cluster),
        deploy(ingest, parameters=listing | {"scheduler": service.scheduler}),
        deploy(decide, parameters={"store": service.store} | cluster),
        deploy(approve, parameters={"store": service.store}),
        deploy(record_digs, parameters={"records": listing["listing"], "store": service.store}),
        *(deploy(flow) for flow in vars(studies).values() if isinstance(flow, Flow)),
    ]


def run_deployments(service: Service, server: subprocess.Popen[bytes] | None, on_ready: Callable[[], None]) -> None:
    """Until a signal stops it. `server` is the process of the Prefect server, if it is ours."""
    refuse_if_served(f"{rank_lines.name}/{service.name or rank_lines.name}", on_own_server=server is not None)
    ours = {process.pid for process in psutil.Process().children(recursive=True)}
    runs: list[psutil.Process] = []

    def note_runs() -> None:
        runs.extend(process for process in psutil.Process().children(recursive=True) if process.pid not in ours)

    try:
        asyncio.run(_run(service, server, on_ready, note_runs))
    finally:
        note_runs()
        end_all(runs)


async def _run(
    service: Service,
    server: subprocess.Popen[bytes] | None,
    on_ready: Callable[[], None],
    on_stopping: Callable[[], None],
) -> None:
    runner = Runner("piperel", query_seconds=_POLL_SECONDS, prefetch_seconds=0)
    served = [await runner.aadd_deployment(deployment) for deployment in deployments(service)]
    sweep = served[0]
    async with get_client() as client:
        if server is not None:
            await _close_dead_runs(client, served)
        # A sweep that was killed with its server would hold the only slot for ever. Two sweeps at once do no harm.
        if slot := (await client.read_deployment(sweep)).global_concurrency_limit:
            await client.update_global_concurrency_limit(slot.name, GlobalConcurrencyLimitUpdate(active_slots=0))
        await client.create_flow_run_from_deployment(sweep)  # the schedule's first is a whole interval away
    running = asyncio.create_task(runner.start())
    while not runner.started and not running.done():
        await asyncio.sleep(0.05)
    stop = asyncio.Event()
    signals = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # ignored under nohup
        signals.append(signal.SIGHUP)
    for number in signals:
        signal.signal(number, lambda *_: stop.set())
    if not running.done():
        _drop_idle_sweeps(runner._client, sweep)
        on_ready()
    while not (stop.is_set() or running.done()):
        if server is not None and server.poll() is not None:
            raise OperationError(
                f"the Prefect server ended with status {server.returncode}; its log is in PREFECT_HOME"
            )
        await asyncio.sleep(0.2)
    on_stopping()  # once a run has ended, its own children can no longer be found
    try:
        if not running.done():
            await runner.astop()
        await running
    except Exception as error:
        raise OperationError(f"stopped serving, as the Prefect server no longer answers: {error}") from None


def _drop_idle_sweeps(client: PrefectClient, sweep: UUID) -> None:
    """A run costs a new process, and stays in the database. The runner has no hook, so this filters what it polls."""
    poll = client.get_scheduled_flow_runs_for_deployments

    async def is_dropped(run: Any) -> bool:
        if run.deployment_id == sweep and run.auto_scheduled:
            with suppress(Exception):  # the sweep will meet the same fault, and report it
                look = asyncio.to_thread(is_idle, run.parameters["inbox"], run.parameters["store"])
                if await asyncio.wait_for(look, _LOOK_SECONDS):
                    await client.delete_flow_run(run.id)
                    return True
        return False

    async def with_work(*args: Any, **options: Any) -> list[Any]:
        return [run for run in await poll(*args, **options) if not await is_dropped(run)]

    client.get_scheduled_flow_runs_for_deployments = with_work  # type: ignore[method-assign]


async def _close_dead_runs(client: PrefectClient, served: list[UUID]) -> None:
    """On a server that has only just started, what is still under way was killed."""
    ours = DeploymentFilter.model_validate({"id": {"any_": served}})
    unfinished = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
    dead = await client.read_flow_runs(deployment_filter=ours, flow_run_filter=FlowRunFilter.model_validate(unfinished))
    if dead:
        of_sweeps = unfinished | {"parent_flow_run_id": {"any_": [run.id for run in dead]}}
        dead += await client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(of_sweeps))
    for run in dead:
        await client.set_flow_run_state(run.id, Crashed(message="piperel serve was killed during this run"), force=True)
