"""The three stages, as functions from one frozen value to the next.

They take component instances. `netmtp.Analysis` offers the same stages with components by name.
"""

from netmtp.stages.estimation import target
from netmtp.stages.fitting import Fits, fit, split
from netmtp.stages.identification import identify, summarise
from netmtp.stages.inference import infer
from netmtp.stages.prediction import predict, repeats

__all__ = ["Fits", "fit", "identify", "infer", "predict", "repeats", "split", "summarise", "target"]
