"""report.html, with its figures and tables as files. It needs the result folder, but none of the code."""

from sweep.report.page import REPORT
from sweep.report.writing import write_report

__all__ = ["REPORT", "write_report"]
