from unittest import mock

import pytest
from prefect.client.orchestration import get_client

from support.operations import Inbox, dask_cluster, free_port, quick_workers


@pytest.fixture(scope="session")
def s3_environment():
    """For moto's server, which the test that needs it starts on this port."""
    return {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{free_port()}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }


@pytest.fixture(scope="session")
def scheduler(tmp_path_factory, s3_environment):
    """The address of one cluster of two workers, shared to save each test its start-up."""
    with dask_cluster(tmp_path_factory.mktemp("dask"), 2, s3_environment) as (address, *_):
        yield address


@pytest.fixture(scope="session")
def small_scheduler(tmp_path_factory):
    """Of one worker, for the tests that start Prefect servers of their own."""
    with dask_cluster(tmp_path_factory.mktemp("dask"), 1) as (address, *_):
        yield address


@pytest.fixture
def client(on_server):
    with get_client(sync_client=True) as client:
        yield client


@pytest.fixture
def inbox(tmp_path, scheduler, on_server):
    """Its sweeps share their reading processes and its workers draw nothing, to save time."""
    with quick_workers(scheduler), mock.patch("piperel.flows.inbox.end_children"):
        yield Inbox(tmp_path, scheduler)


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("home") / "prefect"
