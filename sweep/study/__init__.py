"""Functions wired to a grid: the checked experiment that the layers above take."""
