"""Statistics on a table of results. Each function takes a Polars frame, lazy or not, and returns one."""

from sweep.analysis.comparison import compare, profile, shares
from sweep.analysis.consistency import contradictions
from sweep.analysis.pairing import relative
from sweep.analysis.peaks import ridge
from sweep.analysis.prediction import predict
from sweep.analysis.published import against_published
from sweep.analysis.summary import summarise

__all__ = [
    "against_published",
    "compare",
    "contradictions",
    "predict",
    "profile",
    "relative",
    "ridge",
    "shares",
    "summarise",
]
