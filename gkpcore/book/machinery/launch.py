"""Open the chapters elsewhere: in JupyterLab, and through links to the source, Binder and Colab."""

import importlib.util
import pydoc
import re
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from gkpcore._version import commit
from gkpcore.book.kit import source
from gkpcore.results.storage import PathLike, replacing

BRANCH = "main"
# Colab opens notebooks from GitHub alone, and those in book/ cannot know their repository's address.
# So the workflow puts the built ones, which install the package, on this branch.
COLAB_BRANCH = "notebooks"
_GITHUB = re.compile(
    r"(?:https://github\.com/|git@github\.com:)([A-Za-z0-9][\w-]*/\w[\w.-]*?)(?:\.git)?/?", re.A
)


def repository_url(text: str) -> str:
    """Return a GitHub repository's address in its one standard form.

    >>> repository_url("git@github.com:owner/gkpcore.git")
    'https://github.com/owner/gkpcore'
    """
    if not (match := _GITHUB.fullmatch(text.strip())):
        raise ValueError(
            f"The repository must be like https://github.com/OWNER/NAME, not {text!r}. Colab opens "
            "notebooks only from GitHub: for another host, leave --repository out."
        )
    return f"https://github.com/{match[1]}"


def theme_options(repository: str) -> dict[str, Any]:
    """Return the options with which the theme links to a repository."""
    return {
        "repository_url": repository,
        "repository_branch": BRANCH,
        "path_to_docs": "book",
        "use_repository_button": True,
        "use_source_button": True,
        "launch_buttons": {
            "notebook_interface": "jupyterlab",
            "binderhub_url": "https://mybinder.org",
            "colab_url": "https://colab.research.google.com",
        },
    }


def install_cell(repository: str) -> dict[str, Any]:
    """Return a cell that installs the package where it is missing. The page leaves it out."""
    source = (
        "import importlib.util\n\n"
        'if not importlib.util.find_spec("gkpcore"):  # As in Colab.\n'
        f"    %pip install -q mpmath git+{repository}@{commit() or BRANCH}"
    )
    return {
        "cell_type": "code",
        "id": "install",
        "execution_count": None,
        "metadata": {"tags": ["remove-cell"]},
        "outputs": [],
        "source": source,
    }


def with_links_to(repository: str, notebook: str) -> str:
    """Point a notebook's links to Markdown pages at the repository, since Colab opens only notebooks."""
    return re.sub(r"\]\((\w+\.md)", rf"]({repository}/blob/{commit() or BRANCH}/book/\1", notebook)


def _with_jupyter_anchors(page: str) -> str:
    """Respell links to the glossary's terms. Unlike Sphinx, Jupyter keeps a heading's capitals."""
    glossary = (source.SOURCE / "book" / "glossary.md").read_text(encoding="utf-8")
    for heading in re.findall(r"(?m)^#+ (.+)", glossary):
        anchor = heading.replace("`", "").replace(" ", "-")
        page = page.replace(f"glossary.md#{anchor.lower()})", f"glossary.md#{anchor})")
    return page


def _members(block: re.Match[str]) -> str:
    """Return as plain Markdown what an ``automodule`` directive lists, since Jupyter has no Sphinx."""
    module, parts = importlib.import_module(block[1]), []
    for name in module.__all__:
        if callable(member := getattr(module, name)):
            text = pydoc.plaintext.document(member)  # type: ignore[attr-defined, unused-ignore]
            parts.append(f"#### `{name}`\n\n```text\n{re.split(r' *[|]  -{70}', text)[0].rstrip()}\n```")
    return "\n\n".join(parts)


def _for_jupyter(page: str) -> str:
    page = re.sub(r"(?s)```\{eval-rst}\n\.\. automodule:: ([\w.]+).*?```", _members, page)
    page = re.sub(r"(?s)```\{bibliography}.*?```", "It is in [references.bib](references.bib).", page)
    return _with_jupyter_anchors(page)


def copy_chapters(folder: Path) -> None:
    """Copy the pages that a folder lacks, each whole or not at all."""
    folder.mkdir(parents=True, exist_ok=True)
    for page in (source.SOURCE / "book").iterdir():
        if page.suffix in (".ipynb", ".md", ".bib") and not (folder / page.name).exists():
            with replacing(folder / page.name) as draft:
                draft.write_text(_for_jupyter(page.read_text(encoding="utf-8")), encoding="utf-8")


def open_lab(folder: PathLike, options: Sequence[str] = ()) -> int:
    """Run JupyterLab with these options on copies of the chapters, and return its exit status."""
    if not importlib.util.find_spec("jupyterlab"):
        raise ValueError('This needs JupyterLab. Install the extra "lab": pip install ".[book,lab]"')
    copy_chapters(Path(folder))
    server = subprocess.Popen([sys.executable, "-m", "jupyterlab", "index.ipynb", *options], cwd=folder)
    # Unlike Ctrl-C, these signals may come to this process alone. Windows has no SIGHUP.
    endings = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    with ExitStack() as stack:
        for ending in endings:
            if signal.getsignal(ending) is not signal.SIG_IGN:  # As it is under nohup.
                earlier = signal.signal(ending, lambda *_: server.terminate())
                stack.callback(signal.signal, ending, earlier)
        while True:
            with suppress(KeyboardInterrupt):  # The server gets the Ctrl-C too, and asks whether to stop.
                return server.wait()
