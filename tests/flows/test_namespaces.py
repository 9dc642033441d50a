"""A cluster on several hosts, which share nothing but the store. Each host is a network namespace."""

import os
import shutil
import subprocess
import sys
import uuid
from contextlib import ExitStack
from pathlib import Path

import pytest

from support import PIPEREL
from support.lines import random_listing, write_line
from support.operations import SHORT, Started, assert_same_tables, publish_plainly, wait_for

HUB = "10.77.0.1"  # the ports are free, since the namespace is new
SCHEDULER = f"tcp://{HUB}:8786"
ENVIRONMENT = {
    "AWS_ENDPOINT_URL": f"http://{HUB}:5000",
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "DASK_DISTRIBUTED__SCHEDULER__WORKER_TTL": "15s",
    "PREFECT_API_URL": None,
    **dict.fromkeys(("http_proxy", "https_proxy", "HTTP_PROXY", "HTTPS_PROXY")),
}
FIND_A_SOLVER = f"""
import time
from distributed import Client

with Client("{SCHEDULER}") as client:
    while not (busy := [worker for worker, keys in client.processing().items() if "solve" in str(keys)]):
        time.sleep(0.02)
print(busy[0])
"""


def ip(*words):
    subprocess.run(["ip", *" ".join(words).split()], check=True, capture_output=True)


@pytest.fixture
def hosts():
    """The hub, and two hosts on its bridge at 10.77.0.2 and 10.77.0.3."""
    hub, *others = names = [f"piperel-{uuid.uuid4().hex[:8]}" for _ in range(3)]
    with ExitStack() as stack:
        try:
            for name in names:
                ip("netns add", name)
                stack.callback(ip, "netns delete", name)
                ip("-n", name, "link set lo up")
            ip("-n", hub, "link add bridge0 type bridge")
            ip("-n", hub, f"address add {HUB}/24 dev bridge0")
            ip("-n", hub, "link set bridge0 up")
            for number, name in enumerate(others, start=2):
                ip("-n", hub, f"link add port{number} type veth peer name eth0 netns", name)
                ip("-n", hub, f"link set port{number} master bridge0 up")
                ip("-n", name, f"address add 10.77.0.{number}/24 dev eth0")
                ip("-n", name, "link set eth0 up")
        except (OSError, subprocess.CalledProcessError) as error:
            pytest.skip(f"network namespaces cannot be made here: {getattr(error, 'stderr', error)}")
        yield names


@pytest.mark.long
def test_hosts_that_share_only_the_store_give_a_local_runs_tables_though_one_is_cut_off(tmp_path, hosts, home):
    pytest.importorskip("moto")
    hub, *others = hosts
    inbox = tmp_path / "inbox"
    listing, config = write_line(inbox / "line", random_listing(1, 2000, 9000.0, 45), assessment=SHORT)
    (inbox / "line/sections.csv").write_text("from [km],to [km],maop [MPa]\n2,4,6.5\n")
    shutil.copy(Path(__file__).parents[2] / "data/criteria/49cfr195.toml", inbox / "line/rules.toml")
    with open(config, "a") as file:
        file.write('\n[criteria]\ncode = "rules.toml"\n\n[[sections]]\nfile = "sections.csv"\n')
    Path(config).rename(config := inbox / "line/line.toml")
    local = publish_plainly(listing, config, tmp_path / "local")

    with ExitStack() as stack:

        def start(host, name, *command):
            env = ENVIRONMENT | {"PREFECT_HOME": home}
            return stack.enter_context(Started(tmp_path / name, "ip", "netns", "exec", host, *command, env=env))

        def on_hub(name, code):
            process = start(hub, name, sys.executable, "-c", code)
            assert process.wait(300) == 0, process.output()
            return process.out.read_text()

        moto = start(hub, "moto", sys.executable, "-m", "moto.server", "-H", HUB, "-p", 5000)
        dask = (sys.executable, "-m", "dask")
        start(hub, "scheduler", *dask, "scheduler", "--host", HUB, "--no-dashboard")
        hiding_the_inbox = ("sh", "-c", 'mount -t tmpfs none "$0" && exec "$@"', inbox)  # in this process alone
        options = ("--nthreads", 1, "--no-nanny", "--no-dashboard")
        workers = [start(host, host, *hiding_the_inbox, *dask, "worker", SCHEDULER, *options) for host in others]
        wait_for(lambda: "Running on" in moto.output(), process=moto)
        on_hub("bucket", "import s3fs; s3fs.S3FileSystem().mkdir('bucket')")
        wait_for(lambda: all("Registered to" in worker.output() for worker in workers), process=workers[0])

        request = (inbox, "--out", "s3://bucket/store", "--settle", 0, "--scheduler", SCHEDULER)
        sweep = start(hub, "sweep", PIPEREL, "assess-inbox", *request)
        watch = start(hub, "watch", sys.executable, "-c", FIND_A_SOLVER)
        solver = wait_for(watch.out.read_text, process=sweep)
        ip("-n", others["10.77.0.3:" in solver], "link set eth0 down")
        assert sweep.wait(400) == 0, sweep.output()
        assert "1 assessed" in sweep.output()
        assert "failed to heartbeat" in (tmp_path / "scheduler.err").read_text()
        on_hub("copy", f"import s3fs; s3fs.S3FileSystem().get('bucket/store', {str(tmp_path / 'remote')!r}, True)")

    remote = {
        name: path.replace(f"{os.sep}local{os.sep}", f"{os.sep}remote{os.sep}") for name, path in local.tables.items()
    }
    assert_same_tables(remote, local.tables)
