"""Objects that print blocks in a terminal and show them in a notebook."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from .blocks import Block
from .writers.html import as_html
from .writers.latex import as_latex
from .writers.markdown import as_markdown
from .writers.text import as_text


class Displayed:
    """Prints its blocks in a terminal and shows them in a notebook."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> Any:
        return as_html(self._blocks())


class Exported(Displayed):
    """Also gives its blocks as strings, to be pasted into a paper."""

    def as_text(self) -> str:
        """Return the printed form as plain text."""
        return as_text(self._blocks())

    def as_html(self) -> str:
        """Return the printed form as a fragment of HTML, for a page of your own."""
        return as_html(self._blocks())

    def as_markdown(self) -> str:
        """Return the printed form as Markdown, with pipe tables."""
        return as_markdown(self._blocks())

    def as_latex(self) -> str:
        """Return the printed form as a fragment of LaTeX, which needs no packages."""
        return as_latex(self._blocks())

    def _repr_latex_(self) -> str:
        return self.as_latex()
