class DataError(ValueError):
    """An instance or an option that a method cannot take. The message names the remedy."""


class CheckError(ValueError):
    """A schedule that is infeasible, or that misreports its objective or bound."""
