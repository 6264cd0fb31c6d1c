"""The orchestrator: a choice of components, and its application to a study."""

from netmtp.workflow.orchestrator import Analysis as Analysis
from netmtp.workflow.orchestrator import Workflow as Workflow
