"""Units of voltage, as amplifiers, files and users spell them."""

import math
import re

from sidelong.errors import SidelongError

SMALLEST_EEG_UV = 0.005
"""A signal that varies by less than this was given in volts."""
_MICROVOLTS = {"v": 1e6, "volt": 1e6, "mv": 1e3, "millivolt": 1e3, "uv": 1.0, "microvolt": 1.0}
_MICROVOLTS |= {"nv": 1e-3, "nanovolt": 1e-3, "-3": 1e3, "-6": 1.0, "-9": 1e-3}


def microvolts(unit: str) -> float | None:
    """How many there are in one `unit`, or None where that is no voltage."""
    return _MICROVOLTS.get(re.sub("[µ\u03bc]", "u", unit.strip().lower()).removesuffix("s"))


def parse_unit(text: str) -> float:
    """Microvolts per unit, from a name such as `mV` or from that number itself."""
    try:
        factor = float(text.replace(",", "."))
    except ValueError:
        factor = microvolts(text) or math.nan
    if not 0 < factor < math.inf:
        raise SidelongError(
            f'--unit takes V, mV, uV, nV or microvolts per count, such as 0.02235, not "{text}".'
        )
    return factor
