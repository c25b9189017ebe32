"""Writing a function as LLVM IR: the graph's arithmetic on vectors, inside loops and branches.

The text holds only numbers and names made here, never a user's. Integers and pointers are the same in
every lane, and are passed around as their names in the IR.
"""

import itertools
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from workbench.engine.elementary import FUNCTIONS
from workbench.engine.graph import Node, Operand, node, ordered, where

Integer = str | int

_INSTRUCTIONS = {
    "add": "fadd {v} {0}, {1}",
    "sub": "fsub {v} {0}, {1}",
    "mul": "fmul {v} {0}, {1}",
    "div": "fdiv {v} {0}, {1}",
    "neg": "fneg {v} {0}",
    "abs": "call {v} @llvm.fabs.{suffix}({v} {0})",
    "sqrt": "call {v} @llvm.sqrt.{suffix}({v} {0})",
    "fma": "call {v} @llvm.fmuladd.{suffix}({v} {0}, {v} {1}, {v} {2})",
    "less": "fcmp olt {v} {0}, {1}",
    "at_most": "fcmp ole {v} {0}, {1}",
    "equal": "fcmp oeq {v} {0}, {1}",
    "and": "and {mask} {0}, {1}",
    "or": "or {mask} {0}, {1}",
    "not": "xor {mask} {0}, splat (i1 true)",
    "where": "select {mask} {0}, {v} {1}, {v} {2}",
}


@dataclass
class _Scope:
    lines: list[str] = field(default_factory=list)
    computed: dict[str, str] = field(default_factory=dict)


class Code:
    """One function's body. Its variables live in `%scratch`, which the caller provides."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes
        self._vector = f"<{lanes} x double>"
        self._types = {"v": self._vector, "mask": f"<{lanes} x i1>", "suffix": f"v{lanes}f64"}
        self._scopes = [_Scope()]
        self._names: dict[Node, str] = {}
        self._fresh = (f"%v{k}" for k in itertools.count())
        self._called: dict[str, int] = {}
        self._reserved = 0

    def module(self, arguments: str) -> str:
        """The IR of `run(scratch, arguments)`, and of `scratch()`, which gives the floats it needs."""
        v, suffix = self._vector, self._types["suffix"]
        return "\n".join(
            [
                f"declare {v} @llvm.fabs.{suffix}({v})",
                f"declare {v} @llvm.sqrt.{suffix}({v})",
                f"declare {v} @llvm.fmuladd.{suffix}({v}, {v}, {v})",
                *(Code(self.lanes)._function(name, count) for name, count in self._called.items()),
                f"define i64 @scratch() nounwind {{ ret i64 {self._reserved * self.lanes} }}",
                # Unaligned, each vector spilled to the stack would straddle two cache lines.
                f"define void @run(ptr noalias %scratch, {arguments}) nounwind alignstack(64) {{",
                *self._scopes[0].lines,
                "ret void }",
            ]
        )

    def integer(self, operation: str, a: Integer, b: Integer) -> str:
        """LLVM's `add`, `sub` or `mul`."""
        return self._emit(f"{operation} i64 {a}, {b}")

    def rows(self, first: Integer, last: Integer) -> list[str]:
        """A row for each lane, from `first`. Lanes to spare repeat the row before `last`."""
        final = self.integer("sub", last, 1)
        rows = [self.integer("add", first, lane) for lane in range(self.lanes)]
        within = [self._emit(f"icmp slt i64 {row}, {final}") for row in rows]
        return [self._emit(f"select i1 {w}, i64 {r}, i64 {final}") for w, r in zip(within, rows, strict=True)]

    def element(self, pointer: str, index: Integer, stride: Integer = 1) -> str:
        return self._emit(f"getelementptr double, ptr {pointer}, i64 {self.integer('mul', index, stride)}")

    def broadcast(self, number: str) -> Node:
        v = self._vector
        first = self._emit(f"insertelement {v} poison, double {number}, i64 0")
        return self._leaf(f"shufflevector {v} {first}, {v} poison, <{self.lanes} x i32> zeroinitializer")

    def counted(self, integer: Integer) -> Node:
        return self.broadcast(self._emit(f"sitofp i64 {integer} to double"))

    def read(self, pointer: str) -> Node:
        """One float, in every lane."""
        return self.broadcast(self._emit(f"load double, ptr {pointer}"))

    def variables(self, count: int) -> "Variables":
        self._reserved += count
        return Variables(self, self.element("%scratch", self._reserved - count, self.lanes), count)

    def load(self, pointer: str) -> Node:
        return self._leaf(f"load {self._vector}, ptr {pointer}, align 8")

    def store(self, pointer: str, value: Operand) -> None:
        self._line(f"store {self._vector} {self._name(node(value))}, ptr {pointer}, align 8")

    def gather(self, rows: Sequence[str], count: int) -> list[Node]:
        """The first `count` floats of each lane's row."""
        variables = self.variables(count)
        for in_lane, in_row in self._pairs(variables, rows, 0):
            self._line(f"store double {self._emit(f'load double, ptr {in_row}')}, ptr {in_lane}")
        return variables.get()

    def scatter(self, variables: "Variables", rows: Sequence[str], index: Integer = 0) -> None:
        """Copy the variables to each lane's row, as its `index`th group of that many floats."""
        for in_lane, in_row in self._pairs(variables, rows, index):
            self._line(f"store double {self._emit(f'load double, ptr {in_lane}')}, ptr {in_row}")

    def each(self, last: Integer, first: Integer = 0, step: int = 1) -> Iterator[str]:
        """A loop in the compiled code. The body of the Python `for` runs once, to write it."""
        if last == first:
            return
        before, top, body, again, after, index, following = itertools.islice(self._fresh, 7)
        with self._scope():
            self._line(f"br label {before}\n{before[1:]}:\nbr label {top}")
            self._line(f"{top[1:]}:\n{index} = phi i64 [{first}, {before}], [{following}, {again}]")
            self._branch(self._emit(f"icmp slt i64 {index}, {last}"), body, after)
            yield index
            self._line(f"br label {again}\n{again[1:]}:\n{following} = add i64 {index}, {step}")
            self._line(f"br label {top}\n{after[1:]}:")

    @contextmanager
    def while_any(self, condition: Callable[[], Node]) -> Iterator[Node]:
        """Repeat while the condition holds in any lane, and give the lanes where it does."""
        top, body, after = itertools.islice(self._fresh, 3)
        with self._scope():
            self._line(f"br label {top}\n{top[1:]}:")
            mask = condition()
            self._branch(self._any(mask), body, after)
            yield mask
            self._line(f"br label {top}\n{after[1:]}:")

    @contextmanager
    def if_any(self, mask: Node) -> Iterator[None]:
        body, after = itertools.islice(self._fresh, 2)
        taken = self._any(mask)
        with self._scope():
            self._branch(taken, body, after)
            yield
            self._line(f"br label {after}\n{after[1:]}:")

    def compute(self, values: Sequence[Node]) -> None:
        """Write what the values need, each operation in the outermost scope that has its arguments."""
        for each in ordered(values, self._names):
            self._names[each] = self._operation(each)

    def _operation(self, each: Node) -> str:
        v, args = self._vector, [self._names[arg] for arg in each.args]
        if each.number is not None:
            return f"splat (double 0x{struct.pack('>d', each.number).hex()})"
        if each.op == "held":
            return args[0]
        if each.op in FUNCTIONS:
            self._called[each.op] = len(args)
            listed = ", ".join(f"{v} {arg}" for arg in args)
            return self._once(f"call fastcc {v} @vector_{each.op}({listed})", each.depth)
        if each.op.startswith("bits_"):
            bits = f"<{self.lanes} x i64>"
            a, b = (self._once(f"bitcast {v} {arg} to {bits}", each.depth) for arg in args)
            result = self._once(f"{each.op.removeprefix('bits_')} {bits} {a}, {b}", each.depth)
            return self._once(f"bitcast {bits} {result} to {v}", each.depth)
        return self._once(_INSTRUCTIONS[each.op].format(*args, **self._types), each.depth)

    def _function(self, name: str, count: int) -> str:
        v = self._vector
        self._names = {Node("leaf"): f"%x{k}" for k in range(count)}
        listed = ", ".join(f"{v} {argument}" for argument in self._names.values())
        result = self._name(FUNCTIONS[name](*self._names))
        head = f"define internal fastcc {v} @vector_{name}({listed}) nounwind memory(none) {{"
        return "\n".join([head, *self._scopes[0].lines, f"ret {v} {result} }}"])

    def _pairs(
        self, variables: "Variables", rows: Sequence[str], index: Integer
    ) -> Iterator[tuple[str, str]]:
        offset = self.integer("mul", index, variables.count)
        for k in self.each(variables.count):
            vector, column = self.element(variables.pointer, k, self.lanes), self.integer("add", offset, k)
            for lane, row in enumerate(rows):
                yield self.element(vector, lane), self.element(row, column)

    def _any(self, mask: Node) -> str:
        bits = self._emit(f"bitcast {self._types['mask']} {self._name(mask)} to i{self.lanes}")
        return self._emit(f"icmp ne i{self.lanes} {bits}, 0")

    def _branch(self, condition: str, yes: str, no: str) -> None:
        self._line(f"br i1 {condition}, label {yes}, label {no}\n{yes[1:]}:")

    @contextmanager
    def _scope(self) -> Iterator[None]:
        # The lines join the outer scope's only at the end, so what is moved out lands ahead of them.
        self._scopes.append(_Scope())
        yield
        inner = self._scopes.pop()
        self._scopes[-1].lines += inner.lines

    def _name(self, value: Node) -> str:
        self.compute([value])
        return self._names[value]

    def _leaf(self, instruction: str) -> Node:
        leaf = Node("leaf", depth=len(self._scopes) - 1)
        self._names[leaf] = self._emit(instruction)
        return leaf

    def _once(self, instruction: str, depth: int) -> str:
        computed = self._scopes[depth].computed
        if instruction not in computed:
            computed[instruction] = self._emit(instruction, depth)
        return computed[instruction]

    def _emit(self, instruction: str, depth: int = -1) -> str:
        name = next(self._fresh)
        self._scopes[depth].lines.append(f"{name} = {instruction}")
        return name

    def _line(self, text: str) -> None:
        self._scopes[-1].lines.append(text)


@dataclass(frozen=True)
class Variables:
    """Vectors in memory, which carry values from one turn of a loop to the next."""

    code: Code
    pointer: str
    count: int
    stride: int = 1

    def get(self) -> list[Node]:
        return [self.code.load(pointer) for pointer in self._pointers()]

    def set(self, values: Sequence[Operand], only: Node | None = None) -> None:
        """Assign in every lane, or `only` in some."""
        self.code.compute([node(value) for value in values])
        for pointer, value in zip(self._pointers(), values, strict=True):
            self.code.store(pointer, value if only is None else where(only, value, self.code.load(pointer)))

    def part(self, first: int, count: int) -> "Variables":
        pointer = self.code.element(self.pointer, first, self.stride * self.code.lanes)
        return Variables(self.code, pointer, count, self.stride)

    def column(self, index: Integer, columns: int) -> "Variables":
        """One column, with the variables taken as a table written row by row."""
        pointer = self.code.element(self.pointer, index, self.code.lanes)
        return Variables(self.code, pointer, self.count // columns, columns)

    def _pointers(self) -> list[str]:
        return [self.code.element(self.pointer, k, self.stride * self.code.lanes) for k in range(self.count)]
