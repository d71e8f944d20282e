"""The options that send a long run to a cluster, and let it resume."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from quakebayes.cli.options import option

_PANEL = "Long runs"


@dataclass(frozen=True)
class Scale:
    scheduler: Annotated[str | None, option(_PANEL, "A dask scheduler to use.", "ADDRESS")] = None
    checkpoint: Annotated[Path | None, option(_PANEL, "Keep work here, to resume.", "FOLDER")] = (
        None
    )

    @contextmanager
    def applied(self) -> Iterator[None]:
        from quakebayes.common import execution

        with execution.cluster(self.scheduler) as client, execution.using(client, self.checkpoint):
            yield
