"""Results and answers: plain values that print, show and save themselves."""

from netmtp.results.answer import Answer, Effects, Question
from netmtp.results.interval import Interval
from netmtp.results.result import Result, load_result

__all__ = ["Answer", "Effects", "Interval", "Question", "Result", "load_result"]
