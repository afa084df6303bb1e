"""The factors after the bar in `y ~ x | firm + year`, as in R's fixest."""

from __future__ import annotations

from ..errors import BestSubsetWarning
from .algebra import can_be_true
from .functions import SPECIALS
from .scope import Scope
from .tokens import Token, is_condition, is_operand, outermost, split, syntax_error, typed, without_brackets
from .variables import Variable


def split_at_bar(scope: Scope, tokens: list[Token]) -> tuple[list[Token], list[Token]]:
    """The terms, and what follows a bar outside brackets. Between two conditions a bar keeps its meaning of "or"."""
    sides = split(tokens, "|")
    if len(sides) == 1 or not all(sides):
        return tokens, []
    before, after = split(sides[0], "+")[-1], split(sides[1], "+")[0]
    if not before or not after or is_condition(without_brackets(after)):
        return tokens, []
    if before[0].text not in SPECIALS and can_be_true(scope, before) and can_be_true(scope, after):
        if is_operand(after):
            either, last = typed(scope.formula, before + after), typed(scope.formula, after)
            advice = f"Write I({either}) if that is meant. For the effects of {last}, name it in absorb=."
            scope.notices.append(BestSubsetWarning(f'formula: the bar in {either} is read as "or". {advice}'))
        return tokens, []
    if len(sides) > 2:
        fault = "there can be one bar outside brackets, before the factors whose effects are absorbed"
        raise syntax_error(scope.formula, sides[2][0].start, fault)
    return sides[0], sides[1]


def absorbed_variables(scope: Scope, tokens: list[Token]) -> list[Variable]:
    """A term such as `state^year` or `state:year` is one factor, with a level for each combination."""
    if [token.text for token in tokens] in ([], ["0"]):
        return []
    variables = []
    for term in split(tokens, "+"):
        parts = [part for piece in split(term, "^") for part in split(piece, ":")]
        if not all(parts) or not all(map(_is_factor, parts)):
            fault = (
                "after | come the factors whose effects are absorbed, as in firm + year or state^year. "
                "For a slope in each level, put the interaction before the bar"
            )
            raise syntax_error(scope.formula, (term or tokens)[0].start, fault)
        variables.append(scope.variable(term if len(parts) == 1 else _interaction(parts)))
    return variables


def _is_factor(tokens: list[Token]) -> bool:
    is_name = tokens[0].kind in ("name", "quoted") and tokens[0].text not in SPECIALS
    return is_name and is_operand(tokens) and all(token.text != "[" for token in outermost(tokens))


def _interaction(parts: list[list[Token]]) -> list[Token]:
    """A call of `interaction` in the place of what was typed, which remains its label."""
    start, end = parts[0][0].start, parts[-1][-1].end
    tokens = [Token("name", "interaction", start, start), Token("sign", "(", start, start)]
    for part in parts:
        tokens += [*part, Token("sign", ",", end, end)]
    ending = [("name", "sep"), ("sign", "="), ("string", '"^"'), ("sign", ")")]
    return tokens + [Token(kind, text, end, end) for kind, text in ending]
