import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import firdiff

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs mprotect and fork")


def python(*arguments, cwd=None, **variables):
    environment = {**os.environ, **variables}
    done = subprocess.run(
        [sys.executable, *arguments],
        env=environment,
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("width", ["host", "generic", "avx2"])
def test_every_vector_width_is_right_and_stays_inside_its_arrays(width):
    variables, widths = {
        "host": ({}, {"16", "32", "64"}),
        "generic": ({"NUMBA_CPU_NAME": "generic"}, {"16"}),
        "avx2": ({"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma"}, {"32"}),
    }[width]
    if width == "avx2" and "avx2" not in Path("/proc/cpuinfo").read_text():
        pytest.skip("this processor has no AVX2")
    assert python(Path(__file__).with_name("guarded_run.py"), **variables) in widths


def test_a_forked_worker_can_use_threads():
    script = """
import multiprocessing, numpy as np, firdiff
def slope(step):
    y = firdiff.apply(firdiff.design(101), step * np.arange(2e6), workers=2, engine="direct")
    return round(y[1_500_000])
slope(1)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(slope, [3]))
"""
    assert python("-c", script) == "[3]"


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    # A file in the way stops even root from making the cache folders.
    copy, blocker = tmp_path / "firdiff", str(tmp_path / "firdiff/py.typed/cache")
    shutil.copytree(
        Path(firdiff.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "filtering/engines/__pycache__").touch()
    script = "import firdiff; print(round(firdiff.apply(firdiff.design(3), [0, 2, 4])[1]))"
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], blocker)
    assert python("-c", script, cwd=tmp_path, **places) == "2"
    assert not list(tmp_path.rglob("*.nbi"))
