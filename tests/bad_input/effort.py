"""How long and with which seed the generated tests run."""

import os
from random import Random

EXAMPLES = int(os.environ.get("BAD_INPUT_EXAMPLES", 2))
SEED = int(os.environ.get("BAD_INPUT_SEED", 0))
IS_LONG = EXAMPLES > 2


def some(tries, count):
    return tries if IS_LONG else Random(SEED).sample(tries, count)
