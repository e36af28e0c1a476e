"""What the server was started with. It reaches the pages in memory, so the password is on no command line."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

if TYPE_CHECKING:  # The server answers before the pipeline is imported.
    from ...pipeline.own.declared import RateReader


@dataclass(frozen=True, kw_only=True)
class Launch:
    current: ClassVar["Launch"]

    folder: Path
    read_only: bool = False
    password: str | None = field(default=None, repr=False)
    read_rates: "RateReader | None" = None
