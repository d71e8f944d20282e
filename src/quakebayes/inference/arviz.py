"""ArviZ's statistics, imported without JAX, which would add a second to every fit.

ArviZ needs JAX only for NumPyro's results, and leaves a stand-in that loads it at the first touch.
Any search through the modules touches it. So without NumPyro, the stand-in is removed.
"""

import importlib.util
import sys
from types import ModuleType

_unneeded = not {"jax", "numpyro"} & sys.modules.keys() and not importlib.util.find_spec("numpyro")
if _unneeded:
    sys.modules["numpyro"] = ModuleType("numpyro")  # or ArviZ itself makes such a search
try:
    import arviz_base  # noqa: F401
finally:
    if _unneeded:
        del sys.modules["numpyro"]
        if "jax._src" not in sys.modules:
            sys.modules.pop("jax", None)

import arviz_stats as az  # noqa: E402

__all__ = ["az"]
