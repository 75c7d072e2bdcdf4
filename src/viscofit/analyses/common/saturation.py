"""A pressure column that only follows the temperature, as in a table of the saturated liquid."""

import numpy as np

from viscofit.readers import Table

# No common liquid has a higher vapour pressure than water at its critical point, 22 MPa.
_HIGHEST = 2.5e7
# Below its boiling point a liquid is often listed at the atmosphere's pressure, in Pa.
_ATMOSPHERE = 1.1e5


def is_vapour_pressure(table: Table) -> bool:
    """Whether the pressure rises with the temperature, and never stays at one value above the atmosphere's."""
    if "temperature" not in table.columns or "pressure" not in table.columns:
        return False
    states = np.column_stack([table.columns["temperature"], table.columns["pressure"]])
    temperature, pressure = np.unique(states[np.isfinite(states).all(axis=1)], axis=0).T
    if len(np.unique(pressure)) < 3 or pressure.max() > _HIGHEST:
        return False
    rises = np.diff(pressure)
    return bool(np.all((np.diff(temperature) > 0) & ((rises > 0) | ((rises == 0) & (pressure[1:] < _ATMOSPHERE)))))
