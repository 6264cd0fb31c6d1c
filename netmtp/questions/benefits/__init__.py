"""Who benefits from a policy, and whom to treat. Both rest on one model of the effects."""

from netmtp.questions.benefits.allocation import allocate
from netmtp.questions.benefits.answers import Allocation, Benefits, BudgetCurve
from netmtp.questions.benefits.variation import who_benefits

__all__ = ["Allocation", "Benefits", "BudgetCurve", "allocate", "who_benefits"]
