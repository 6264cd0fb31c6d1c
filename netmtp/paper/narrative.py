"""The sentences of a methods paragraph. Each is made from what a result recorded."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

from netmtp._version import __version__
from netmtp.data.networks.facts import network_kind
from netmtp.paper.components import (
    UNRECORDED,
    Component,
    covariate_summaries_of,
    providers,
    summaries_of,
)
from netmtp.paper.wording import bracketed, capitalised, counted, population_of, without_advice
from netmtp.results import Result
from netmtp.results.kernels import favoured_in_words
from netmtp.results.past import held_past, modelled_past, reach_in_time
from netmtp.runtime import references
from netmtp.runtime.errors import joined
from netmtp.runtime.references import Reference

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
_ASSUMPTIONS = {
    "A correct network": "no spillover other than that stated",
    "A reach that the kernels hold": "no spillover wider than the kernels",
    "A network that is given": "a network that the exposures do not change",
    "Sources that vary apart": "that distant sources' exposures are independent",
    "Maximum degree": "that the network is not too dense for the interval to hold",
    "Local comparisons": "that differences between nearby units act as a general change would",
    "A smooth response at the limit": "that the outcome's mean has no jump at the limit",
    "Dropout at random": "dropout at random given the past",
}


class Story:
    """The sentences, by topic; and the works that they have cited."""

    def __init__(self, result: Result) -> None:
        self.result, self.settings, self.labels = result, result.settings, result.labels
        self.design: dict[str, Any] = result.settings.get("design", {})
        self.summaries = summaries_of(result)
        self.weighs = bool(self.used("targeting")["ratio_use"])
        self.cited: set[Reference] = set()

    def cite(self, *works: Reference) -> str:
        self.cited.update(works)
        return "; ".join(work.citation for work in works)

    def used(self, role: str) -> Component:
        return Component.of(self.result, role) or UNRECORDED

    def told(self, component: Component, model: str = "") -> str:
        """A component in words, with its settings, its sources, and the parts that ran."""
        works = [work for work in component.references if not (model and work in self.cited)]
        sources = "after " * bool(works and component["unproven"]) + self.cite(*works)
        words, parts = bracketed(component.phrase, component.settings, sources), component.parts
        ran = [name for name in self._candidates(model) if name in parts] or list(parts)
        held = joined(self.told(parts[name], "part") for name in ran)
        return f"{words} {component['joining']} {held}" if parts else words

    def question(self) -> Iterator[str]:
        settings, labels = self.settings, self.labels
        theory = references.NETWORK_POLICIES if self.summaries else references.POLICIES
        yield (
            f"We estimated the effect on {labels.full(settings['outcome'])} of a modified "
            f"treatment policy ({self.cite(theory)}): to {settings['policy']}."
        )
        units = self.design.get("units", settings.get("units", len(self.result.units)))
        who, size = counted(units, "unit"), self.design.get("population", units)
        if "among" in settings:
            rule = population_of(self.result)
            size = self.design.get("population", settings["population"])
            who = f"{bracketed(f'a study population of {size:,}', rule)} among {who}"
        elif size < units:
            who = f"the {size:,} of {who} that were present when the policy began"
        mean = "weighted mean" if self.design.get("weighted") else "mean"
        given = ", conditional on their exposures and covariates" * bool(settings["conditional"])
        yield (
            f"The effect is the {mean} outcome under that policy minus the {mean} as observed, in "
            f"{who}{given}."
        )
        if "at_risk" in settings:
            at_risk = labels.name(settings["at_risk"])
            yield f"The outcome was a count, with {at_risk} as the number at risk."
        yield from self.design.get("readings", ())

    def _over(self, summaries: list[tuple[str, int]]) -> str:
        several = len(self.design.get("networks", ())) > 1
        return joined(f"{words}{f' in network {k + 1}' * several}" for words, k in summaries)

    def network(self) -> Iterator[str]:
        self.cite(*(Reference(**work) for work in self.design.get("cites", ())))
        yield from self.design.get("exposure_in_words", ())
        if told := self.design.get("spillover_in_words"):
            yield from told
        elif self.summaries:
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

    def reach(self) -> Iterator[str]:
        if nearest := self.design.get("nearest"):
            yield (
                f"It was made from the coordinates, by linking each unit with the {nearest} "
                "nearest to it."
            )
        if (table := self.result.tables.get("kernels")) is not None:
            yield (
                "How much further the exposure reached was learned, by Bayesian averaging (after "
                f"{self.cite(references.MODEL_AVERAGING)}) over kernels whose effects were linear; "
                "the interval allows for that."
            )
            yield favoured_in_words(dict(zip(table["kernel"], table["weight"], strict=True)))

    def time(self) -> Iterator[str]:
        settings = self.settings
        if "time" not in settings:
            return
        periods, ends = self.design.get("periods"), settings["outcome_periods"]
        span = f"{len(periods)} periods, from {periods[0]} to {periods[-1]}" if periods else "time"
        pooled = f"pooled over {len(ends)} periods" if len(ends) > 1 else f"taken at {ends[0]}"
        acted = f"in a window of {counted(settings['window'], 'period')}, ending with the outcome's"
        acted = "once, in the first period" if self.design.get("at_baseline") else acted
        yield f"The units were followed over {span}, and the outcome was {pooled}."
        yield from self.design.get("time_in_words") or [
            f"The policy acted {acted} ({self.cite(references.POLICIES)})."
        ]
        if settings["unit_effects"]:
            within = (
                f" within each {self.labels.name(settings['shocks'])}"
                if "shocks" in settings
                else ""
            )
            yield f"Effects of each unit and of each period{within} were taken out."
        yield from self._past()
        if settings["survival"]:
            yield "The outcome was whether a unit had had the event by then."
        if "leavers" in settings:
            fate = {"stay": "kept their links", "go": "left the network"}[settings["leavers"]]
            whom = "dropout was taken to depend only on what had been seen before it"
            if settings["window"] == 1:
                whom = "the effect is that among the units that were present"
            yield f"Units that were absent in a period {fate}, and {whom}."

    def _past(self) -> Iterator[str]:
        if seen := modelled_past(self.design):
            chosen = ", a depth that was chosen by testing deeper ones" * self.design.get(
                "past_tested", False
            )
            yield f"{capitalised(joined(seen))} entered the models{chosen}."
        if held := held_past(self.design):
            source = (
                f" ({self.cite(references.INSTRUMENTS)})" if self.design.get("instrumented") else ""
            )
            yield f"The estimator held fixed {held}{source}."
        if "carryover" in self.design and not (seen or held):
            yield "No earlier period was adjusted for."
        yield from reach_in_time(self.design)
        if rows := self.design.get("history_only"):
            yield f"{counted(rows, 'row')} with too little past served as history only."
        if "placebo_effect" in (figures := self.result.diagnostics):
            yield (
                "As a placebo, the policy was applied one period after the outcome; its effect was "
                f"{figures['placebo_effect']:.3g} (standard error "
                f"{figures['placebo_std_error']:.2g})."
            )
        elif "carryover" in self.design:
            yield "No placebo was run."

    def adjustment(self) -> Iterator[str]:
        design, covariates = self.design, self.settings["covariates"]
        adjusted = [self.labels.name(name) for name in covariates]
        further = [
            f"the neighbours' {self._over([summary])} of "
            + ("each covariate" if own == covariates else joined(map(self.labels.name, own)))
            for summary, own in covariate_summaries_of(self.result)
        ]
        further += [_ADDED[name] for name in design.get("added", ())]
        if self.used("learner")["picks_columns"]:
            available = joined([*adjusted, *further]) or "no covariates"
            yield f"The models could draw on {available}; the outcome's used its formula's terms."
        else:
            yield f"We adjusted for {joined(adjusted)}." if adjusted else "We named no covariates."
            yield from [f"The models also included {joined(further)}."] * bool(further)
        if design.get("islands_filled"):
            yield (
                "Where a unit had no neighbours to summarise, the models were given the mean of "
                "the other units' summaries, and an indicator."
            )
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
        yield f"The effect was estimated by {self.told(estimator)}."
        if fields := self.design.get("fields", ["the map"] * ("field_strength" in figures)):
            yield (
                f"The outcome's residuals varied smoothly over {joined(fields)}, so a spatial "
                "filter was applied, which compares each unit with its surroundings."
            )
        if self.weighs:
            how = self.told(self.used("density_ratio"), "density ratio")
            if figures.get("exposures_correlated"):
                how += ", allowing for correlation between neighbours' exposures"
            yield f"The density ratio, which {estimator['ratio_use']}, came from {how}."
        if self.weighs and (trim := self.settings.get("trim")):
            cap = f"{trim:g}" if trim >= 1 else f"its {trim:g} quantile"
            yield f"The ratio was capped at {cap}."
        yield from self.design.get("omitted", ())

    def _candidates(self, model: str) -> list[str]:
        """Those that did not fail, in any period."""
        table = self.result.learners
        own = table["model"].str.replace("[,:].*", "", regex=True) == model
        return list(dict.fromkeys(table["candidate"][own & table["failure"].fillna("").eq("")]))

    def models(self) -> Iterator[str]:
        fitted: dict[str, tuple[Component, str, list[str]]] = {}
        for model, (role, subject) in _MODELS.items():
            used = self.weighs or model == "outcome" or "time_in_words" in self.design
            if (names := self._candidates(model)) and used:
                learner = self.used(role)
                key = repr([learner, sorted(names) if learner.parts else None])
                fitted.setdefault(key, (learner, model, []))[2].append(subject)
        for learner, model, subjects in fitted.values():
            verb = "were each" if len(subjects) > 1 else "was"
            yield f"{capitalised(joined(subjects))} {verb} modelled by {self.told(learner, model)}."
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

    def intervals(self) -> Iterator[str]:
        """For an answer, whose rows have degrees of freedom of their own."""
        yield f"The {100 * self.result.level:g}% intervals used {self.told(self.used('variance'))}."

    def interval(self) -> Iterator[str]:
        effect = self.result.effect
        if math.isnan(effect.std_error):
            yield "There is no valid interval."
            return
        quantile = "a normal quantile"
        if math.isfinite(effect.dof):
            quantile = f"a t quantile with {effect.dof:,.0f} degrees of freedom"
        variance = self.told(self.used("variance"))
        over = " Influence values were summed over each unit's periods." * ("time" in self.settings)
        yield f"The {100 * self.result.level:g}% interval used {quantile}, and {variance}.{over}"

    def robustness(self) -> Iterator[str]:
        table = self.result.tables.get("robustness")
        if table is not None and len(table) > 1:
            yield f"The result was checked by refits with {joined(table['assumption'][1:])}."

    def assumptions(self) -> Iterator[str]:
        checks = self.result.identification.checks
        assumed = [
            _ASSUMPTIONS.get(c.name, c.name[0].lower() + c.name[1:])
            for c in checks
            if c.status == "assumed"
        ]
        yield f"A causal reading assumes what the data cannot check: {joined(assumed)}."

    def checks(self, given: Iterable[str]) -> Iterator[str]:
        count = len(warnings := list(dict.fromkeys(map(without_advice, given))))
        said = f"{counted(count, 'warning')}: “{' '.join(warnings)}”" if count else "no warning."
        some = " (which left out some of the usual ones)" * ("diagnostics_run" in self.settings)
        yield f"The software's checks{some} gave {said}"

    def software(self) -> Iterator[str]:
        rows = self.result.components.to_dict("records")
        version = next((row["netmtp"] for row in rows if row.get("netmtp")), __version__)
        seed = f", with the seed {self.settings['seed']}" if "seed" in self.settings else ""
        tools = [f"netmtp {version} ({self.cite(references.software(version))})"]
        yield f"We used {joined([*tools, *dict.fromkeys(providers(self.result))])}{seed}."
        roles = [("targeting", "estimator"), ("variance", "variance")]
        roles = roles[: 1 + math.isfinite(self.result.effect.std_error)]
        if own := [word for role, word in roles if self.used(role)["unproven"]]:
            are = "are its own constructions" if len(own) > 1 else "is its own construction"
            yield f"Its {joined(own)} {are}, supported by simulation rather than by a proof."
        if not self.design:
            yield (
                "[This result does not record the details of its network, lags, folds or missing "
                "values. Add them, or run the analysis again.]"
            )
