"""What a function does with `progress` outside a study."""


def no_progress(**values: object) -> None:
    """The default of a parameter named `progress` that a study should fill."""
