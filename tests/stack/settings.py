"""The product's own settings, but with a clock that can be set. No variable allows that outside the demo."""

from negawatt.settings import *  # noqa: F403

CLOCK_CAN_MOVE = True
