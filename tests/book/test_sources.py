"""What every chapter's source must be like."""

import ast
import builtins
import inspect
import json
import re

import notebooks
import pytest
import yaml
from notebooks import RAW_ROLE, cells

import gkpcore
import gkpcore.book
from gkpcore.book.machinery import notebooks as chapters
from gkpcore.book.studies import data

pytestmark = pytest.mark.parametrize("name", chapters.chapters())
TOC = yaml.safe_load((data.SOURCE / "_toc.yml").read_text(encoding="utf-8"))
TEACHING = [*re.findall(r"book/(\w+)", str(TOC["parts"][0])), "tutorial", "own_noise"]
CITED = "0.540 0.581 0.0006 0.0019 0.6065 10.93 10.31 11.00 2.27"  # From the paper, and from others.
RULES = "0.003"  # By which verdicts are reached.


def in_view(name):
    return [cell for cell in cells(name) if cell.kind == "code" and "remove-input" not in cell.tags]


def test_it_has_no_outputs_and_no_role_that_only_sphinx_knows(name):
    assert "output_type" not in chapters.find(name).read_text(encoding="utf-8")
    assert not any(RAW_ROLE.search(cell.source) for cell in cells(name))


def test_it_states_its_parameters_once_and_explains_them(name):
    code = "".join(cell.source for cell in cells(name) if cell.kind == "code")
    assert f'Chapter("{name}")' in code and "chapter.read(globals())" in code
    assert all("  # " in line for line in chapters.parameters(chapters.find(name)).values())


def test_its_code_in_view_is_public_and_needs_no_hidden_cell(name):
    nodes = [node for cell in in_view(name) for node in ast.walk(ast.parse(cell.source))]
    public = {"gkpcore": gkpcore.__all__, "gkpcore.book": gkpcore.book.__all__}
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gkpcore"):
            assert {alias.name for alias in node.names} <= set(public[node.module])
    used = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load)}
    defined = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    defined |= {node.asname or node.name for node in nodes if isinstance(node, ast.alias)}
    named = ast.FunctionDef | ast.ClassDef | ast.ExceptHandler
    defined |= {node.name for node in nodes if isinstance(node, named)}
    defined |= {node.arg for node in nodes if isinstance(node, ast.arg)}
    assert used <= defined | set(vars(builtins))
    assert len(in_view(name)) > 1 or name in ("index", "explorer")


def test_if_it_teaches_its_parameters_are_in_view_so_that_its_code_can_be_pasted(name):
    (tags,) = (cell.tags for cell in cells(name) if "parameters" in cell.tags)
    assert (tags == ["parameters"]) == (name in TEACHING)


def test_it_stands_on_the_package_and_the_kit_alone(name):
    nodes = [node for cell in cells(name) if cell.kind == "code" for node in ast.walk(ast.parse(cell.source))]
    public, kit = {"gkpcore": gkpcore.__all__, "gkpcore.book": gkpcore.book.__all__}, {}
    for node in nodes:
        if isinstance(node, ast.Import):
            assert not any(alias.name.startswith("gkpcore.") for alias in node.names)
        if isinstance(node, ast.ImportFrom) and node.module.startswith("gkpcore"):
            assert {alias.name for alias in node.names} <= set(public[node.module])
            kit |= {
                x.name: getattr(gkpcore.book, x.name) for x in node.names if node.module == "gkpcore.book"
            }
    for node in nodes:
        module = kit.get(getattr(getattr(node, "value", None), "id", None))
        if isinstance(node, ast.Attribute) and inspect.ismodule(module):
            assert node.attr in module.__all__


def test_hidden_cells_are_folded_in_jupyter_too(name):
    for cell in json.loads(chapters.find(name).read_text(encoding="utf-8"))["cells"]:
        if {"remove-input", "solution"} & set(cell["metadata"].get("tags", ())):
            assert cell["metadata"]["jupyter"]["source_hidden"]


def test_it_has_an_answer_and_if_it_teaches_exercises(name):
    assert sum("chapter.answer(" in cell.source for cell in cells(name)) == 1
    assert sum("solution" in cell.tags for cell in cells(name)) >= (2 if name in TEACHING else 0)


def test_it_takes_the_code_if_it_counts_failures(name):
    offered = notebooks.defaults(name)
    about_one_code = name in ("fast_decoder", "others", "phase_transition")
    assert "code" in offered or not {"shots", "shot"} & set(offered) or about_one_code


def test_every_paper_that_it_links_is_in_the_bibliography(name):
    bibliography = (data.SOURCE / "book/references.bib").read_text(encoding="utf-8")
    for number in re.findall(r"arxiv.org/abs/([\w./-]+)", "".join(cell.source for cell in cells(name))):
        assert f"eprint = {{{number}}}" in bibliography


def test_no_result_stands_in_its_prose_where_a_rerun_would_leave_it_stale(name):
    prose = "\n".join(cell.source for cell in cells(name) if cell.kind == "markdown")
    prose = re.sub(r"(?s)## Try it.*|\]\(.*?\)|```.*?```|(?:arXiv:|Python )[\d.]+", "", prose)
    precise = set(
        re.findall(r"0\.\d{3,}|[1-9]\d*\.\d{2,}|[\d.]+(?=\s*(?:±|\\pm| times (?:less|more)))", prose)
    )
    assert precise <= set(f"{CITED} {RULES}".split())


def test_if_it_teaches_its_cells_can_be_pasted_at_a_python_prompt(name):
    """There a blank line ends a definition."""
    for cell in in_view(name) if name in TEACHING else ():
        for node in ast.parse(cell.source).body:
            assert all(line.strip() for line in ast.get_source_segment(cell.source, node).splitlines())
