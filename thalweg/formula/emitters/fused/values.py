"""Numbers in LLVM's intermediate form, with Python's operators.

A Python function of these writes its arithmetic straight into the loop that calls it. Nothing here has
fast-math flags, so infinities, NaN and the order of operations are kept.
"""

from dataclasses import dataclass
from typing import Any

from llvmlite import ir

DOUBLE = ir.DoubleType()
WORD = ir.IntType(64)


@dataclass(frozen=True)
class Flag:
    builder: Any
    value: Any

    def __and__(self, other: "Flag") -> "Flag":
        return Flag(self.builder, self.builder.and_(self.value, other.value))

    def __or__(self, other: "Flag") -> "Flag":
        return Flag(self.builder, self.builder.or_(self.value, other.value))


@dataclass(frozen=True)
class Bits:
    """The 64 bits of a float, as an unsigned integer."""

    builder: Any
    value: Any

    def __add__(self, other: int) -> "Bits":
        return Bits(self.builder, self.builder.add(self.value, WORD(other)))

    def __and__(self, mask: int) -> "Bits":
        return Bits(self.builder, self.builder.and_(self.value, WORD(mask)))

    def __lshift__(self, count: int) -> "Bits":
        return Bits(self.builder, self.builder.shl(self.value, WORD(count)))

    def __rshift__(self, count: int) -> "Bits":
        return Bits(self.builder, self.builder.lshr(self.value, WORD(count)))

    def has(self, mask: int) -> Flag:
        return Flag(self.builder, self.builder.icmp_unsigned("!=", (self & mask).value, WORD(0)))

    def as_real(self) -> "Real":
        return Real(self.builder, self.builder.bitcast(self.value, DOUBLE))


def _operand(number: "Real | float") -> Any:
    return number.value if isinstance(number, Real) else DOUBLE(float(number))


@dataclass(frozen=True)
class Real:
    builder: Any
    value: Any

    def _binary(self, instruction: str, a: "Real | float", b: "Real | float") -> "Real":
        return Real(self.builder, getattr(self.builder, instruction)(_operand(a), _operand(b)))

    def _compare(self, symbol: str, other: "Real | float") -> Flag:
        return Flag(self.builder, self.builder.fcmp_ordered(symbol, self.value, _operand(other)))

    def __add__(self, other: "Real | float") -> "Real":
        return self._binary("fadd", self, other)

    def __sub__(self, other: "Real | float") -> "Real":
        return self._binary("fsub", self, other)

    def __mul__(self, other: "Real | float") -> "Real":
        return self._binary("fmul", self, other)

    def __truediv__(self, other: "Real | float") -> "Real":
        return self._binary("fdiv", self, other)

    def __neg__(self) -> "Real":
        return Real(self.builder, self.builder.fneg(self.value))

    def __abs__(self) -> "Real":
        return self.call("llvm.fabs.f64")

    def __lt__(self, other: "Real | float") -> Flag:
        return self._compare("<", other)

    def __gt__(self, other: "Real | float") -> Flag:
        return self._compare(">", other)

    def constant(self, number: float) -> "Real":
        return Real(self.builder, DOUBLE(number))

    def equals(self, other: "Real | float") -> Flag:
        return self._compare("==", other)

    def is_nan(self) -> Flag:
        return Flag(self.builder, self.builder.fcmp_unordered("uno", self.value, self.value))

    def bits(self) -> Bits:
        return Bits(self.builder, self.builder.bitcast(self.value, WORD))

    def call(self, name: str, *others: "Real | float") -> "Real":
        """One of LLVM's own functions, with this as its first argument."""
        module, args = self.builder.module, [self.value, *map(_operand, others)]
        function = module.globals.get(name) or ir.Function(
            module, ir.FunctionType(DOUBLE, [DOUBLE] * len(args)), name
        )
        return Real(self.builder, self.builder.call(function, args))


def fma(a: Real, b: Real | float, c: Real | float) -> Real:
    """a * b + c, rounded once."""
    return a.call("llvm.fma.f64", b, c)


def select(condition: Flag, a: Real | float, b: Real | float) -> Real:
    return Real(condition.builder, condition.builder.select(condition.value, _operand(a), _operand(b)))
