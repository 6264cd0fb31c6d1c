"""Designs with a known truth, and studies of how estimators do on them."""

from netmtp.simulate import graphs
from netmtp.simulate.catalogue import DESIGNS, design
from netmtp.simulate.designs import Design, Draw, Truth
from netmtp.simulate.discrete import Counts, LevelsModel, ThreeLevels, Threshold, TwoStage, YesNo
from netmtp.simulate.histories import Dropout, Feedback, Lasting, Survival
from netmtp.simulate.ingredients import Ingredients
from netmtp.simulate.journal import Journal
from netmtp.simulate.measures import performance
from netmtp.simulate.model import Model, NormalModel
from netmtp.simulate.panels import PanelDesign, PanelModel
from netmtp.simulate.paper import SemiSynthetic, Synthetic
from netmtp.simulate.random_studies import RandomStudy, random_study
from netmtp.simulate.reforms import Reform
from netmtp.simulate.runner import run
from netmtp.simulate.stress import SharedErrors, Smooth

__all__ = [
    "DESIGNS",
    "Counts",
    "Design",
    "Draw",
    "Dropout",
    "Feedback",
    "Ingredients",
    "Journal",
    "Lasting",
    "LevelsModel",
    "Model",
    "NormalModel",
    "PanelDesign",
    "PanelModel",
    "RandomStudy",
    "Reform",
    "SemiSynthetic",
    "SharedErrors",
    "Smooth",
    "Survival",
    "Synthetic",
    "ThreeLevels",
    "Threshold",
    "Truth",
    "TwoStage",
    "YesNo",
    "design",
    "graphs",
    "performance",
    "random_study",
    "run",
]
