"""Let PyTensor load where the home folder cannot be written, as in many containers and clusters."""

import atexit
import os
import sys
from pathlib import Path


def spare_folder_for_pytensor() -> None:
    """PyTensor stops at import if it cannot write its folder. Give it a temporary one then."""
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    if "pytensor" in sys.modules or "compiledir" in flags or sys.platform == "win32":
        return
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (this one raises no error)
    if "PYTENSORRC" in os.environ or os.path.exists(home / ".pytensorrc"):  # noqa: PTH110
        return
    own = home / ".pytensor"
    if os.access(own if os.path.exists(own) else home, os.W_OK | os.X_OK):  # noqa: PTH110
        return
    import shutil
    import tempfile

    spare = tempfile.mkdtemp(prefix="quakebayes-")
    atexit.register(shutil.rmtree, spare, ignore_errors=True)
    os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={spare}".lstrip(",")
