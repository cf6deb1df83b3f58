"""The product's own settings, but with a clock that can be set. No variable allows that outside the demo.

The commands ignore a settings module that does not have "negawatt" in its name.
"""

from negawatt.settings import *  # noqa: F403

CLOCK_CAN_MOVE = True
