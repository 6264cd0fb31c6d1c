"""The methods section, of one result or answer, or of several."""

from collections.abc import Iterator, Mapping
from typing import Any

from netmtp.paper.formats.blocks import one_line
from netmtp.paper.narrative import Story
from netmtp.paper.other_fits import OtherFit, other_fit
from netmtp.paper.parts import Methods
from netmtp.results import Answer, Result
from netmtp.runtime import InputError
from netmtp.runtime.references import Reference


def methods(result: Any, *others: Any) -> Methods:
    """A statement of what was run, with its references.

    It names the policy, the network, the covariates, the estimator, the models that were fitted,
    the folds, the variance, the assumptions, any warnings, and the software.

    Parameters
    ----------
    result, *others
        Results, answers from `netmtp.questions`, and fits that `table` takes; or a list or a
        dictionary of those. The first is told in full, and the rest by what is new in each.

    Examples
    --------
    >>> study = netmtp.simulate.design("linear", 200).draw(seed=1).study
    >>> result = netmtp.Workflow(learner="linear", targeting="tmle").run(study, 0.1)
    >>> "targeted maximum likelihood (van der Laan and Rubin, 2006)" in methods(result).text
    True
    """
    writer = _Writer()
    paragraphs = [writer.paragraph(*pair) for pair in _headed([result, *others])]
    paragraphs[-1] += writer.closing
    text = "\n\n".join(one_line(" ".join(each)) for each in paragraphs if each)
    return Methods(text, tuple(sorted(writer.cited, key=lambda work: str(work).casefold())))


def _headed(given: list[Any]) -> list[tuple[str, Result | Answer | OtherFit]]:
    found: list[tuple[str, Any]] = []
    for each in given:
        if isinstance(each, Mapping):
            found += [(str(heading), item) for heading, item in each.items()]
        else:
            found += [("", item) for item in (each if isinstance(each, list | tuple) else [each])]
    found = [(heading, other_fit(each, 0.95) or each) for heading, each in found]
    kinds = Result, Answer, OtherFit
    wrong = [type(each).__name__ for _, each in found if not isinstance(each, kinds)]
    if wrong or not found:
        raise InputError(
            f"methods describes results and answers, not {(wrong or ['nothing'])[0]}. "
            "analysis.result(shift) gives a result."
        )
    return found


class _Writer:
    """Remembers what has been said, so that each paragraph has only what is new."""

    def __init__(self) -> None:
        self.cited: set[Reference] = set()
        self.closing: list[str] = []
        self._first: list[str] = []
        self._warned: set[str] = set()

    def paragraph(self, heading: str, item: Result | Answer | OtherFit) -> list[str]:
        """The sentences about one of them."""
        if isinstance(item, OtherFit):
            return [f"{heading or 'A further regression'} was {item.model}."]
        result = item if isinstance(item, Result) else item.result
        story, later = Story(result) if result else None, bool(self._first)
        own = list(self._of_answer(item, story)) if isinstance(item, Answer) else _of_result(story)
        if story:
            new = [w for w in item.warnings if not any(_same(w, old) for old in self._warned)]
            own += story.checks(new) if new or not later else ()
            self.closing = list(dict.fromkeys([*self.closing, *story.software()]))
            self.cited |= story.cited
        self._warned |= set(item.warnings)
        if not later:
            self._first = own * bool(story)
            return own
        lead = [f"{heading}:"] * bool(heading)
        if isinstance(item, Result):
            lead = [f"{heading or 'A further analysis'} was like the first, but for what follows."]
        return [*lead, *(sentence for sentence in own if sentence not in self._first)]

    def _of_answer(self, answer: Answer, story: Story | None) -> Iterator[str]:
        self.cited.update(answer.cites)
        yield f"We {'also ' * bool(self._first)}asked: “{answer.question}”"
        if story:
            yield from _of_study(story)
        yield from answer.method or answer.legend
        if story and not self._first:
            yield from (*story.intervals(), *story.assumptions())


def _same(one: str, other: str) -> bool:
    """An answer may have put the name of a row before a warning."""
    return one.endswith(other) or other.endswith(one)


def _of_study(story: Story) -> Iterator[str]:
    parts = [story.network, story.reach, story.summaries_used, story.time, story.adjustment]
    for part in (*parts, story.estimator, story.models, story.folds):
        yield from part()


def _of_result(story: Story | None) -> list[str]:
    assert story is not None
    return [
        *story.question(),
        *_of_study(story),
        *story.interval(),
        *story.robustness(),
        *story.assumptions(),
    ]
