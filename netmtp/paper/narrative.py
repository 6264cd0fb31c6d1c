"""The methods paragraph. Each sentence is made from what the result recorded."""

import math
from collections.abc import Iterator
from typing import Any

from netmtp._version import __version__
from netmtp.data.networks.facts import network_kind
from netmtp.paper import references
from netmtp.paper.formats.blocks import one_line
from netmtp.paper.parts import Methods
from netmtp.paper.references import Reference
from netmtp.paper.wording import (
    Component,
    bracketed,
    capitalised,
    counted,
    covariate_summaries_of,
    joined,
    population_of,
    summaries_of,
    without_advice,
)
from netmtp.results import Result
from netmtp.runtime import InputError

_MODELS = {
    "outcome": ("learner", "the outcome"),
    "exposure": ("exposure_learner", "the exposure"),
    "exposure scale": ("scale_learner", "the exposure's spread"),
    "missingness": ("missing_learner", "the chance of being observed"),
}
_DEALT = {
    "neighbourhoods": "made of small neighbourhoods",
    "groups": "that kept groups of units together",
    "units": "drawn at random",
    "": "that we specified",
}
_ADDED = {"n_neighbours": "the number of neighbours", "total_weight": "the total link weight"}
_OWN_CONSTRUCTIONS = {"Balanced": "estimator", "Prewhitened": "variance"}
_ASSUMPTIONS = {
    "A correct network": "no spillover other than that stated",
    "A network that is given": "a network that the exposures do not change",
    "Maximum degree": "that the network is not too dense for the interval to hold",
    "Local comparisons": "that differences between nearby units act as a general change would",
    "Dropout at random": "dropout at random given the past",
}


def methods(result: Result) -> Methods:
    """A paragraph that states what was run to get a result, with its references.

    It names the policy, the network, the covariates, the estimator, the models that were fitted,
    the folds, the variance, the assumptions, any warnings, and the software.

    Parameters
    ----------
    result
        From `netmtp.estimate`, or from `netmtp.load_result`.

    Examples
    --------
    >>> study = netmtp.simulate.design("linear", 200).draw(seed=1).study
    >>> result = netmtp.Workflow(learner="linear", targeting="tmle").run(study, 0.1)
    >>> "targeted maximum likelihood (van der Laan and Rubin, 2006)" in methods(result).text
    True
    """
    if not isinstance(result, Result):
        raise InputError(
            f"methods describes one result, not a {type(result).__name__}. "
            "analysis.result(shift) gives one."
        )
    story = _Story(result)
    parts = [story.question, story.network, story.summaries_used, story.time, story.adjustment]
    parts += [story.estimator, story.models, story.folds, story.interval, story.caveats]
    text = one_line(" ".join(sentence for part in parts for sentence in part()))
    return Methods(text, tuple(sorted(story.cited, key=lambda work: str(work).casefold())))


class _Story:
    """The sentences, by topic; and the works that they have cited."""

    def __init__(self, result: Result) -> None:
        self.result, self.settings, self.labels = result, result.settings, result.labels
        self.design: dict[str, Any] = result.settings.get("design", {})
        self.summaries = summaries_of(result)
        self.weighs = self.used("targeting").kind != "Plugin"
        self.cited: set[Reference] = set()

    def cite(self, work: Reference | None) -> str:
        self.cited.update([work] if work else [])
        return work.citation if work else ""

    def used(self, role: str) -> Component:
        return Component.of(self.result, role) or Component("a component that was not recorded")

    def told(self, role: str) -> str:
        """A component in words, with its own settings and its source."""
        component = self.used(role)
        _, phrase, source = component.words
        after = "after " * (component.kind in _OWN_CONSTRUCTIONS)
        return bracketed(phrase, component.settings(), after + self.cite(source))

    def question(self) -> Iterator[str]:
        settings, labels = self.settings, self.labels
        theory = references.NETWORK_POLICIES if self.summaries else references.POLICIES
        yield (
            f"We estimated the effect on {labels.full(settings['outcome'])} of a modified "
            f"treatment policy ({self.cite(theory)}): to {settings['policy']}."
        )
        units = self.design.get("units", settings.get("units", len(self.result.units)))
        who, size = counted(units, "unit"), self.design.get("population", units)
        if size < units and "among" not in settings:
            who = f"the {size:,} of {who} that were present when the policy began"
        if "among" in settings:
            rule = population_of(self.result)
            size = self.design.get("population", settings["population"])
            who = f"{bracketed(f'a study population of {size:,}', rule)} among {who}"
        mean = "weighted mean" if self.design.get("weighted") else "mean"
        given = ", conditional on their exposures and covariates" * bool(settings["conditional"])
        yield (
            f"The effect is the {mean} outcome under that policy minus the {mean} as observed, in "
            f"{who}{given}."
        )
        if "at_risk" in settings:
            at_risk = labels.name(settings["at_risk"])
            yield f"The outcome was a count, with {at_risk} as the number at risk."

    def _over(self, summaries: list[tuple[str, int]]) -> str:
        several = len(self.design.get("networks", ())) > 1
        return joined(f"{words}{f' in network {k + 1}' * several}" for words, k in summaries)

    def network(self) -> Iterator[str]:
        if self.summaries:
            yield (
                "Each unit's outcome could depend on its own exposure and on the "
                f"{self._over(self.summaries)} of its neighbours' exposures."
            )
        else:
            yield "Each unit's outcome was taken to depend on its own exposure alone."
        networks = self.design.get("networks", ())
        for k, facts in enumerate(networks, 1):
            when = " in the average period, as it changed over time" * facts["changing"]
            islands = f"; {counted(facts['islands'], 'unit')} had none" * bool(facts["islands"])
            yield (
                f"{f'Network {k}' if len(networks) > 1 else 'The network'} was "
                f"{network_kind(facts)}, with "
                f"{counted(facts['links'], 'link')}{when} ({facts['mean_degree']:.1f} neighbours "
                f"to a unit on average{islands})."
            )

    def summaries_used(self) -> Iterator[str]:
        for each, use in zip(
            *(self.design.get(k, ()) for k in ("summaries", "uses")), strict=False
        ):
            if use:
                own = f", and a unit's own exposure made up {use['own_share']:.0%} of it"
                yield (
                    f"The summary '{each['name']}' drew on {use['neighbours']:.1f} neighbours to a "
                    f"unit on average ({use['islands']:,} had none){own * bool(use['own_share'])}."
                )

    def time(self) -> Iterator[str]:
        settings = self.settings
        if "time" not in settings:
            return
        periods, ends = self.design.get("periods"), settings["outcome_periods"]
        span = f"{len(periods)} periods, from {periods[0]} to {periods[-1]}" if periods else "time"
        pooled = f"pooled over {len(ends)} periods" if len(ends) > 1 else f"taken at {ends[0]}"
        yield (
            f"The units were followed over {span}, and the outcome was {pooled}. The policy acted "
            f"in a window of {counted(settings['window'], 'period')}, ending with the outcome's "
            f"({self.cite(references.POLICIES)})."
        )
        if settings["unit_effects"]:
            yield "Effects of each unit and of each period were taken out."
        if lags := self.design.get("lags"):
            earlier = counted(max(lags.values()), "earlier period")
            yield f"{capitalised(joined(sorted(lags)))} of up to {earlier} entered the models."
        if settings["survival"]:
            yield "The outcome was whether a unit had had the event by then."
        if "leavers" in settings:
            fate = {"stay": "kept their links", "go": "left the network"}[settings["leavers"]]
            yield (
                f"Units that were absent in a period {fate}, and dropout was taken to depend only "
                "on what had been seen before it."
            )

    def adjustment(self) -> Iterator[str]:
        design, covariates = self.design, self.settings["covariates"]
        adjusted = [self.labels.name(name) for name in covariates]
        further = [
            f"the neighbours' {self._over([summary])} of "
            + ("each covariate" if own == covariates else joined(map(self.labels.name, own)))
            for summary, own in covariate_summaries_of(self.result)
        ]
        further += [_ADDED[name] for name in design.get("added", ())]
        if self.used("learner").kind == "Formula":
            available = joined([*adjusted, *further]) or "no covariates"
            yield f"The models could draw on {available}; the outcome's used its formula's terms."
        else:
            yield f"We adjusted for {joined(adjusted)}." if adjusted else "We named no covariates."
            yield from [f"The models also included {joined(further)}."] * bool(further)
        if imputed := design.get("imputed"):
            yield (
                f"Missing values of {joined(map(self.labels.name, imputed))} were filled in with "
                "the median, or a level of their own, and marked by an indicator."
            )
        if missing := design.get("missing_outcomes"):
            rest = ", and the rest were weighted by the inverse chance of being observed"
            yield f"Missing outcomes ({missing:,}) were taken to be missing at random" + (
                f"{rest * self.weighs}."
            )
        if "propensity" in self.settings:
            known = self.labels.name(self.settings["propensity"])
            known = bracketed("known by design", "" if "(propensity)" in known else known)
            yield f"The chances of exposure were {known}."

    def estimator(self) -> Iterator[str]:
        figures, estimator = self.result.diagnostics, self.used("targeting")
        yield f"The effect was estimated by {self.told('targeting')}."
        if fields := self.design.get("fields", ["the map"] * ("field_strength" in figures)):
            yield (
                f"The outcome's residuals varied smoothly over {joined(fields)}, so a spatial "
                "filter was applied, which compares each unit with its surroundings."
            )
        if self.weighs:
            ratio, how = self.used("density_ratio"), self.told("density_ratio")
            if "levels" in self.settings and ratio.kind == "Auto":
                how = Component("Chances()").words.phrase
            elif ratio.kind == "Auto" and "candidates" in ratio.settings():
                how = f"a mix of {joined(self._candidates('density ratio'))}"
            if figures.get("exposures_correlated"):
                how += ", allowing for correlation between neighbours' exposures"
            role = "supplied some of the terms that were balanced"
            role = role if estimator.kind == "Balanced" else "served as the weights"
            yield f"The density ratio, which {role}, came from {how}."
        if self.weighs and (trim := self.settings.get("trim")):
            cap = f"{trim:g}" if trim >= 1 else f"its {trim:g} quantile"
            yield f"The ratio was capped at {cap}."

    def _candidates(self, model: str) -> list[str]:
        """Those that did not fail, in any period."""
        table = self.result.learners
        own = table["model"].str.replace("[,:].*", "", regex=True) == model
        return list(dict.fromkeys(table["candidate"][own & table["failure"].fillna("").eq("")]))

    def models(self) -> Iterator[str]:
        fitted: dict[tuple[str, str, str], list[str]] = {}
        for model, (role, subject) in _MODELS.items():
            if not (names := self._candidates(model)) or not (self.weighs or model == "outcome"):
                continue
            learner, library = self.used(role), ""
            if learner.kind == "SuperLearner":
                words = names if learner.uses else [Component(n).words.phrase for n in names]
                does = "chose among" if "discrete=True" in learner.text else "mixed"
                library = f" that {does} {joined(words)}"
                library += f", with parts from {learner.uses}" * bool(learner.uses)
            told = ["discrete"] * bool(library)
            if library and "=" not in learner.settings("discrete").partition("[")[2]:
                told.append("candidates")  # Their names say it all.
            settings = learner.settings(*told)
            fitted.setdefault((learner.words.phrase, settings, library), []).append(subject)
        for (phrase, settings, library), subjects in fitted.items():
            first = library and references.SUPER_LEARNER not in self.cited
            how = bracketed(phrase, settings, self.cite(references.SUPER_LEARNER) if first else "")
            verb = "were each" if len(subjects) > 1 else "was"
            yield f"{capitalised(joined(subjects))} {verb} modelled by {how}{library}."
        if self.design.get("sampled"):
            yield "The models learned from a random sample of the units; the estimate used all."

    def folds(self) -> Iterator[str]:
        folds, repeats = self.settings.get("folds"), self.settings.get("repeats", 1)
        if folds == 1:
            yield "The models were not cross-fitted."
        elif folds:
            how = f" {_DEALT[self.design['dealt']]}" if "dealt" in self.design else ""
            again = f", and the estimate was averaged over {repeats} such splits" * (repeats > 1)
            source = self.cite(references.CROSS_FITTING)
            yield f"The models were cross-fitted ({source}) in {folds} folds{how}{again}."
        if self.design.get("guided"):
            yield (
                "Later splits chose among the regression terms found in the first, and left out "
                "any candidate that had next to no weight there."
            )
        if self.design.get("one_outcome_model"):
            yield "The outcome model had next to no weight, so it was fitted in the first alone."

    def interval(self) -> Iterator[str]:
        effect = self.result.effect
        if math.isnan(effect.std_error):
            yield "There is no valid interval."
            return
        quantile = "a normal quantile"
        if math.isfinite(effect.dof):
            quantile = f"a t quantile with {effect.dof:,.0f} degrees of freedom"
        variance, own = self.told("variance"), self.used("variance")
        joins = self.summaries or self.design.get("networks") or self.design.get("coordinates")
        if own.kind == "Prewhitened" and self.design and not joins:
            variance = "a variance that treats the units as independent"
            self.cited.discard(references.PREWHITENING)
        over = " Influence values were summed over each unit's periods." * ("time" in self.settings)
        yield f"The {100 * self.result.level:g}% interval used {quantile}, and {variance}.{over}"

    def caveats(self) -> Iterator[str]:
        checks = self.result.identification.checks
        assumed = [
            _ASSUMPTIONS.get(c.name, c.name[0].lower() + c.name[1:])
            for c in checks
            if c.status == "assumed"
        ]
        yield f"A causal reading assumes what the data cannot check: {joined(assumed)}."
        count = len(warnings := list(dict.fromkeys(map(without_advice, self.result.warnings))))
        said = f"{counted(count, 'warning')}: “{' '.join(warnings)}”" if count else "no warning."
        yield f"The software's checks gave {said}"
        rows = self.result.components.to_dict("records")
        version = next((row["netmtp"] for row in rows if row.get("netmtp")), __version__)
        seed = f", with the seed {self.settings['seed']}" if "seed" in self.settings else ""
        yield f"We used netmtp {version} ({self.cite(references.software(version))}){seed}."
        roles = ["targeting", "variance"][: 1 + math.isfinite(self.result.effect.std_error)]
        kinds = [self.used(role).kind for role in roles]
        if own := [_OWN_CONSTRUCTIONS[kind] for kind in kinds if kind in _OWN_CONSTRUCTIONS]:
            are = "are its own constructions" if len(own) > 1 else "is its own construction"
            yield f"Its {joined(own)} {are}, supported by simulation rather than by a proof."
        if not self.design:
            yield (
                "[This result does not record the details of its network, lags, folds or missing "
                "values. Add them, or run the analysis again.]"
            )
