"""Whether prices are day-ahead or real-time, where the file says so. The two share their nodes' names."""

import re
from typing import Literal

Market = Literal["day_ahead", "real_time"]
_WORDS: dict[Market, re.Pattern[str]] = {
    "day_ahead": re.compile(r"day.?ahead|(?<![a-z.])(da|dam)[ _-](lmp|price|spp)|lmp_da(?![a-z])", re.IGNORECASE),
    "real_time": re.compile(r"real.?time|(?<![a-z.])(rt|rtm|rtbm)[ _-](lmp|price|spp)|lmp_rt(?![a-z])", re.IGNORECASE),
}


def market_named(*texts: str) -> Market | None:
    """From the first of `texts` that names one market and not the other."""
    for text in texts:
        if len(named := [market for market, words in _WORDS.items() if words.search(text)]) == 1:
            return named[0]
    return None
