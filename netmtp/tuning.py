"""The constants behind the default's answer that were chosen by trial, and not derived.

Guards against degenerate data, limits on time and memory, grids and the learners' own settings stay
beside the code that uses them.
"""

from typing import Any

import attrs

__all__ = ["TUNING", "Tuning"]


def _tuned(value: float, meaning: str, reason: str) -> Any:
    return attrs.field(default=value, metadata={"meaning": meaning, "reason": reason})


@attrs.frozen
class Tuning:
    """The constants. `netmtp.tuning.TUNING` is the one instance, and `table` lists it.

    A prior's spread is the size that a coefficient is expected to have, in standard deviations of
    the noise for each of its term's. The larger it is, the more exactly the term is balanced.
    """

    small_prior: float = _tuned(
        0.1,
        "where a learned spread starts: covariates, bends, and slopes that vary",
        "the outcome model has already fitted what it could of them",
    )
    large_prior: float = _tuned(
        0.3,
        "where a learned spread starts: lagged, far and joint effects of exposures",
        "they are often nearly as large as the main effect",
    )
    loose_prior: float = _tuned(
        1.0,
        "the spread of terms that must be balanced, such as the predicted exposure",
        "as good as free, but steady where few units inform a term",
    )
    ratio_prior: float = _tuned(
        0.08,
        "the spread of the bounded functions of H, and of a unit's own q/p",
        "half-way to exact balance in about 160 units; to learn it would add unseen noise",
    )
    neighbours_prior: float = _tuned(
        0.04,
        "the spread of the neighbours' part of a discrete H, and of all of a fixed policy's",
        "less lets a wrong outcome model bias, and more adds the noise of the weights' tails",
    )
    whole_ratio_prior: float = _tuned(
        0.015,
        "the spread of all of a random policy's H",
        "smoother terms hold most of it already",
    )
    ratio_cap: float = _tuned(
        5,
        "the larger c in H/(H + c); the smaller is 1",
        "it keeps most of H's protection, without its tails",
    )
    tail_prior: float = _tuned(
        0.0005,
        "over a window, the spread of H/(H + √n), in multiples of √n",
        "what the caps cut off adds up over the steps, and would show in a large study",
    )
    fading: float = _tuned(
        0.4,
        "over a window, the share of a slope that each further link is expected to keep",
        "far summaries are nearly collinear, and shrinking each to 0 would bias their sum",
    )
    local_share: float = _tuned(
        0.15,
        "in a panel, H counts in full if the exposure is so local; and not at all at a third of it",
        "between neighbours, a smooth exposure's H is mostly the jumps between folds",
    )
    eras: int = _tuned(
        6,
        "the most runs of periods with slopes of their own",
        "a common slope leans towards some periods, and one for each period is slow",
    )
    least_surprise: float = _tuned(
        0.3,
        "with unit effects, the exposure model is used if it leaves this share of the variance",
        "one that gives the exposure away leaves nothing to compare",
    )
    largest_excess: float = _tuned(
        0.99,
        "the quantile at which a count's weight for its size is capped",
        "the few units above it would each have a term of their own",
    )
    least_chance_observed: float = _tuned(
        0.02,
        "the least chance that an outcome is observed",
        "no unit stands in for more than 50",
    )
    most_splits: int = _tuned(4, "the most splits into folds", "four halve the noise of one")
    blocks_a_fold: int = _tuned(
        3,
        "a fold holds at least so many neighbourhoods",
        "wider ones would part fewer neighbours, but leave the folds unlike each other",
    )
    nearest: int = _tuned(8, "the neighbours of a point", "about as many as touch an area on a map")
    shorter_walk: float = _tuned(
        0.3,
        "the log-likelihood that each longer walk of a field must gain",
        "within groups all walks are alike, and the shortest should win",
    )
    slight_share: float = _tuned(
        0.1,
        "a smaller share is ignored: of a link's weight, of a variance, or as a correlation",
        "in a large study, tests would find what cannot matter",
    )
    hint: float = _tuned(
        1.0,
        "the standard errors by which one more earlier exposure must change the slope",
        "adjusting for it cannot bias, so little evidence is asked",
    )
    hint_level: float = _tuned(
        0.2,
        "the level of an F test for terms that cannot bias",
        "to leave them out wrongly would",
    )
    evidence: float = _tuned(
        2.0,
        "the standard errors for a deeper past, or a wider sum of pairs",
        "the usual 5% test",
    )
    strong_evidence: float = _tuned(
        3.0,
        "the standard errors for lingering effects, or for correlated exposures",
        "several are tested at once, and the remedy costs precision",
    )
    strong_level: float = _tuned(
        0.01,
        "the level of the F test by which first rows are set aside",
        "that changes which rows the effect is about",
    )
    small_sample: int = _tuned(
        20,
        "with a network, the variance is multiplied by 1 + this / n",
        "it makes studies of 100 to 400 units cover",
    )
    fewest_areas: int = _tuned(
        20,
        "a longer walk has half its weight if it leaves so many separate areas",
        "with fewer, a field cannot be told from the overall level",
    )
    least_separate: float = _tuned(
        0.4,
        "with few areas, the share of the outcome's errors that gets a field of its own",
        "a field fitted to the errors alone runs high, and one fitted to a whole mean runs low",
    )
    areas_for_two_fields: int = _tuned(
        100,
        "with so many areas, half of the rest gets it too",
        "with a fifth as many, the mean's interval is up to a tenth wider than it need be",
    )
    fewest_dof: float = _tuned(
        4.0,
        "the fewest degrees of freedom of a variance over a map",
        "below that, the t quantile explodes on what is only a noisy estimate of them",
    )
    fewest_groups: int = _tuned(
        8,
        "the fewest groups that are taken as clusters",
        "fewer cannot give a cluster variance",
    )

    def table(self) -> str:
        """Each constant, with what it does and why, in Markdown."""
        rows = [
            f"| `{each.name}` | {getattr(self, each.name):g} | {each.metadata['meaning']} | "
            f"{each.metadata['reason']} |"
            for each in attrs.fields(Tuning)
        ]
        head = ["| name | value | what it is | why |", "| --- | ---: | --- | --- |"]
        return "\n".join(head + rows)


TUNING = Tuning()
"""The constants that netmtp uses."""
