"""Compile an expression so that its operators are R's, and each of its calls passes through `CALLER`."""

from __future__ import annotations

import ast
import functools
from types import CodeType
from typing import Any

from . import operators
from .spelling import RANGE

CALLER = "_call_"
"""The name of a function from (the number of a call, its function's name, that function) to what is called instead.

Calls are numbered from the inside out and from left to right. Stored models rely on these numbers. A call that may run
many times, in a lambda or a comprehension, has None.
"""
HELPERS = {
    "_arithmetic_": operators.arithmetic,
    "_compare_": operators.compare,
    "_in_": operators.is_in,
    "_not_": operators.negation,
    "_and_": operators.both,
    "_or_": operators.either,
    RANGE: operators.whole_steps,
}
_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "truediv", ast.FloorDiv: "floordiv"}
_ARITHMETIC |= {ast.Mod: "mod", ast.Pow: "pow", ast.MatMult: "matmul"}
_COMPARISONS = {ast.Eq: "eq", ast.NotEq: "ne", ast.Lt: "lt", ast.LtE: "le", ast.Gt: "gt", ast.GtE: "ge"}
_REPEATED = ast.Lambda | ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


@functools.lru_cache(maxsize=256)
def compiled(source: str) -> CodeType:
    """Code that needs `HELPERS` and `CALLER` among its names."""
    tree = _RowByRow().visit(ast.parse(source, mode="eval"))
    return compile(ast.fix_missing_locations(tree), "<formula>", "eval")


class _RowByRow(ast.NodeTransformer):
    def __init__(self) -> None:
        self._calls = self._loops = self._divisors = 0

    def visit(self, node: ast.AST) -> Any:
        self._loops += isinstance(node, _REPEATED)
        result = super().visit(node)
        self._loops -= isinstance(node, _REPEATED)
        return result

    def visit_Call(self, node: ast.Call) -> ast.expr:
        name = node.func.id if isinstance(node.func, ast.Name) else ""
        # As a divisor, len(x) is part of a mean and is remembered. Elsewhere it sizes an array for the rows at hand.
        name = "" if name == "len" and self._divisors else name
        self.generic_visit(node)
        self._calls += 1
        node.func = _call(CALLER, ast.Constant(None if self._loops else self._calls), ast.Constant(name), node.func)
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        node.left = self.visit(node.left)
        self._divisors += isinstance(node.op, ast.Div)
        node.right = self.visit(node.right)
        self._divisors -= isinstance(node.op, ast.Div)
        return _call("_arithmetic_", ast.Constant(_ARITHMETIC[type(node.op)]), node.left, node.right)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.op, ast.Not | ast.Invert):
            return _call("_not_", node.operand)
        return _call("_arithmetic_", ast.Constant("neg" if isinstance(node.op, ast.USub) else "pos"), node.operand)

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        self.generic_visit(node)
        return functools.reduce(
            functools.partial(_call, "_and_" if isinstance(node.op, ast.And) else "_or_"), node.values
        )

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        self.generic_visit(node)
        links = map(_comparison, [node.left, *node.comparators], node.ops, node.comparators)
        return functools.reduce(functools.partial(_call, "_and_"), links)


def _comparison(left: ast.expr, sign: ast.cmpop, right: ast.expr) -> ast.expr:
    if isinstance(sign, ast.In | ast.NotIn):
        found = _call("_in_", left, right)
        return found if isinstance(sign, ast.In) else _call("_not_", found)
    name = _COMPARISONS.get(type(sign))
    return _call("_compare_", ast.Constant(name), left, right) if name else ast.Compare(left, [sign], [right])


def _call(name: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])
