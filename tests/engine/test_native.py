import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.engine.cases import case, sir
from workbench.engine import native
from workbench.engine.cache import cached
from workbench.engine.code import Code
from workbench.engine.kernel import ARGUMENTS, write_solver
from workbench.engine.solve import solve
from workbench.engine.system import fingerprint


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("WORKBENCH_CACHE", str(tmp_path / "kernels"))
    return tmp_path / "kernels"


def text_of(system, lanes, wrt=(), stiff=False):
    code = Code(lanes)
    write_solver(code, system, wrt, stiff)
    return code.module(", ".join(ARGUMENTS))


def test_a_kernel_is_built_once_for_each_key(folder):
    assert [cached(key, lambda n=n: bytes([n])) for n, key in enumerate("aab")] == [b"\0", b"\0", b"\2"]


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-1], lambda b: b[:-1] + b"?"])
def test_a_damaged_kernel_is_rebuilt_and_replaced(folder, damage):
    cached("key", lambda: b"first")
    [path] = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cached("key", lambda: b"second") == b"second"
    assert cached("key", lambda: b"third") == b"second"


def test_a_cache_that_cannot_be_written_costs_only_the_compile(folder):
    folder.write_text("a file where the folder should be", encoding="utf-8")
    assert_allclose(solve(*case({"X": (0, "1.2345")}), [2]).values.item(), 2.469)


def test_processes_racing_for_one_cache_agree_and_leave_one_kernel(folder):
    script = (
        "from tests.engine.cases import sir, solve; print(solve(*sir(), [30]).values.tobytes().hex(), end='')"
    )
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", script],
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parents[2],
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
        for seed in "12"
    ]
    assert {run.communicate()[0].decode() for run in runs} == {solve(*sir(), [30]).values.tobytes().hex()}
    assert len(list(folder.iterdir())) == 1


def test_users_names_never_reach_the_generated_code():
    system, _ = case({"zebra": ("βετα", "-okapi*zebra*step(t - βετα)")}, okapi=1, βετα=2)
    assert not re.search("zebra|okapi|βετα", text_of(system, 4, [0]) + fingerprint(system))


@pytest.mark.parametrize(
    ("triple", "name", "features", "instruction"),
    [
        ("x86_64-unknown-linux-gnu", "skylake-avx512", "+avx512f", r"vfmadd\d+pd\s.*zmm"),
        ("x86_64-pc-windows-msvc", "haswell", "", r"vfmadd\d+pd\s.*ymm"),
        ("x86_64-unknown-linux-gnu", "x86-64", "", r"mulpd\s.*xmm"),
        ("arm64-apple-darwin", "apple-m1", "", r"fmla(\.2d|\s.*\.2d)"),
    ],
)
def test_kernels_are_vector_code_that_needs_no_maths_library(triple, name, features, instruction):
    import llvmlite.binding as llvm

    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        llvm.Target.from_triple(triple)
    except RuntimeError:
        pytest.skip(f"this build of LLVM has no {triple}")
    processor = native.Processor(triple, name, features)
    system, _ = case({"X": (1, "cos(t)*X^a - exp(X)")}, a=0.9)
    listing = native.translate(text_of(system, processor.lanes), processor, assembly=True).decode()
    assert re.search(instruction, listing)
    assert not re.search(r"\b_?(exp|log|pow|sin|cos|fma|sqrt|mem(cpy|set))\b(?!\.)", listing)


@pytest.mark.skipif(platform.machine().lower() not in ("x86_64", "amd64"), reason="runs x86 code")
def test_the_oldest_x86_processor_gets_the_same_answers(monkeypatch):
    equations = {"X": (1, "cos(t)*X^a - X*step(t - 2)")}
    here = solve(*case(equations, a=0.9), [1, 5], wrt=["a"])
    oldest = native.Processor(native.host().triple, "x86-64", "")
    monkeypatch.setattr(native, "host", lambda: oldest)
    there = solve(*case(equations, a=0.9, another=1), [1, 5], wrt=["a"])
    assert_allclose(there.value_gradients, here.value_gradients, rtol=1e-8)
