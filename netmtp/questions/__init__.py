"""The questions that follow a first estimate. Each reuses the fits of an `Analysis`."""

from netmtp.questions.comparator import regression

__all__ = ["regression"]
