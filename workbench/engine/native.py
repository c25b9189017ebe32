"""From LLVM IR to a function that Python can call, through llvmlite, the code generator under numba."""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from workbench.arrays import Floats
from workbench.engine.cache import cached
from workbench.engine.code import Code

_C_TYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}
_ALIGNMENT = 64
_compiling = threading.Lock()


@dataclass(frozen=True)
class Processor:
    triple: str
    name: str
    features: str

    @property
    def lanes(self) -> int:
        return 8 if "+avx512f" in self.features.split(",") else 4


@dataclass(frozen=True)
class Native:
    """A compiled function. It runs without the GIL, and from several threads at once."""

    function: Callable[..., None]
    scratch_floats: int
    owner: object
    """What holds the machine code in memory."""

    def __call__(self, *arguments: float) -> None:
        scratch = np.empty(self.scratch_floats + _ALIGNMENT // 8)
        self.function(-(-address(scratch) // _ALIGNMENT) * _ALIGNMENT, *arguments)


def address(array: Floats) -> int:
    """Where a C-contiguous array's data start."""
    try:
        # A third of the cost of `array.ctypes`, but only for arrays that are writable and not empty.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return array.ctypes.data


def compiled(key: str, arguments: Sequence[str], write: Callable[[Code], None]) -> Native:
    """The function whose body `write` writes. `key` must hold everything that `write` depends on."""
    import llvmlite
    import llvmlite.binding as llvm

    with _compiling:
        processor = host()

        def build() -> bytes:
            code = Code(processor.lanes)
            write(code)
            return translate(code.module(", ".join(arguments)), processor)

        content = cached(f"{_generator()} {llvmlite.__version__} {processor} {key}", build)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(processor))
        engine.add_object_file(llvm.ObjectFileRef.from_data(content))
        engine.finalize_object()
        signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *(_C_TYPES[a.split()[0]] for a in arguments))
        scratch = ctypes.CFUNCTYPE(ctypes.c_int64)(engine.get_function_address("scratch"))()
        return Native(signature(engine.get_function_address("run")), scratch, engine)


def translate(text: str, processor: Processor, *, assembly: bool = False) -> bytes:
    """An object file for the processor, or its assembly listing."""
    import llvmlite.binding as llvm

    machine = _machine(processor)
    with llvm.create_context() as context, llvm.parse_assembly(text, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        # Reordering instructions doubles the spills of a large step. The option is global, so it is put back.
        llvm.set_option("", "-enable-misched=false")
        try:
            return bytes(machine.emit_assembly(module).encode() if assembly else machine.emit_object(module))
        finally:
            llvm.set_option("", "-enable-misched=true")


@cache
def host() -> Processor:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system; the name then implies them
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def _machine(processor: Processor) -> Any:
    """A target machine set up as numba sets up its own, which is known to load on each platform."""
    import llvmlite.binding as llvm

    target = llvm.Target.from_triple(processor.triple)
    return target.create_target_machine(
        cpu=processor.name,
        features=processor.features,
        # Level 0 compiles large models sooner, but its stack frames outgrow a thread's stack.
        opt=2,
        reloc="static" if target.name.startswith("x86") else "pic" if "ppc" in target.name else "default",
        codemodel="jitdefault",
        jit=True,
    )


@cache
def _generator() -> str:
    """A version that changes whenever the code that writes kernels does."""
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
