"""A saved copy of a released chapter still runs. The archives in `data/` hold each release's notebooks."""

import zipfile

import pytest
from helpers import ROOT
from notebooks import execute

ARCHIVES = sorted(ROOT.glob("tests/data/notebooks-*.zip"))
CHAPTERS = [
    pytest.param(archive, name, id=f"{archive.stem}/{name}")
    for archive in ARCHIVES
    for name in zipfile.ZipFile(archive).namelist()
    if name.endswith(".ipynb")
]


@pytest.mark.slow
@pytest.mark.parametrize(("archive", "name"), CHAPTERS)
def test_it_runs_to_its_end(archive, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = execute(zipfile.ZipFile(archive).extract(name), {}, strict=False)
    assert page.shown.strip() or ("explorer" in name and page.outputs)  # The explorer shows only HTML.
    assert "does not cover" not in page.shown
