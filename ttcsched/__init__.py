"""Schedule satellite contacts on an oversubscribed antenna network, with a proved bound.

The names in `__init__.pyi` are the public API. They load on first use, so that the command starts quickly.
"""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
