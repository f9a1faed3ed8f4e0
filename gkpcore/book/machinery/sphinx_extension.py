"""What Sphinx must do for this book, under ``gkpcore book`` and under plain ``jupyter-book build .``."""

import os
import re
from pathlib import Path
from typing import Any

from docutils import nodes  # type: ignore[import-untyped,unused-ignore]
from sphinx import addnodes

from gkpcore._version import commit, stamp
from gkpcore.book.kit.source import BUILDING, SOURCE
from gkpcore.book.machinery.build import clear_pages
from gkpcore.book.machinery.launch import BRANCH, COLAB_BRANCH


def _start(app: Any) -> None:
    os.environ[BUILDING] = "1"
    clear_pages(Path(app.outdir))


def _reread_everything(app: Any, env: Any, *_: Any) -> list[str]:
    """Sphinx would keep a page whose notebook is unchanged, though the package or the data may not be."""
    return sorted(env.found_docs)


def _describe_pictures(app: Any, doctree: Any) -> None:
    """Make a picture's plain-text form, which `page.show` sets to its caption, its alternative text."""
    for bundle in doctree.findall(nodes.container):
        forms = {
            child.get("mime_type"): child for child in bundle.children if isinstance(child, nodes.Element)
        }
        if "image/png" in forms and "text/plain" in forms:
            for image in forms["image/png"].findall(nodes.image):
                image["alt"] = forms["text/plain"].astext()


def _link_tables(app: Any, doctree: Any) -> None:
    """Turn the links of `page.table` from notebooks to pages. Drop any whose page is not in this build."""
    folder = app.env.docname.rpartition("/")[0]

    def to_page(link: re.Match[str]) -> str:
        is_built = f"{folder}/{link[1]}".lstrip("/") in app.env.found_docs
        return f'<a href="{link[1]}.html">' if is_built else "<a>"

    for raw in doctree.findall(nodes.raw):
        raw[:] = [nodes.Text(re.sub(r'<a href="(\w+)\.ipynb">', to_page, raw.astext()))]


def _point_colab_at_the_built_notebooks(
    app: Any, page: str, template: str, context: Any, doctree: Any
) -> None:
    for group in context.get("header_buttons", ()):
        for button in group.get("buttons", ()):
            if button.get("text") == "Colab":
                button["url"] = button["url"].replace(f"/blob/{BRANCH}/book/", f"/blob/{COLAB_BRANCH}/")


def _leave_out_module_docstrings(
    app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """They guide a reader of the source, and the API page has its own introduction."""
    if what == "module":
        lines.clear()


def _is_tuple_plumbing(app: Any, what: str, name: str, obj: Any, skip: bool, options: Any) -> bool | None:
    """Leave out what Python adds to a named tuple. Its own docstring describes the fields."""
    inherited = obj is tuple.count or obj is tuple.index
    return inherited or (obj.__doc__ or "").startswith("Alias for field number") or None


def _index_figures(app: Any, doctree: Any) -> None:
    """Put the paper's figures into the index, since the search of the text ignores numbers."""
    for image in list(doctree.findall(nodes.image)):
        if number := re.match(r"(?:The paper's )?Figure (\d+)", image.get("alt", "")):
            cell, anchor = image, f"paper-figure-{number[1]}"
            while not isinstance(cell.parent, nodes.section | nodes.document):
                cell = cell.parent
            if anchor not in doctree.ids:
                doctree.ids[anchor] = cell
                cell["ids"].append(anchor)
                entries = [
                    ("single", f"{word} {number[1]}", anchor, "main", None) for word in ("Figure", "Fig.")
                ]
                cell.append(addnodes.index(entries=entries))
    app.env.get_domain("index").clear_doc(app.env.docname)
    app.env.get_domain("index").process_doc(app.env, app.env.docname, doctree)


def _name_the_version(app: Any, config: Any) -> None:
    config.html_theme_options["extra_footer"] = f"<p>Built with {stamp()}.</p>"


def _write_citation(app: Any, error: Exception | None) -> None:
    """Give the site a CITATION.cff that names the commit, as the repository's own cannot."""
    text = (SOURCE / "CITATION.cff").read_text(encoding="utf-8")
    if commit():
        text += f'commit: "{commit()}"\n'
    Path(app.outdir, "CITATION.cff").write_text(text, encoding="utf-8")


def setup(app: Any) -> dict[str, Any]:
    """Register the extension."""
    app.setup_extension("sphinx.ext.autodoc")  # Its events exist only once it is loaded.
    app.connect("builder-inited", _start)
    app.connect("env-get-outdated", _reread_everything)
    app.connect("doctree-read", _describe_pictures, priority=100)
    app.connect("doctree-read", _link_tables)
    app.connect("doctree-read", _index_figures, priority=200)
    app.connect("build-finished", _write_citation)
    app.connect("autodoc-process-docstring", _leave_out_module_docstrings)
    app.connect("autodoc-skip-member", _is_tuple_plumbing)
    app.connect("config-inited", _name_the_version)
    app.connect("html-page-context", _point_colab_at_the_built_notebooks, priority=600)  # After the theme.
    return {"parallel_read_safe": True}
