"""Whether a line's current result has been announced. It needs no Prefect, so a command can ask before any server."""

import datetime as dt
import time
from collections.abc import Callable, Iterable

import pandas as pd

from piperel.data.store import LineStore, Store
from piperel.data.store.folder import Folder
from piperel.tasks.publish.ranking import RANKING, exceeds_target_on, publish_ranking
from piperel.tasks.report.headlines import as_inspected

_RANKING_TRIES = 3
_TWIN_SECONDS = 15  # a run that has not sent its event by then is taken for dead


def standings(store: Store) -> list[tuple[LineStore, pd.Series]]:
    """Each line with its row of `current`."""
    return [(store.line(summary["line_name"]), summary) for _, summary in store.current().iterrows()]


def current_summary(line: LineStore) -> pd.Series | None:
    """Its row of `current`, without reading those of other lines."""
    if (result := line.official_result()) is None or line.result(result) is None:
        return None
    return line.read_table("summary", result).assign(result=result).iloc[0]


def is_exceeding(summary: pd.Series) -> bool:
    """Today, or before the next inspection."""
    lasts = as_inspected(summary)["last_year_within_target"] >= summary["next_inspection_year"]
    return not lasts or exceeds_target_on(summary, dt.date.today())


def is_news(line: LineStore, summary: pd.Series) -> bool:
    return _last_announced(line)[1] != _news(summary)


def claim_news(line: LineStore, summary: pd.Series, send: Callable[[], None] = lambda: None) -> None:
    """Call `send` and record the result as announced, unless it has been or is no longer current."""
    while True:
        number, last = _last_announced(line)
        if last == _news(summary) or line.official_result() != summary["result"]:
            return
        send_once(line.announced_folder(), f"{number + 1:06d}", _news(summary), send)


def send_once(folder: Folder, name: str, news: bytes, send: Callable[[], None]) -> None:
    """The record follows the sending, so a crash can repeat an event but not lose it. Twin runs wait for the first."""
    if folder.has(name):
        return
    if not folder.create(sending := f"{name}.sending", b""):
        deadline = time.monotonic() + _TWIN_SECONDS
        while folder.has(sending) and time.monotonic() < deadline:
            time.sleep(0.1)
    try:
        if not folder.has(name):
            send()
            folder.create(name, news)
    finally:
        folder.delete_file(sending)


def _news(summary: pd.Series) -> bytes:
    """The day on which a result comes to exceed its target is news too."""
    return f"{summary['result']}{' exceeded' * exceeds_target_on(summary, dt.date.today())}".encode()


def _last_announced(line: LineStore) -> tuple[int, bytes]:
    folder = line.announced_folder()
    last = max(filter(str.isdecimal, folder.names()), default="")
    return (int(last), folder.read(last)) if last else (0, b"")


def ranking_is_behind(store: Store, unassessed: Iterable[str] = ()) -> bool:
    """Whether it ranks other results than the current ones, or is silent on any of these files of the inbox."""
    ranking = store.root.read_frame(RANKING) if store.root.has(RANKING) else pd.DataFrame({"result": [], "reason": []})
    reasons = " ".join(ranking["reason"].dropna())
    is_silent = any(name not in reasons for name in unassessed)
    return is_silent or set(ranking["result"].dropna()) != set(store.current()["result"])


def refresh_ranking(store: Store) -> pd.DataFrame:
    """A run that read the lines first may write last, so each checks its ranking after writing it."""
    for _ in range(_RANKING_TRIES):
        ranking = publish_ranking(store, dt.date.today())[0]
        if not ranking_is_behind(store):
            break
    return ranking
