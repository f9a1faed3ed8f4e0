"""What each release offered keeps working. The files `data/release-*.json` list it, and are never edited."""

import functools
import inspect
import json
import re
import sys

import pytest
import yaml
from helpers import ROOT

import gkpcore
from gkpcore.book.machinery import notebooks as chapters
from gkpcore.cli import main

RELEASES = [json.loads(path.read_text(encoding="utf-8")) for path in ROOT.glob("tests/data/release-*.json")]


def released(*sections):
    """Return the distinct entries of all releases in these sections."""
    return sorted({item for each in RELEASES for name in sections for item in each[name].items()}, key=str)


def look_up(name):
    """Follow "module:a.b" as ``from module import a`` and then ``a.b`` would."""
    module, path = name.split(":")
    parts = path.split(".")
    return functools.reduce(getattr, parts, __import__(module, fromlist=parts[:1]))


def breaks(released, function):
    """Return the parameters through which a call of the released signature would now go wrong."""
    scope = {}
    exec(f"def released{released}: pass", scope)
    old, new = inspect.signature(scope["released"]).parameters, inspect.signature(function).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in new.values())
    broken = []
    for position, (name, was) in enumerate(old.items()):
        now = new.get(name)
        if was.kind is was.VAR_KEYWORD:
            kept = takes_any
        elif now is None:
            kept = False
        else:
            in_place = was.kind is was.KEYWORD_ONLY or (now.kind, list(new).index(name)) == (
                was.kind,
                position,
            )
            kept = in_place and (was.default is was.empty or now.default == was.default)
        if not kept:
            broken.append(name)
    for name, now in new.items():
        if (
            name not in old
            and now.default is now.empty
            and now.kind not in (now.VAR_KEYWORD, now.VAR_POSITIONAL)
        ):
            broken.append(name)
    return broken


@pytest.mark.parametrize(("name", "signature"), released("public", "imported by notebooks"))
def test_a_released_name_takes_the_same_calls(name, signature):
    found = look_up(name)
    if signature:
        assert breaks(signature, found) == []


def test_a_changed_signature_is_noticed():
    assert breaks("(a, b=1, *, c=2)", lambda a, b=1, extra=0, c=2: None) == []
    assert breaks("(a, b=1, *, c=2)", lambda b, a, *, c=3, d: None) == ["a", "b", "c", "d"]


def test_the_released_public_names_are_still_public():
    names = [name.split(":") for name, _ in released("public")]
    assert len(RELEASES) >= 2 and len(names) > 100
    assert all(
        name.split(".")[0] in sys.modules[module].__all__
        for module, name in names
        if module in ("gkpcore", "gkpcore.book")
    )


@pytest.mark.parametrize(("command", "flags"), released("flags"))
def test_a_command_keeps_its_flags(command, flags, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert set(flags.split()) <= set(re.findall(r"-[-\w]+", capsys.readouterr().out))


@pytest.mark.parametrize(("chapter", "names"), released("notebook parameters"))
def test_a_chapter_keeps_its_parameters(chapter, names):
    assert set(names.split()) <= set(chapters.parameters(chapters.find(chapter)))


def test_a_released_file_of_rare_rates_opens_whole_and_warns_of_its_method():
    with pytest.warns(UserWarning, match="method of gkpcore 0.1"):
        _, log = gkpcore.plot_results([], rare=ROOT / "tests/data/rare-version-1.csv").axes
    assert log.containers[0][0].get_ydata().tolist() == pytest.approx([0.006449143625, 0.01710577125])


def test_the_version_is_new_and_can_be_cited():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == gkpcore.__version__ != "0.1.0"
