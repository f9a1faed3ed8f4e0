import os
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

from gkpcore import Point


def python(script, folder, **variables):
    environment = os.environ | variables
    for name in "NUMBA_CACHE_DIR", "PYTHONPATH":
        environment.pop(name, None)
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def copy_of_the_package(folder):
    shutil.copytree(ROOT / "gkpcore", folder / "gkpcore", ignore=shutil.ignore_patterns("__pycache__"))
    return folder / "gkpcore"


@pytest.mark.slow
def test_a_cpu_without_wide_vectors_and_an_unwritable_package_folder(tmp_path):
    for folder in list(copy_of_the_package(tmp_path).glob("**/")):
        (folder / "__pycache__").touch()  # A file in the cache folder's place stops root, too.
    script = (
        "from gkpcore import Point; from gkpcore.decoding.kernel.contract import evaluate;"
        "print(Point.of(sigma=0.58, d=11, r=3).run(0, 30).hex(), len(evaluate.stats.cache_hits))"
    )
    variables = {"NUMBA_CPU_NAME": "generic", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    first, second = (python(script, tmp_path, **variables) for _ in range(2))
    assert (first[1], second[1]) == ("0", "1")
    ours = Point.of(sigma=0.58, d=11, r=3).run(0, 30)
    assert sum(a != b for a, b in zip(bytes.fromhex(first[0]), ours, strict=True)) <= 1


@pytest.mark.slow
def test_an_upgrade_of_any_kernel_file_is_compiled_again(tmp_path):
    kernel = copy_of_the_package(tmp_path) / "decoding" / "kernel"
    (kernel / "entry.py").write_text(
        "from gkpcore._compiled import compiled\n"
        "from gkpcore.decoding.kernel.called import value\n"
        "@compiled\ndef entry(): return value()\n"
    )
    script = "from gkpcore.decoding.kernel.entry import entry; print(entry(), len(entry.stats.cache_hits))"
    found = []
    for value in 1, 1, 22:
        (kernel / "called.py").write_text(
            f"from gkpcore._compiled import inner\n@inner\ndef value(): return {value}\n"
        )
        found.append(python(script, tmp_path))
    assert found == [["1", "0"], ["1", "1"], ["22", "0"]]


def test_without_the_compiler_the_plain_methods_work_and_the_others_say_why_not():
    script = """
from gkpcore import Point
for method in "exact", "matchgate", "auto", "bsv":
    try:
        print(Point.of(sigma=0.6, d=3, mapping="standard", side_info=True, decoder=method,
                       chi=8 if method == "auto" else None).run(0, 10).hex())
    except ValueError as error:
        print("NUMBA_DISABLE_JIT" in str(error))
"""
    expected = Point.of(sigma=0.6, d=3, mapping="standard", side_info=True).run(0, 10).hex()
    assert python(script, ROOT, NUMBA_DISABLE_JIT="1") == [expected, expected, "True", "True"]


TINY = "from gkpcore._compiled import compiled\n@compiled\ndef f(x): return x + 1\n"
CALL = "from tiny import f; print(f(1), len(f.stats.cache_hits))"


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_a_damaged_cache_is_compiled_again_and_repaired(ending, tmp_path):
    (tmp_path / "tiny.py").write_text(TINY)
    python(CALL, tmp_path)
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:40])
    assert [python(CALL, tmp_path) for _ in range(2)] == [["2", "0"], ["2", "1"]]


def test_a_cache_that_does_not_fit_stops_nothing(tmp_path):
    (tmp_path / "tiny.py").write_text(TINY)
    quota = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100));"
    assert python(quota + CALL, tmp_path) == ["2", "0"]


def test_two_kinds_of_cpu_share_no_file_of_the_cache(tmp_path):
    (tmp_path / "tiny.py").write_text(TINY)
    python(CALL, tmp_path)
    python(CALL, tmp_path, NUMBA_CPU_NAME="generic")
    assert len(list(tmp_path.rglob("*.nbi"))) == 2
