"""The signals of a recording, the windows over them, and the paging of long ones."""

from .roles import *  # noqa: F403
from .types import *  # noqa: F403
