"""piperel as a guest: in another's Python process, behind a proxy, on a read-only disk, and with redirected output."""

import os
import runpy
import subprocess
import sys
from contextlib import redirect_stdout
from unittest import mock

import pandas as pd
import pytest

from piperel.data.errors import OperationError
from piperel.flows.cli.entry import main
from piperel.flows.plumbing.environment import bypass_proxy
from piperel.flows.plumbing.main_guard import require_main_guard
from support.operations import publish_quickly, small_line


def python(*arguments, **options):
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, **options)


def test_the_defaults_hold_if_prefect_was_imported_first():
    env = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_SERVER")}
    env["PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT"] = "true"  # the user's own choice stands
    code = (
        "import prefect.context, prefect.settings, piperel.flows;"
        "server = prefect.settings.get_current_settings().server;"
        "print(server.analytics_enabled, server.ephemeral.startup_timeout_seconds, server.ui.show_promotional_content)"
    )
    assert python("-c", code, env=env).stdout == "False 180 True\n"


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, None),
        ({"HTTP_PROXY": "http://127.0.0.1:1"}, "127.0.0.1"),
        ({"all_proxy": "http://127.0.0.1:1", "NO_PROXY": "intranet, 127.0.0.1"}, "intranet,127.0.0.1"),
        ({"https_proxy": "http://127.0.0.1:1", "no_proxy": "*"}, "*"),
    ],
)
def test_only_this_machine_is_added_to_the_proxys_exceptions(given, expected):
    with mock.patch.dict(os.environ, given, clear=True):
        bypass_proxy("127.0.0.1")
        assert os.environ.get("no_proxy") == expected


@pytest.mark.parametrize(
    ("script", "is_guarded"),
    [
        ("call()", False),
        ("def main():\n    call()\nname = __name__\nmain()", False),
        ("if __name__ == '__main__':\n    pass\ncall()", False),
        ("def main():\n    call()\nif __name__ == '__main__':\n    main()", True),
        ("if __name__ != '__main__':\n    raise SystemExit\ncall()", True),
    ],
)
def test_a_missing_main_guard_is_told_from_the_script(tmp_path, script, is_guarded):
    (path := tmp_path / "script.py").write_text(script)
    try:
        runpy.run_path(str(path), {"call": require_main_guard}, "__main__")
    except OperationError as error:
        assert not is_guarded, error  # noqa: PT017
    else:
        assert is_guarded


def test_a_script_without_the_guard_runs_once_and_is_told_once(tmp_path, on_server):
    small_line(tmp_path)
    lines = ["from piperel.flows.assess import assess", "print('ran')", "assess('listing.csv', 'line.toml', 'store')"]
    (tmp_path / "script.py").write_text("\n".join(lines))
    run = python("script.py", cwd=tmp_path)
    assert (run.returncode, run.stdout, run.stderr.count("Traceback")) == (1, "ran\n", 1)
    *_, told = (line for line in run.stderr.splitlines() if "EventsWorker" not in line)  # Prefect, as it exits
    assert 'line 3: a script must call the flow under if __name__ == "__main__"' in told


def test_loops_compile_where_numba_can_keep_no_cache(monkeypatch):
    from piperel.reliability.basics.compiled import compiled

    def no_folder(_):
        raise PermissionError

    def double(value):
        return 2 * value

    monkeypatch.setattr("numba.core.caching._CacheLocator.ensure_cache_path", no_folder)
    assert compiled(double)(21) == 42


@pytest.mark.parametrize(
    ("chosen", "encoding", "name"), [("", "utf-8", "Łódź"), ("cp1252", "cp1252", r"\u0141ód\u017a")]
)
def test_redirected_output_takes_any_name(tmp_path, monkeypatch, chosen, encoding, name):
    """Windows gives a pipe or a file the system's code page."""
    publish_quickly(*(paths := small_line(tmp_path)), tmp_path / "Łódź")
    monkeypatch.setenv("PYTHONIOENCODING", chosen)
    monkeypatch.setattr("piperel.tasks.announce.news.is_exceeding", lambda _: False)  # so that no server is needed
    with (tmp_path / "output").open("w", encoding="cp1252") as output, redirect_stdout(output):
        assert main(["assess", paths[0], "--config", paths[1], "--out", str(tmp_path / "Łódź")]) == 0
    assert f"Report: {tmp_path}/{name}/" in (tmp_path / "output").read_text(encoding)


@pytest.mark.parametrize("command", ["assess", "ingest"])
def test_a_bad_listing_is_refused_before_any_server_starts(tmp_path, monkeypatch, capsys, command):
    listing, config = small_line(tmp_path)
    pd.read_csv(listing).assign(depth_pct=250).to_csv(listing, index=False)
    monkeypatch.setattr("piperel.flows.plumbing.server.ensure_server", lambda _: pytest.fail("a server was started"))
    assert main([command, listing, "--config", config, "--out", str(tmp_path / "store")]) == 2
    assert "listing.csv" in capsys.readouterr().err
    assert not (tmp_path / "store").exists()
