"""The commands and links in the README and the docs work as written, on the samples that ship."""

import re
import shlex

import pytest

from piperel.data.synthetic.samples import write_samples
from piperel.flows.cli.entry import command_line, main
from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def commands_of(page):
    """Those in shell blocks, and those in the README's table."""
    text = page.read_text(encoding="utf-8")
    lines = [line for block in re.findall(r"```sh\n(.*?)```", text, re.DOTALL) for line in block.splitlines()]
    if page.name == "README.md":
        lines += re.findall(r"\| `(piperel [^`]*)`", text)
    return [line for line in lines if line.startswith("piperel ")]


def words_of(command):
    return shlex.split(re.split(r" > | && ", command)[0], comments=True)[1:]


def test_every_command_parses_and_its_files_are_samples(tmp_path):
    samples = {path.name for path in write_samples(tmp_path)} | {"rules.toml"}
    commands = [command for page in PAGES for command in commands_of(page)]
    assert len(commands) > 25
    for command in commands:
        arguments = vars(command_line().parse_args(words_of(command)))
        named = {
            value for key, value in arguments.items() if key != "out" and re.search(r"\.(csv|xlsx|toml)$", str(value))
        }
        assert named <= samples, command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_page_and_a_heading(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings], (path, anchor)


def test_the_tutorial_runs_from_end_to_end(tmp_path, on_server, scheduler, monkeypatch, capsys):
    """In this process and on the shared cluster, which saves each command its start-up."""
    monkeypatch.setenv("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    for place, command in enumerate(commands_of(ROOT / "docs/tutorial.md")):
        monkeypatch.chdir(tmp_path / "samples" if place else tmp_path)
        words = words_of(command)
        assert main([*words, "--scheduler", scheduler] if words[0] == "assess" else words) == 0, command
    assert "That for bursts is met at" in capsys.readouterr().out
    sheets = list(tmp_path.glob("samples/store/results/*/*/dig-sheets.html"))
    assert len(sheets) == 2
    assert all('id="dig-1"' in sheet.read_text(encoding="utf-8") for sheet in sheets)
