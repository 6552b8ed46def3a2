"""Results as text."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any


def number(value: float | None, digits: int = 2) -> str:
    """A figure, or a dash where there is none."""
    return "-" if value is None or not math.isfinite(value) else f"{round(value, digits) + 0.0:.{digits}f}"


def print_table(header: Sequence[str], rows: Sequence[Sequence[str]], text_columns: int = 1) -> None:
    """Print aligned columns: text first, then figures."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(header):
        table.add_column(name, justify="left" if index < text_columns else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 160
    console.print(table)


def print_result(fields: Mapping[str, Any]) -> None:
    """Print the fields of one result for a person."""
    lines = [("method", fields["method"]), ("SNR", f"{number(fields['snr_db'])} dB")]
    lines.append(("rate", f"{number(fields['rate'], 3)} bit/s/Hz"))
    guides = sorted(set(fields["waveguide"]))
    for guide in guides:
        own = [x for x, index in zip(fields["positions"], fields["waveguide"], strict=True) if index == guide]
        name = "positions" if len(guides) == 1 else f"guide {guide}"
        lines.append((name, f"{len(own)}, in metres from the feed:"))
        lines.append(("", " ".join(f"{x:9.6f}" for x in own)))
    for name, text in lines:
        rows = textwrap.wrap(text, 80) if name else _rows(text.split())
        for index, row in enumerate(rows):
            print(f"{'' if index else name:<12}{row}")


def _rows(figures: list[str]) -> list[str]:
    width = max(map(len, figures))
    return ["  ".join(figure.rjust(width) for figure in figures[n : n + 6]) for n in range(0, len(figures), 6)]
