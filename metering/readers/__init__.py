"""The one set of readers for meter, price and CTHI files. It is pure: no Django, and no clock.

`reading` leads a file through the folders, from its bytes to its series: `files`, `tables`, `times`, `values` and
`series`. `greenbutton` stands in for the middle three.

Nothing is guessed in silence. What the file shows is used, a default is reported, and a real doubt is a `Question`.
"""

from metering.readers import summary
from metering.readers.contents import Contents, Found, Options, Question
from metering.readers.files.encodings import decode
from metering.readers.limits import MAX_BYTES
from metering.readers.reading import layout_key, read, read_path
from metering.readers.values.units import UNITS

__all__ = [
    "MAX_BYTES",
    "UNITS",
    "Contents",
    "Found",
    "Options",
    "Question",
    "decode",
    "layout_key",
    "read",
    "read_path",
    "summary",
]
