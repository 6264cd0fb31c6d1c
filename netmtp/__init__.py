"""Causal effects of modified treatment policies under network interference.

Start with `estimate`. The public names are listed in ``__init__.pyi``. Each is imported on first
use, so that the command line starts at once.
"""

import lazy_loader

from netmtp._version import __version__ as __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
