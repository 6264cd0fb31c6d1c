"""What every layer uses: errors, limits, hooks, files and workers.

The names here need no numerical library, so the command line can import them at once.
"""

from netmtp.runtime.errors import ClusterError, InputError, few, require_choice, suggest
from netmtp.runtime.hooks import Factories, hookimpl
from netmtp.runtime.limits import require_count, require_within
from netmtp.runtime.progress import Progress
from netmtp.runtime.terminal import printable

__all__ = [
    "ClusterError",
    "Factories",
    "InputError",
    "Progress",
    "few",
    "hookimpl",
    "printable",
    "require_choice",
    "require_count",
    "require_within",
    "suggest",
]
