"""JSON from outside. Python reads some that nothing afterwards could store, print or walk."""

import json
import math
from typing import Any

from common.errors import Refused

MOST_LEVELS = 40
_TOO_DEEP = f"The JSON is nested more than {MOST_LEVELS} levels deep."


def loads(text: str | bytes) -> Any:
    try:
        value = json.loads(text)
    except RecursionError:
        raise Refused(_TOO_DEEP) from None
    except json.JSONDecodeError as error:
        raise Refused(f"This is not valid JSON. {error}.") from None
    except UnicodeError:
        raise Refused("The JSON is not in UTF-8.") from None
    except ValueError:
        raise Refused("The JSON has a number with too many digits.") from None
    _check(value, 1)
    return value


def _check(value: Any, level: int) -> None:
    if isinstance(value, dict | list):
        if level > MOST_LEVELS:
            raise Refused(_TOO_DEEP)
        for each in [*value, *value.values()] if isinstance(value, dict) else value:
            _check(each, level + 1)
    elif isinstance(value, float) and not math.isfinite(value):
        raise Refused("The JSON has a number that is too large, or is not a number.")
    elif isinstance(value, str):
        try:
            value.encode()
        except UnicodeEncodeError as error:
            raise Refused(f"The JSON has {value[error.start]!a}, which is only half of a character.") from None
