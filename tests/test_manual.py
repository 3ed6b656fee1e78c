"""The manual's examples run, and its links lead somewhere."""

import re
from pathlib import Path

import pytest
from typer.main import get_command

import wodnik
from tests.borough import write_borough
from wodnik.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


@pytest.mark.parametrize("page", [p for p in PAGES if "```python" in text(p)], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    write_borough(tmp_path, "level,level,Tower,m\nfar,pressure,D,m\n", 'interval = "5min"')
    rows = "".join(f"2026-01-05 00:{5 * n:02},3,{50 + n}\n" for n in range(6))
    (tmp_path / "history.csv").write_text(f"time,level,far\n{rows}")
    monkeypatch.chdir(tmp_path)
    exec(
        "\n".join(re.findall(r"```python\n(.*?)```", text(page), re.DOTALL)),
        {"__name__": "__main__"},
    )
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_public_name_exists_and_is_described():
    described = "".join(map(text, PAGES))
    for name in wodnik.__all__:
        assert getattr(wodnik, name).__name__ == name
        assert re.search(rf"[`.#] ?{name}\b", described)


def test_the_commands_are_those_of_the_manual():
    named = re.findall(r"(?:`|^ *|bin/)wodnik ([a-z][a-z-]+)", "\n".join(map(text, PAGES)), re.M)
    assert set(named) == set(get_command(app).commands)
