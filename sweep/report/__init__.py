"""report.html, with its figures and tables as files. It needs the result folder, but none of the code."""

from sweep.report.writing import write_report
from sweep.store.reported import REPORT

__all__ = ["REPORT", "write_report"]
