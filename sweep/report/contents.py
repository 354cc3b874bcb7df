"""What a view yields. `name` becomes the name of the item's files."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import polars as pl

if TYPE_CHECKING:
    from matplotlib.figure import Figure as Canvas


@dataclass(frozen=True)
class Figure:
    name: str
    caption: str
    canvas: "Canvas"


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    frame: pl.DataFrame
    keys: int = 1  # the first columns, which hold levels and so are never rounded
    folded: bool = False


@dataclass(frozen=True)
class Note:
    text: str
    alarming: bool = False  # also shown at the top of the page
    verbatim: str = ""


Item = Figure | Table | Note
