"""How a VaR method declines to give a figure."""

from varflow.core.errors import InputError


class Refusal(InputError):
    """A method cannot give an honest figure here. The message says why, and what to do."""
