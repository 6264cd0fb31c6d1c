"""What the stages hand each other: `Features`, then an `Estimand`, then `Estimates`."""

from netmtp.core.assumptions import Check as Check
from netmtp.core.assumptions import Finding as Finding
from netmtp.core.assumptions import Identification as Identification
from netmtp.core.estimand import Estimand as Estimand
from netmtp.core.estimates import Estimates as Estimates
from netmtp.core.estimates import Predictions as Predictions
from netmtp.core.exposure_model import ExposureModel as ExposureModel
from netmtp.core.features import Features as Features
from netmtp.core.nuisances import Correction as Correction
from netmtp.core.nuisances import Nuisances as Nuisances
from netmtp.core.nuisances import Setting as Setting
from netmtp.core.nuisances import Targeted as Targeted
from netmtp.core.policy import InducedPolicy as InducedPolicy
from netmtp.core.scenarios import Scenarios as Scenarios
from netmtp.core.split import Split as Split
from netmtp.numerics.quantity import Quantity as Quantity
