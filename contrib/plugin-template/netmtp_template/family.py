"""An outcome family. It is continuous except for what it says, so most need only their bounds."""

from collections.abc import Iterator, Mapping

import netmtp
from netmtp.families import Reported


class Proportion(netmtp.Family):
    """A share from 0 to 1, such as of votes. Its means are updated on the logit scale."""

    bounds = (0.0, 1.0)

    def quantities(self, figures: Mapping[str, netmtp.Quantity]) -> dict[str, Reported]:
        policy, observed = (figures[name] / (1 - figures[name]) for name in ("mean", "observed"))
        return {"odds ratio of the means": Reported(policy / observed, "ratio")}

    def sentences(self, study: netmtp.Study) -> Iterator[str]:
        yield "The outcome was a proportion, and its means were kept from 0 to 1."
