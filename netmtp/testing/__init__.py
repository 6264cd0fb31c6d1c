"""Conformance checks: what netmtp relies on in a component, as tests that anyone can run."""

from netmtp.testing.conformance import CHECKS, check_component, parametrize_with_checks
from netmtp.testing.example import Example
from netmtp.testing.requirements import ConformanceError

__all__ = ["CHECKS", "ConformanceError", "Example", "check_component", "parametrize_with_checks"]
