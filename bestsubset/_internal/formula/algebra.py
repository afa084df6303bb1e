"""Expand the right side of a formula into terms, with patsy's operators and R's `.`, `^` and `%in%`.

patsy's own expansion recurses once for each term and has no `.`, which rules it out for thousands of columns.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..errors import BestSubsetError, BestSubsetWarning
from .functions import RANDOM_EFFECTS, SPECIALS
from .scope import Scope
from .table import require_room
from .tokens import (
    Token,
    call_of,
    closing,
    is_condition,
    is_keyword,
    is_operand,
    nesting,
    outermost,
    split,
    syntax_error,
    typed,
    without_brackets,
)
from .values import Numeric, read
from .variables import Term, Variable, term_label

_OPERATORS = frozenset({"+", "-", "*", "/", ":", "^", "**", "%in%"})
_CONTINUE_CODE = frozenset({"%%", "%/%", "%*%", "%", "//", "@", "["})
_MOST_MARGINS = 2**23
"""An interaction of k variables has 2**k margins to look up, so the limit on the terms halves with each order."""
_ALWAYS_EXPANDED = 50_000
"""The limit on the terms falls no lower than this."""


@dataclass
class TermSum:
    terms: dict[Variable | frozenset[Variable], Term] = field(default_factory=dict)
    """In formula order, under a key that is the same for a:b and b:a."""
    intercept: bool | None = None
    """None if the formula neither adds nor removes the intercept."""

    @classmethod
    def of(cls, terms: Iterable[Term]) -> TermSum:
        found = cls()
        for term in terms:
            found.terms.setdefault(term[0] if len(term) == 1 else frozenset(term), term)
        return found

    @property
    def order(self) -> int:
        return max(map(len, self.terms.values()), default=0)

    def add(self, other: TermSum) -> TermSum:
        self.terms.update({key: term for key, term in other.terms.items() if key not in self.terms})
        self.intercept = self.intercept if other.intercept is None else other.intercept
        return self

    def subtract(self, other: TermSum) -> TermSum:
        for key in other.terms:
            self.terms.pop(key, None)
        self.intercept = self.intercept if other.intercept is None else not other.intercept
        return self


class TermParser:
    """Recursive descent, with a method for each level of precedence."""

    def __init__(self, scope: Scope, tokens: list[Token], dot: list[str]) -> None:
        self._scope, self._tokens, self._dot = scope, tokens, dot
        self._place = 0
        self._share_of_limit = 0.0
        self.named: set[Variable] = set()
        self.specials: dict[str, list[Variable]] = {name: [] for name in SPECIALS}

    def parse(self) -> TermSum:
        pieces = split(self._tokens, "+")
        if len(pieces) == 1 and is_condition(self._tokens):
            return self._condition(self._tokens)
        for piece in filter(None, pieces):
            self._check_bare_condition(piece, piece is pieces[-1])
        found = self._sum()
        if self._place < len(self._tokens):
            raise self._fault("an operator such as + is missing here")
        return found

    def _check_bare_condition(self, tokens: list[Token], is_last: bool) -> None:
        """R reads `a + b > 0` as one comparison, and patsy as two terms."""
        if not is_condition(tokens) or (is_last and tokens[0].text == "!"):
            return
        self._refuse_random_effect(tokens)
        code = typed(self._scope.formula, tokens)
        if any(token.text in _OPERATORS for token in outermost(tokens)):
            fault = f"it is unclear where the condition in {code!r} begins and ends. Put it in brackets"
            raise syntax_error(self._scope.formula, tokens[0].start, fault)
        self._note(f"{code} is taken as a term of its own, where R would take in the terms around it. Write ({code}).")

    def _condition(self, tokens: list[Token]) -> TermSum:
        self._refuse_random_effect(tokens)
        return self._word(tokens)

    def _refuse_random_effect(self, tokens: list[Token]) -> None:
        """A bar means "or" between two conditions. Otherwise it was meant as in R's mixed models."""
        for sides in (split(tokens, "|"), split(tokens, "||")):
            if len(sides) > 1 and all(sides) and not all(can_be_true(self._scope, side) for side in sides):
                fault = f"{typed(self._scope.formula, tokens)!r} reads as a random effect. {RANDOM_EFFECTS}"
                raise syntax_error(self._scope.formula, tokens[0].start, fault)

    def _note(self, message: str) -> None:
        self._scope.notices.append(BestSubsetWarning(f"formula: {message}"))

    def _note_square(self, operator: str, earlier: list[Term], right: TermSum) -> None:
        """Warn that `x*x` and `x:x` are no squares. `earlier` collects the operands that were single terms."""
        if len(right.terms) != 1:
            return
        (term,) = right.terms.values()
        if term in earlier and len(term) == 1 and term[0] not in self._scope.table.not_numeric:
            label = term_label(term)
            self._note(f"{label}{operator}{label} means just {label}. For a square write I({label}^2).")
        earlier.append(term)

    def _next(self) -> str:
        return self._tokens[self._place].text if self._place < len(self._tokens) else ""

    def _take(self, *texts: str) -> str:
        text = self._next()
        if text not in texts:
            return ""
        self._place += 1
        return text

    def _fault(self, fault: str) -> BestSubsetError:
        at_end = self._place >= len(self._tokens)
        position = self._tokens[-1].end if at_end else self._tokens[self._place].start
        return syntax_error(self._scope.formula, position, fault)

    def _sum(self) -> TermSum:
        total, sign = TermSum(), "+"
        while sign:
            binary = sign
            while unary := self._take("+", "-"):
                sign = "+" if unary == sign else "-"
            specials, start = self._count_specials(), self._place
            part = self._product()
            if self._count_specials() > specials and (sign == "-" or not self._is_whole(start)):
                self._place = start
                raise self._fault("offset(), strata() and cluster() can only be added, as terms of their own")
            if sign != binary and (
                lost := [term_label(term) for key, term in part.terms.items() if key in total.terms]
            ):
                self._note(
                    f"two signs in a row before {lost[0]} are read as one {sign}, which R does not do. Write one."
                )
            total = total.add(part) if sign == "+" else total.subtract(part)
            sign = self._take("+", "-")
        return total

    def _count_specials(self) -> int:
        return sum(map(len, self.specials.values()))

    def _is_whole(self, start: int) -> bool:
        """Whether the tokens from `start` on have no operator outside brackets."""
        return not any(token.text in _OPERATORS for token in outermost(self._tokens[start : self._place]))

    def _product(self) -> TermSum:
        left, links = self._chain(self._interaction, "*", "/")
        for operator, right in links:
            if operator == "*":
                both = self._interact(left, right)
                left.add(right).add(both)
            else:
                left.add(self._interact(_joined(left), right))
        return left

    def _interaction(self) -> TermSum:
        left, links = self._chain(self._power, ":", "%in%")
        for operator, right in links:
            left = self._interact(left, right if operator == ":" else _joined(right))
        return left

    def _chain(self, operand: Callable[[], TermSum], *operators: str) -> tuple[TermSum, list[tuple[str, TermSum]]]:
        """The first operand, and each later one with its operator. Their terms are counted before any is multiplied."""
        first, links, earlier = operand(), list[tuple[str, TermSum]](), list[Term]()
        if self._next() not in operators:
            return first, links
        self._note_square(operators[0], earlier, first)
        count, order = len(first.terms), first.order
        while operator := self._take(*operators):
            if operator == "%in%" and (self._next().isdecimal() or (self._next() == "c" and self._is_call())):
                raise self._fault("between terms, %in% means nesting. To test for values write I(x %in% ...)")
            right = operand()
            if first.intercept is not None or right.intercept is not None:
                self._place -= 1
                raise self._fault("the intercept cannot be part of an interaction")
            if operator != "/":
                self._note_square(operators[0], earlier, right)
            size = len(right.terms)
            count = {"*": count * size + count + size, "/": count + size, ":": count * size, "%in%": count}[operator]
            order += right.order
            links.append((operator, right))
        self._limit_terms(count, order, [first, *(right for _, right in links)])
        return first, links

    def _limit_terms(self, count: int, order: int, operands: list[TermSum]) -> None:
        """Refuse an expansion that may give `count` terms of up to `order` variables, if that is too many."""
        n_variables = len({variable for operand in operands for term in operand.terms.values() for variable in term})
        order = min(order, n_variables)
        count = min(count, _subsets(n_variables, order))  # Operands that share variables give some terms twice.
        limit = max(_MOST_MARGINS >> order, _ALWAYS_EXPANDED)
        self._share_of_limit += min(count, 2 * limit) / limit
        if self._share_of_limit > 1:
            many = f"as many as {count:,}" if count < 10**15 else "more than 10^15"
            raise self._too_many(f"{many} terms{'' if count > limit else ' more'}, and the limit is {limit:,}")
        require_room(self._scope.table.n_rows, count // 2, "Ask for fewer interactions.")

    def _too_many(self, what: str) -> BestSubsetError:
        self._place -= 1
        return self._fault(f"this would expand to {what}. Join terms with +, or write (a + b + c)^2 for their pairs")

    def _is_call(self) -> bool:
        return self._place + 1 < len(self._tokens) and self._tokens[self._place + 1].text == "("

    def _power(self) -> TermSum:
        first = self._next()
        base = self._atom()
        while self._take("^", "**"):
            if not self._next().isdecimal() or int(self._next()) < 1:
                raise self._fault("the order of interactions must be a whole number of at least 1. For a power use I()")
            if len(base.terms) == 1 and first not in ("(", "."):
                label = term_label(*base.terms.values())
                power = f"{label}^{self._next()}"
                self._note(f"{power} means just {label}. For a power write I({power}).")
            order = min(int(self._next()), len(base.terms))
            self._place += 1
            self._limit_terms(_subsets(len(base.terms), order), order * base.order, [base])
            total, newest = TermSum().add(base), base
            for _ in range(order - 1):
                newest = self._interact(newest, base).subtract(TermSum(total.terms))
                total.add(newest)
            base = total
        return base

    def _interact(self, left: TermSum, right: TermSum) -> TermSum:
        if (products := len(left.terms) * len(right.terms)) > _MOST_MARGINS:
            raise self._too_many(f"{products:,} products of terms")
        return TermSum.of(tuple(dict.fromkeys(a + b)) for a in left.terms.values() for b in right.terms.values())

    def _atom(self) -> TermSum:
        if self._next() == "(" and not self._opens_code():
            end = closing(self._tokens, self._place)
            if (inside := self._tokens[self._place + 1 : end]) and is_condition(inside):
                self._place = end + 1
                return self._condition(inside)
            self._place += 1
            inner = self._sum()
            if not self._take(")"):
                raise self._fault("an operator such as + is missing here")
            return inner
        start, depth = self._place, 0
        while (text := self._next()) and (depth or (text not in _OPERATORS and text != ")")):
            depth += nesting(self._tokens[self._place])
            self._place += 1
        if self._place == start:
            raise self._fault("a term is missing here")
        return self._word(self._tokens[start : self._place])

    def _opens_code(self) -> bool:
        """Whether a bracket is the start of one variable, as in `(a + b) %% 2` and `(a - b).abs()`."""
        after = self._tokens[closing(self._tokens, self._place) + 1 :][:1]
        return any(token.text in _CONTINUE_CODE or (token.kind == "name" and token.text[0] == ".") for token in after)

    def _word(self, tokens: list[Token]) -> TermSum:
        first = tokens[0]
        if len(tokens) == 1 and first.text == ".":
            return TermSum({name: (name,) for name in self._dot})
        if len(tokens) == 1 and first.kind == "number":
            if first.text not in ("0", "1"):
                fault = "the only numbers that are terms are 0 and 1. Arithmetic goes in I(), a name in `backticks`"
                raise syntax_error(self._scope.formula, first.start, fault)
            return TermSum(intercept=first.text == "1")
        if first.text in self.specials and (call := call_of(tokens)):
            if not call[1] or (first.text != "strata" and len(call[1]) > 1):
                raise syntax_error(self._scope.formula, first.start, f"{first.text}() needs one variable")
            for words in filter(is_keyword, call[1]):
                fault = f"{first.text}() takes only variables here, and no {words[0].text}="
                raise syntax_error(self._scope.formula, words[0].start, fault)
            self.specials[first.text] += map(self._scope.variable, call[1])
            return TermSum()
        variable = self._scope.variable(tokens)
        self.named.add(variable)
        return TermSum({variable: (variable,)})


def can_be_true(scope: Scope, tokens: list[Token]) -> bool:
    """Whether the tokens are a condition, or a variable whose values are 0 and 1."""
    tokens = without_brackets(tokens)
    if tokens[0].kind in ("number", "sign") or not is_operand(tokens):
        return is_condition(tokens) or bool(split(tokens, "%in%")[1:])
    variable, table = scope.variable(tokens), scope.table
    values = read(table.column(variable), variable) if isinstance(variable, str) else variable.evaluate(table)
    return set(values.values[~values.gaps()].flat if isinstance(values, Numeric) else values.levels) <= {0, 1}


def _subsets(count: int, most: int) -> int:
    """The ways to choose from one to `most` of `count` things. The count stops at sets of 64, far beyond any limit."""
    return sum(math.comb(count, size) for size in range(1, min(most, 64) + 1))


def _joined(terms: TermSum) -> TermSum:
    """One term with all the variables."""
    variables = tuple(dict.fromkeys(variable for term in terms.terms.values() for variable in term))
    return TermSum(TermSum.of([variables] if variables else []).terms, terms.intercept)
