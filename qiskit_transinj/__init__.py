"""State injection on surface codes, for Qiskit.

The public API is the list in ``__init__.pyi``. Each name is loaded on first use, because Qiskit
imports this package whenever anyone transpiles anything.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
