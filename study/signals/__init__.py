"""The signals of a recording, the windows over them, and the paging of long ones."""

from .types import *  # noqa: F403
