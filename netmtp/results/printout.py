"""A result as text for a terminal."""

import math
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import attrs

from netmtp.results.figures import figure, p_text
from netmtp.runtime import printable
from netmtp.runtime.ranks import ranked

_WIDTH = 96
_MOST_NOTICES = 5
_PARTICULARS = re.compile(r"'[^']*'|\d[\d.,]*")
_ASSUMED = {"maximum degree": "a network that is not too dense"}


def wrapped(text: str, indent: str = "  ") -> str:
    """A paragraph in lines, of which all but the first are indented. Names are never split."""
    return textwrap.fill(
        printable(text),
        _WIDTH,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


def with_rank(text: str) -> str:
    """A warning, after its rank if it has one."""
    rank = ranked(text).rank
    return text if rank == "unranked" else f"[{rank}] {text}"


def foremost_notices(notices: Sequence[str], holder: str = "result") -> list[str]:
    """The few that are printed: one of each kind first. The last says where the rest are."""
    if len(notices) <= _MOST_NOTICES:
        return list(notices)
    kinds = [_PARTICULARS.sub("", text)[:24] for text in notices]
    order = sorted(range(len(notices)), key=lambda k: kinds[:k].count(kinds[k]))
    *shown, last = (notices[k] for k in sorted(order[:_MOST_NOTICES]))
    rest = len(notices) - _MOST_NOTICES
    return [*shown, f"{last} ({rest} more: see {holder}.notices, --json or the report.)"]


def summary_text(result: Any) -> str:
    """A `Result`'s question, answer, figures, warnings, notices, assumptions and method."""
    parts = [
        wrapped(result.question, indent=""),
        wrapped(answer_in_words(result), indent=""),
        _table(result),
        _listed("Warnings", [with_rank(warning) for warning in result.warnings]),
        _listed("Notices", foremost_notices(result.notices)),
    ]
    closing = {"Assumed, not checked": assumptions(result), "Method": _method(result)}
    lines = [wrapped(f"{name}: {'; '.join(items)}.") for name, items in closing.items() if items]
    return "\n\n".join(filter(None, [*parts, "\n".join(lines)]))


def answer_in_words(result: Any) -> str:
    """The answer to a `Result`'s question, which claims no more than its interval does."""
    effect = result.effect
    size, low, high = (
        figure(value, effect.std_error, digits=2)
        for value in (abs(effect.estimate), effect.ci_low, effect.ci_high)
    )
    amount = f"{size} {result.labels.after_number(result.settings.get('outcome'))}".strip()
    answer = f"It would {'rise' if effect.estimate > 0 else 'fall'} by an estimated {amount}"
    if not size.strip("0."):
        answer = f"The estimated change is {amount}"
    if not math.isfinite(effect.estimate):
        answer = "The effect could not be estimated."
    elif effect.estimate == 0 == effect.std_error:
        answer = "It would not change."
    elif math.isnan(effect.std_error):
        answer += ". There is no valid interval."
    else:
        answer += f" ({100 * result.level:g}% interval for the change: {low} to {high})."
        if effect.ci_low <= 0 <= effect.ci_high:
            answer += " The interval holds 0, so these data do not settle the direction."
    if ratio := result.rates.get("rate ratio"):
        answer += f" {ratio_in_words(ratio)}"
    if count := len(result.warnings):
        answer += f" Read the {'warning' if count == 1 else f'{count} warnings'} below first."
    return answer


def ratio_in_words(ratio: Any) -> str:
    """A count's rate ratio and its interval, in a sentence."""
    values = ratio.estimate, ratio.ci_low, ratio.ci_high
    size, low, high = (figure(value, ratio.std_error, digits=2) for value in values)
    return f"The rate ratio is {size}{f' ({low} to {high})' * (not math.isnan(ratio.std_error))}."


def assumptions(result: Any) -> list[str]:
    """The names of what a `Result` assumes unchecked."""
    names = (c.name.lower() for c in result.identification.checks if c.status == "assumed")
    return [_ASSUMED.get(name, name) for name in names]


def rate_base(result: Any) -> int:
    """The number at risk, a power of ten, for which a count's rates are shown."""
    usual = result.rates["rate as observed"].estimate
    return int(10 ** math.ceil(-math.log10(usual))) if 0 < usual < 0.1 else 1


def quantities(result: Any) -> dict[str, Any]:
    """A `Result`'s intervals, under the names that a reader sees. Only effects have p-values."""
    rows = {
        "Effect": result.effect,
        "Mean under the policy": attrs.evolve(result.mean, p_value=math.nan),
        "Mean as observed": attrs.evolve(result.observed, p_value=math.nan),
    }
    if rates := result.rates:
        per = rate_base(result)
        rows |= {"Change in all events": rates.pop("events"), "Rate ratio": rates.pop("rate ratio")}
        for name in [name for name in rates if name.startswith("attributable")]:
            rows[name.capitalize()] = rates.pop(name)
        for name, row in rates.items():
            sized = {
                k: per * v for k, v in attrs.asdict(row).items() if k not in ("p_value", "dof")
            }
            rows[name.capitalize() + f", per {per:,}" * (per > 1)] = attrs.evolve(row, **sized)
    return rows | {name[:1].upper() + name[1:]: row for name, row in result.quantities.items()}


def _table(result: Any) -> str:
    rows = [["", "estimate", "std. error", f"{100 * result.level:g}% interval", "p-value"]]
    for name, row in quantities(result).items():
        values = row.estimate, row.std_error, row.ci_low, row.ci_high
        estimate, error, low, high = (figure(value, row.std_error) for value in values)
        p_value = p_text(row.p_value)
        if math.isnan(row.std_error):
            rows.append([name, estimate, "-", "no valid interval", ""])
        else:
            rows.append([name, estimate, error, f"{low} to {high}", p_value])
    if not rows[1][-1]:
        rows = [row[:-1] for row in rows]
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([name.ljust(first), *map(str.rjust, cells, widths)] for name, *cells in rows)
    return "\n".join(f"  {'   '.join(line)}".rstrip() for line in lines)


def _listed(title: str, items: Sequence[str]) -> str:
    return "\n".join([title, *(wrapped(f"  - {item}", "    ") for item in items)]) if items else ""


def _method(result: Any) -> list[str]:
    roles = {"targeting": "estimator", "learner": "outcome model", "variance": "variance"}
    rows = result.tables["components"].to_dict("records") if "components" in result.tables else []
    used = {row["role"]: row["component"].partition("(")[0] for row in rows}  # Of an old result.
    accounts = result.settings.get("design", {}).get("accounts", {})
    used |= {role: account["name"] for role, account in accounts.items()}
    if accounts and "learner" not in accounts:  # None was fitted.
        used.pop("learner", None)
    facts = [f"{words} {used[role]}" for role, words in roles.items() if role in used]
    if folds := result.settings.get("folds"):
        facts.append(f"{folds} folds" if folds > 1 else "no cross-fitting")
    if math.isfinite(size := result.diagnostics.get("effective_sample_size", math.nan)):
        units = result.settings.get("population", len(result.units))
        facts.append(f"effective sample size {size:,.0f} of {units:,}")
    return facts
