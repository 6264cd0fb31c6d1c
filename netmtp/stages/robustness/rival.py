"""Another assumption, and what it would do to the estimate."""

import attrs

from netmtp.data import Array


@attrs.frozen(eq=False, kw_only=True)
class Rival:
    """One row of the check of robustness.

    Attributes
    ----------
    name, argument
        The assumption in a few words, and the argument that asks for it, if one does.
    change, influence
        What it adds to the estimate, and each unit's influence on that.
    meaning
        What a clear difference would mean, as a sentence.
    credible
        False if it only assumes more, or the data speak against it. It then draws no warning.
    evident
        True if a sharper test has shown the analysis's own assumption to fail.
    p_value
        That of a test of its own, if the change's error is a posterior's and so makes none.
    is_a_test
        True if the change is itself such a test.
    rank
        That of its warning.
    """

    name: str
    argument: str
    change: float
    influence: Array
    meaning: str = ""
    credible: bool = True
    evident: bool = False
    p_value: float | None = None
    is_a_test: bool = False
    rank: str = "serious"
