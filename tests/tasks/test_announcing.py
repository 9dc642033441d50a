"""Events are sent at least once, and as a rule only once."""

import time
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

from piperel.data.store import Store
from piperel.tasks.announce import events, news
from support.stores import RELEASED_LINE, unpacked


@pytest.fixture
def line(tmp_path):
    return Store.at(str(unpacked(tmp_path / "store"))).line(RELEASED_LINE)


@pytest.fixture
def emit(monkeypatch):
    monkeypatch.setattr(events, "is_exceeding", lambda _: True)
    with mock.patch.object(events, "emit_event") as emit:
        yield emit


def test_an_event_outlives_a_run_that_is_killed_while_sending(line, emit, monkeypatch):
    summary = news.current_summary(line)
    emit.side_effect = [SystemExit, None]
    with mock.patch("piperel.data.store.folder.Folder.delete_file"), pytest.raises(SystemExit):  # no tidying up
        events.emit_if_exceeded(line, summary)
    assert news.is_news(line, summary)
    monkeypatch.setattr(news, "_TWIN_SECONDS", 0.2)
    for _ in range(2):
        events.emit_if_exceeded(line, summary)
    assert emit.call_count == 2
    assert not news.is_news(line, summary)


def test_twins_send_one_between_them(line, emit):
    emit.side_effect = lambda *_, **__: time.sleep(0.3)
    with ThreadPoolExecutor(4) as twins:
        list(twins.map(events.emit_if_exceeded, [line] * 4, [news.current_summary(line)] * 4))
    assert emit.call_count == 1


@pytest.mark.parametrize(("state", "sent"), [("held_back", 1), ("withdrawn", 0)])
def test_a_listing_is_told_of_once_if_it_is_held_back(line, emit, state, sent):
    inspection = line.accepted_inspections()[-1]
    line.log.rule(state, inspection, None, ("A fragment.",))
    for _ in range(2):
        events.emit_listing_held_back(line, "a.csv", inspection.id, "", ("A fragment.",))
    assert emit.call_count == sent
