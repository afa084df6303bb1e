"""Blocks as HTML: a fragment for a notebook, or one page that needs no other file and runs no script."""

from __future__ import annotations

import base64
import html
from collections.abc import Iterable, Sequence

from ..blocks import LONGEST_LABEL, Block, Bullets, Figure, Heading, Painter, Paragraph, Table, visible

TABLE_WIDTH = 112
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"

STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 58rem; margin: 2rem auto;
       padding: 0 1rem; overflow-wrap: anywhere; }
h1 { font-size: 1.7rem; line-height: 1.25; margin-bottom: 0.5rem; }
h2 { font-size: 1.25rem; margin: 2.2rem 0 0.5rem; padding-bottom: 0.2rem; border-bottom: 1px solid #c9d1db; }
h3 { font-size: 1rem; margin: 1.5rem 0 0.3rem; }
h2, h3 { break-after: avoid; }
ul { padding-left: 1.2rem; }
table { border-collapse: collapse; margin: 0.8rem 0; font-size: 14px; font-variant-numeric: tabular-nums; }
th, td { padding: 0.15rem 0.5rem; vertical-align: top; }
th { border-bottom: 1px solid #1c2430; vertical-align: bottom; }
.l { overflow-wrap: break-word; }
.long { overflow-wrap: anywhere; }
.x { padding: 0.15rem 0.1rem; }
.over100 { font-size: 13px; }
.over100 .r { padding-left: 0.25rem; }
th.x.upright { padding: 0.15rem 0.3rem; }
.x + .x { border-left: 1px solid #e1e6ec; }
tbody tr:nth-child(even) { background: #f3f5f8; }
tbody tr.chosen { background: #fdeee2; }
figure { margin: 1.5rem 0; break-inside: avoid; }
figcaption, .note { color: #4d5867; font-size: 14px; }
img { max-width: 100%; vertical-align: top; }
.formula { font-size: 1.05rem; }
.verdict, .caution { padding: 0.5rem 1rem; border-left: 4px solid #1f4e79; background: #f0f4f9; }
.caution { border-color: #c77700; background: #fff6e5; }
"""

CARD_WIDTHS = {40: 560, 60: 730, 80: 900, 100: 980}
"""A table of more than so many characters is shown as cards on a screen of fewer than so many pixels."""

# Each row becomes a card, in which a cell stands below its heading and a mark is replaced by its term.
CARDS = """
@media screen and (max-width: PIXELSpx) {
  .WIDE, .WIDE tbody { display: block; }
  .WIDE thead, .WIDE td:empty, .WIDE .x span { display: none; }
  .WIDE tr { display: flex; flex-wrap: wrap; padding: 0.3rem 0; border-top: 1px solid #c9d1db; }
  .WIDE td { text-align: left !important; padding: 0 0.4rem; }
  .WIDE .r { min-width: 3.4rem; }
  .WIDE .l, .WIDE .p { flex-basis: 100%; overflow-wrap: anywhere; }
  .WIDE td:first-child { font-weight: 600; }
  .WIDE td::before { content: attr(data-heading); display: block; font-size: 11px; font-weight: 400; color: #4d5867; }
  .WIDE .x { border: 0; align-self: end; }
  .WIDE .x::before { font-size: 14px; color: inherit; }
}"""

# Inline, because a notebook has no style sheet of ours.
_ALIGNMENTS = {"l": "left", "p": "left", "r": "right;white-space:nowrap", "x": "center"}
_TURNED = "display:inline-block;writing-mode:vertical-rl;transform:rotate(180deg);white-space:nowrap;line-height:1"


def html_text(text: str) -> str:
    # Notebooks typeset what lies between two dollar signs, unless a tag separates them.
    return html.escape(visible(text)).replace("$", "<span>$</span>")


def _attribute(text: str) -> str:
    return html.escape(visible(text)).replace("$", "&#36;")


def as_html(blocks: Iterable[Block], paint: Painter | None = None) -> str:
    return "\n".join(['<div class="bestsubset">', *(_block(block, paint) for block in blocks), "</div>"])


def html_file(title: str, blocks: Sequence[Block], paint: Painter) -> str:
    cards = (
        CARDS.replace("PIXELS", str(pixels)).replace("WIDE", f"over{width}") for width, pixels in CARD_WIDTHS.items()
    )
    name = html.escape(visible(title))
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{name}</title>\n<style>{STYLE}{''.join(cards)}\n</style>\n</head>\n<body>\n<h1>{name}</h1>",
        as_html(blocks, paint),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _block(block: Block, paint: Painter | None) -> str:
    match block:
        case Heading(words, minor):
            return f"<h{2 + minor}>{html_text(words)}</h{2 + minor}>"
        case Paragraph(words, "formula"):
            return f'<p class="formula"><code>{html_text(words)}</code></p>'
        case Paragraph(words, role):
            return f'<p class="{role}">{html_text(words)}</p>'
        case Bullets(items):
            return "<ul>" + "".join(f"<li>{html_text(item)}</li>" for item in items) + "</ul>"
        case Table():
            return "\n".join(map(_table, block.pieces(TABLE_WIDTH)))
        case Figure(name, caption) if paint:
            sources = (base64.b64encode(picture.content).decode("ascii") for picture in paint(block))
            images = "".join(f'<img alt="Plot: {name}" src="data:image/svg+xml;base64,{data}">' for data in sources)
            return f"<figure>{images}<figcaption>{html_text(caption)}</figcaption></figure>"
    raise TypeError(f"A fragment of HTML cannot hold a {type(block).__name__}.")


def _table(table: Table) -> str:
    width = sum(table.least_widths())
    exceeded = max((least for least in CARD_WIDTHS if least < width), default=0)
    head = f"<thead><tr>{''.join(_headings(table))}</tr></thead>" if table.header else ""
    body = "\n".join(_row(table, place) for place in range(len(table.rows)))
    return f'<div style="overflow-x:auto"><table class="over{exceeded}">{head}<tbody>\n{body}\n</tbody></table></div>'


def _headings(table: Table) -> Iterable[str]:
    turned = table.turned
    for heading, side in zip(table.header or (), table.align, strict=True):
        words = f'<span style="{_TURNED}">{html_text(heading)}</span>' if side == "x" and turned else html_text(heading)
        kind = side + " upright" * (side == "x" and not turned)
        yield f'<th class="{kind}" style="text-align:{_ALIGNMENTS[side]};vertical-align:bottom">{words}</th>'


def _row(table: Table, place: int) -> str:
    cells = []
    for cell, side, heading in zip(
        table.rows[place], table.align, table.header or [""] * len(table.align), strict=True
    ):
        words = f"<span>{html_text(cell)}</span>" if side == "x" and cell else html_text(cell.strip())
        label = f' data-heading="{_attribute(heading)}"' if heading and cell else ""
        kind = side + " long" * (side == "l" and len(cell) > LONGEST_LABEL)
        cells.append(f'<td class="{kind}" style="text-align:{_ALIGNMENTS[side]}"{label}>{words}</td>')
    chosen = ' class="chosen" style="font-weight:600"' if place == table.chosen else ""
    rule = ' style="border-top:1px solid"' if place == table.rule else ""
    return f"<tr{chosen or rule}>{''.join(cells)}</tr>"
