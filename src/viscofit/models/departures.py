"""A smooth departure from a law, as a sum of Gaussian bumps in the logarithm of the stress.

Each bump's height has a normal prior about zero, so the sum is a Gaussian process: the model discrepancy of Kennedy and
O'Hagan (2001). Readings decide it where they reach, and beyond them it returns to zero with the prior's uncertainty.
"""

from dataclasses import dataclass
from functools import cached_property
from math import exp, log
from typing import Any

import numpy as np

from viscofit.models.definition import Spec, Values

# This many widths outside the outermost bumps the sum is nothing. It is held there, so that no power overflows.
_TAIL = 8.0


@dataclass(frozen=True, kw_only=True)
class Departure:
    """`count` bumps from the stress `lowest` up, in Pa. They are `width` apart in ln τ, and as wide.

    `spread` is the prior standard deviation of each height.
    """

    name: str
    of: str
    count: int
    lowest: float
    width: float
    spread: float

    @cached_property
    def parameters(self) -> tuple[Spec, ...]:
        return tuple(
            Spec(
                f"{self.name}{index + 1}",
                meaning=f"departure of {self.of} near {self.lowest * exp(index * self.width) / 1e3:.3g} kPa",
                span=4 * self.spread,
                prior=(0.0, self.spread),
                is_departure=True,
            )
            for index in range(self.count)
        )

    def at(self, p: Values, log_stress: Any) -> Any:
        """Σ z_j exp(−(x − j)²/2), with x in widths from the first bump.

        That is exp(−x²/2) times a polynomial in exp(x), which takes two exponentials however many bumps there are.

        >>> bumps = Departure(name="z", of="", count=2, lowest=1.0, width=1.0, spread=1.0)
        >>> round(float(bumps.at({"z1": 0.0, "z2": 2.0}, 2.0)), 6), round(2 * exp(-0.5), 6)
        (1.213061, 1.213061)
        """
        x = np.minimum(np.maximum((log_stress - log(self.lowest)) / self.width, -_TAIL), self.count + _TAIL)
        ratio = np.exp(x)
        *lower, total = (p[spec.name] * exp(-(index**2) / 2) for index, spec in enumerate(self.parameters))
        for coefficient in reversed(lower):
            total = total * ratio + coefficient
        return total * np.exp(-0.5 * x * x)
