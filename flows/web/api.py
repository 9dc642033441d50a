"""Prefect's server as `serve` runs it, for `uvicorn --factory`."""

from prefect.server.api.server import create_app
from prefect.settings import get_current_settings
from starlette.types import ASGIApp

from piperel.flows.web.guard import for_known_hosts


def prefect_api() -> ASGIApp:
    app = create_app(final=True)
    return app if get_current_settings().server.api.auth_string else for_known_hosts(app)
