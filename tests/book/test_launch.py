"""Links to a repository, Binder and Colab. Neither service is contacted."""

import errno
import importlib.util
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path
from unittest import mock

import psutil
import pytest
import yaml
from IPython.core.inputtransformer2 import TransformerManager

from gkpcore._version import __version__, commit, stamp
from gkpcore.book.machinery import build, data_check, launch
from gkpcore.book.machinery import notebooks as chapters
from gkpcore.book.studies import data
from gkpcore.cli import main

REPOSITORY = "https://github.com/owner/gkpcore"


def test_pages_link_to_the_repository_and_notebooks_install_from_it(tmp_path, monkeypatch):
    source, one = tmp_path / "source", chapters.find("lattices")
    (source / "book/_static").mkdir(parents=True)
    for name in "_config.yml", "book/references.bib":
        (source / name).write_bytes((data.SOURCE / name).read_bytes())
    (source / "_toc.yml").write_text("format: jb-book\nroot: book/lattices\n")
    alone = re.sub(r"\]\(\w+\.(ipynb|md)[^)]*\)", "]", one.read_text(encoding="utf-8"))
    (tmp_path / one.name).write_text(alone, encoding="utf-8")
    monkeypatch.setattr("gkpcore.book.kit.source.SOURCE", source)
    monkeypatch.setattr(build, "chapters", lambda: {"lattices": tmp_path / one.name})
    monkeypatch.setattr(data_check, "verify_stored", str)
    assert main(["book", "--out", str(tmp_path / "site"), "--repository", f"{REPOSITORY}.git"]) == 0

    page = (tmp_path / "site/lattices.html").read_text(encoding="utf-8")
    links = set(re.findall(r'href="([^"]+)"', page))
    assert f"{REPOSITORY}/blob/main/book/lattices.ipynb?plain=1" in links
    assert "https://mybinder.org/v2/gh/owner/gkpcore/main?urlpath=lab/tree/book/lattices.ipynb" in links
    assert "https://colab.research.google.com/github/owner/gkpcore/blob/notebooks/lattices.ipynb" in links
    assert "pip install" not in page
    notebook = json.loads((tmp_path / "site/_sources/lattices.ipynb").read_text(encoding="utf-8"))
    assert notebook["cells"][1] == launch.install_cell(REPOSITORY)
    assert stamp() in page and notebook["metadata"]["gkpcore"] == stamp()
    assert commit() in (tmp_path / "site/CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize("installed", [False, True])
def test_the_cell_installs_only_where_the_package_is_missing(installed, monkeypatch):
    calls = []

    class Shell:
        def run_line_magic(self, *call):
            calls.append(call)

    code = TransformerManager().transform_cell(launch.install_cell(REPOSITORY)["source"])
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: installed)
    exec(code, {"get_ipython": Shell})
    assert calls == (
        [] if installed else [("pip", f"install -q mpmath git+{REPOSITORY}@{commit() or 'main'}")]
    )


@pytest.mark.parametrize("text", ["", "owner/name", "https://gitlab.com/a/b", "https://github.com/a/b; ls"])
def test_another_address_is_refused_before_any_work(text, tmp_path, capsys):
    assert main(["book", "--out", str(tmp_path / "site"), "--repository", text]) == 1
    assert "https://github.com/OWNER/NAME" in capsys.readouterr().err
    assert not (tmp_path / "site").exists()


def test_the_workflow_passes_its_repository_and_fills_colabs_branch():
    workflow = (data.SOURCE / ".github/workflows/book.yml").read_text()
    assert "REPOSITORY: ${{ github.server_url }}/${{ github.repository }}" in workflow
    assert f"git init -q -b {launch.COLAB_BRANCH}" in workflow


def test_colab_gets_markdown_pages_from_the_repository():
    linked = launch.with_links_to(REPOSITORY, "[a](glossary.md#mode) and [b](bias.ipynb)")
    assert linked == f"[a]({REPOSITORY}/blob/{commit() or 'main'}/book/glossary.md#mode) and [b](bias.ipynb)"


def test_a_full_disk_leaves_no_half_copied_chapter(tmp_path, monkeypatch):
    def write_half(path, text, **options):
        path.write_bytes(text[:100].encode())
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(Path, "write_text", write_half)
        launch.copy_chapters(tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_copies_link_to_the_glossarys_headings_as_jupyter_names_them(tmp_path):
    launch.copy_chapters(tmp_path)
    text = "".join(path.read_text(encoding="utf-8") for path in tmp_path.iterdir())
    glossary = (tmp_path / "glossary.md").read_text(encoding="utf-8").replace("`", "")
    headings = {heading.replace(" ", "-") for heading in re.findall(r"(?m)^#+ (.+)", glossary)}
    assert {"Mode"} < set(re.findall(r"glossary\.md#([^)]+)", text)) <= headings


def test_the_copies_have_no_markup_that_only_sphinx_reads(tmp_path):
    launch.copy_chapters(tmp_path)
    pages = {path.stem: path.read_text(encoding="utf-8") for path in tmp_path.glob("*.md")}
    assert not any("```{" in text for text in pages.values())
    assert "How many shots to run" in pages["api"] and "#### `advise`" in pages["api"]


def test_lab_passes_options_on_and_leaves_ctrl_c_to_the_server(tmp_path, monkeypatch):
    server = mock.Mock(**{"wait.side_effect": [KeyboardInterrupt, 0]})
    monkeypatch.setattr("subprocess.Popen", start := mock.Mock(return_value=server))
    assert main(["lab", "--port", "8899", "--out", str(tmp_path), "--allow-root"]) == 0
    assert start.call_args.args[0][-3:] == ["--port", "8899", "--allow-root"] and not server.kill.called


def test_a_newer_run_of_the_workflow_stops_an_older_one():
    workflow = yaml.safe_load((data.SOURCE / ".github/workflows/book.yml").read_text())
    assert workflow["concurrency"]["cancel-in-progress"]


@pytest.mark.skipif(os.name != "posix", reason="Windows ends a process without a signal.")
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGHUP"])
def test_ending_lab_ends_its_server(ending, tmp_path):
    # Python finds this stand-in in the server's folder, before the real JupyterLab.
    stand_in = "import os, time; time.sleep(0.2); print(os.getpid(), flush=True); time.sleep(60)"
    (tmp_path / "jupyterlab.py").write_text(stand_in)
    command = [sys.executable, "-m", "gkpcore", "lab", "--out", tmp_path]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)
    ) as lab:
        server = psutil.Process(int(lab.stdout.readline()))
        lab.send_signal(getattr(signal, ending))
        lab.wait(30)
    assert not server.is_running()


def test_the_bibtex_entry_names_this_version():
    assert f"Software, version {__version__}}}" in (data.SOURCE / "book/references.md").read_text("utf-8")
