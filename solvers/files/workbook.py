"""Workbooks: XLSX and XLS."""

import io

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from solvers.errors import DataError
from solvers.files.grid import Grid, typed_rows
from solvers.files.header import find_header
from solvers.files.options import Options


def read_workbook(source: str, data: bytes, options: Options) -> Grid:
    """The sheet that the option names, or else the only visible one that holds a job table."""
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        grids = {name: _grid(source, book, name, options) for name in _candidates(source, book, options)}
    except CalamineError as error:
        raise DataError(
            f"{source}: this is not a workbook that can be read ({error}). Unpack it if it is an archive, "
            "or save it as XLSX without a password."
        ) from None
    filled = [name for name, grid in grids.items() if any(map(any, grid.head))]
    tables = [name for name in filled if find_header(grids[name], options)] or filled
    if not tables:
        raise DataError(f"{source}: there are no jobs in it. Fill a sheet with a header and the jobs.")
    if len(tables) > 1:
        raise DataError(
            f"{source}: the sheets {', '.join(map(repr, tables))} could each hold the jobs. "
            f"Choose one, as with {options.spell('sheet', tables[0])}."
        )
    return grids[tables[0]]


def _candidates(source: str, book: CalamineWorkbook, options: Options) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is None:
        return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    names = {str(number): sheet.name for number, sheet in enumerate(sheets, 1)}
    names |= {sheet.name.casefold(): sheet.name for sheet in sheets}
    if (wanted := str(options.sheet).casefold()) not in names:
        offer = ", ".join(repr(sheet.name) for sheet in sheets)
        raise DataError(f"{source}: there is no sheet {options.sheet!r}. Choose from {offer}.")
    return [names[wanted]]


def _grid(source: str, book: CalamineWorkbook, name: str, options: Options) -> Grid:
    rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    return Grid(f"{source}, sheet {name!r}", typed_rows(rows, options.decimal))
