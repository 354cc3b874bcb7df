import warnings

import pytest
import xlsxwriter

from solvers import Jobs, read_jobs


@pytest.fixture
def four():
    return Jobs([4, 2, 6, 1], [0, 1, 3, 4], [1.5, 2, 1, 3])


@pytest.fixture
def read(tmp_path):
    """Save text or bytes and read them. What would be a warning is in the result's `notes`."""

    def save_and_read(content, name="jobs.csv", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(action="ignore"):
            return read_jobs(tmp_path / name, **options)

    return save_and_read


@pytest.fixture
def workbook(tmp_path):
    """The bytes of a workbook with the given rows on each sheet."""

    def build(hidden=(), **sheets):
        with xlsxwriter.Workbook(tmp_path / "built.xlsx", {"default_date_format": "dd/mm/yy hh:mm"}) as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
                if name in hidden:
                    sheet.hide()
        return (tmp_path / "built.xlsx").read_bytes()

    return build
