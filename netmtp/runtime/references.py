"""`Reference`, and the works that are no one component's to cite."""

import attrs


@attrs.frozen
class Reference:
    """A work to cite.

    Attributes
    ----------
    key
        Its name in BibTeX.
    authors
        Each as "Surname, Initials", with semicolons between.
    year, title, journal, volume, pages, doi, note
        As in a list of references.
    """

    key: str
    authors: str
    year: int
    title: str
    journal: str = ""
    volume: str = ""
    pages: str = ""
    doi: str = ""
    note: str = ""

    @property
    def citation(self) -> str:
        """As in "Leung, 2022"."""
        names = [author.partition(",")[0] for author in self.authors.split("; ")]
        return f"{' and '.join(names) if len(names) < 3 else f'{names[0]} et al.'}, {self.year}"

    def __str__(self) -> str:
        where = ", ".join(filter(None, [self.journal, self.volume, self.pages, self.note]))
        doi = self.doi and f" doi:{self.doi}"
        return f"{self.authors} ({self.year}). {self.title}. {where}.{doi}"


def software(version: str) -> Reference:
    """netmtp itself, as CITATION.cff gives it."""
    title = "netmtp: causal effects of modified treatment policies under network interference"
    return Reference("netmtp", "The netmtp developers", 2026, title, note=f"Version {version}")


NETWORK_POLICIES = Reference(
    "balkus2026",
    "Balkus, S. V.; Delaney, S. W.; Hejazi, N. S.",
    2026,
    "The causal effects of modified treatment policies under network interference",
    "Journal of the Royal Statistical Society, Series B",
    doi="10.1093/jrsssb/qkag052",
    note="preprint arXiv:2412.02105",
)
POLICIES = Reference(
    "diaz2023",
    "Díaz, I.; Williams, N.; Hoffman, K. L.; Schenck, E. J.",
    2023,
    "Nonparametric causal effects based on longitudinal modified treatment policies",
    "Journal of the American Statistical Association",
    "118",
    "846–857",
    "10.1080/01621459.2021.1955691",
)
INSTRUMENTS = Reference(
    "arellano1995",
    "Arellano, M.; Bover, O.",
    1995,
    "Another look at the instrumental variable estimation of error-components models",
    "Journal of Econometrics",
    "68",
    "29–51",
)
MODEL_AVERAGING = Reference(
    "raftery1997",
    "Raftery, A. E.; Madigan, D.; Hoeting, J. A.",
    1997,
    "Bayesian model averaging for linear regression models",
    "Journal of the American Statistical Association",
    "92",
    "179–191",
)
CROSS_FITTING = Reference(
    "chernozhukov2018",
    "Chernozhukov, V.; Chetverikov, D.; Demirer, M.; Duflo, E.; Hansen, C.; Newey, W.; Robins, J.",
    2018,
    "Double/debiased machine learning for treatment and structural parameters",
    "The Econometrics Journal",
    "21",
    "C1–C68",
    "10.1111/ectj.12097",
)
SHIFT_SHARE = Reference(
    "adao2019",
    "Adão, R.; Kolesár, M.; Morales, E.",
    2019,
    "Shift-share designs: theory and inference",
    "The Quarterly Journal of Economics",
    "134",
    "1949–2010",
    "10.1093/qje/qjz025",
)
EXPECTED_EXPOSURE = Reference(
    "borusyak2023",
    "Borusyak, K.; Hull, P.",
    2023,
    "Nonrandom exposure to exogenous shocks",
    "Econometrica",
    "91",
    "2155–2185",
    "10.3982/ECTA19367",
)
DEBIASED = Reference(
    "chernozhukov2022",
    "Chernozhukov, V.; Newey, W. K.; Singh, R.",
    2022,
    "Automatic debiased machine learning of causal and structural effects",
    "Econometrica",
    "90",
    "967–1027",
    "10.3982/ECTA18515",
)
GENERIC_EFFECTS = Reference(
    "chernozhukov2018generic",
    "Chernozhukov, V.; Demirer, M.; Duflo, E.; Fernández-Val, I.",
    2018,
    "Generic machine learning inference on heterogeneous treatment effects in randomized "
    "experiments",
    note="NBER Working Paper 24678",
)
GREEDY_ALLOCATION = Reference(
    "kitagawa2023",
    "Kitagawa, T.; Wang, G.",
    2023,
    "Who should get vaccinated? Individualized allocation of vaccines over SIR network",
    "Journal of Econometrics",
    "232",
    "109–131",
)
CONDITIONAL_RANDOMISATION = Reference(
    "athey2018",
    "Athey, S.; Eckles, D.; Imbens, G. W.",
    2018,
    "Exact p-values for network interference",
    "Journal of the American Statistical Association",
    "113",
    "230–240",
)
