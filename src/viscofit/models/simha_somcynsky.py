"""The Simha-Somcynsky equation of state in reduced variables, solved on its liquid branch.

With y = 1 − h, Q = (yV)^−2 and β = 2^(−1/6) y (yV)^(−1/3):

    PV/T = 1/(1 − β) + (2y/T) Q (AQ − B)
    (s/3c) [(s − 1)/s + ln(1 − y)/y] = (β − 1/3)/(1 − β) + (y/6T) Q (2B − 3AQ)

The unknowns are z = ln h and u = (yV)^(−1/3): h stays positive however small it gets, and no root is taken.
Source: Sahin-Dinc, Acta Phys. Pol. A 2023, 144, 180, with A and B as in its Eq. 20.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from viscofit.models.definition import Array

A, B = 1.011, 1.2045
PACKING = 2 ** (-1 / 6)
# A lattice that is emptier than this is a gas.
MOST_HOLES = 0.6
START = (-2.5, 1.015)
LARGEST_STEP = (0.5, 0.03)
_CHUNK = 8192


@dataclass(frozen=True)
class Lattice:
    """Reduced properties, NaN where no liquid solution exists."""

    hole_fraction: Array
    volume: Array
    expansivity: Array
    compressibility: Array


def linearise(z: Any, u: Any, temperature: Any, pressure: Any, stiffness: Any, bonds: Any) -> tuple[Any, ...]:
    """Both equations' residuals, and their derivatives by z and u: (f, g, f_z, f_u, g_z, g_u).

    `stiffness` is s/3c and `bonds` is (s − 1)/s; both are 1 for a polymer. The first equation is multiplied by T and
    so is the second.
    """
    h = np.exp(z)
    y = 1 - h
    over_y, over_u, cube = 1 / y, 1 / u, u * u * u
    q = cube * cube
    repulsion, attraction = A * q * q, B * q
    free = 1 / (1 - PACKING * y * u)
    crowding = PACKING * temperature * free * free
    work = pressure * over_y / cube
    lattice, cell = 2 * (repulsion - attraction), attraction / 3 - repulsion / 2
    entropy = stiffness * temperature
    f = work - temperature * free - y * lattice
    g = entropy * (bonds + z * over_y) - temperature * (free * (2 / 3) - 1) - y * cell
    f_z = h * (work * over_y + crowding * u + lattice)
    f_u = -crowding * y - (3 * work + y * (24 * repulsion - 12 * attraction)) * over_u
    g_z = entropy * over_y * (1 + z * h * over_y) + h * (crowding * u * (2 / 3) + cell)
    g_u = y * ((6 * repulsion - 2 * attraction) * over_u - crowding * (2 / 3))
    return f, g, f_z, f_u, g_z, g_u


def _newton(z: Array, u: Array, *conditions: Array) -> Array:
    """Improve z and u in place, and tell which states converged. Those that have settled are set aside."""
    converged = np.zeros(len(z), bool)
    active = np.arange(len(z))
    z_now, u_now = z, u
    for left in reversed(range(80)):
        f, g, f_z, f_u, g_z, g_u = linearise(z_now, u_now, *conditions)
        determinant = f_z * g_u - f_u * g_z
        dz, du = (f_u * g - g_u * f) / determinant, (g_z * f - f_z * g) / determinant
        size = np.maximum(np.abs(dz) / (LARGEST_STEP[0] * np.maximum(1, -0.3 * z_now)), np.abs(du) / LARGEST_STEP[1])
        damping = 1 / np.maximum(size, 1)
        z_now, u_now = np.minimum(z_now + damping * dz, -0.3), u_now + damping * du
        moving = size > 3e-7  # Convergence is quadratic: a step this small leaves rounding error.
        if 2 * np.count_nonzero(moving) <= len(moving) or not left:
            z[active], u[active], converged[active] = z_now, u_now, size <= 3e-7
            active, z_now, u_now = active[moving], z_now[moving], u_now[moving]
            conditions = tuple(values[moving] for values in conditions)
            if not len(active):
                break
    return converged


def _solve_chunk(temperature: Array, pressure: Array, stiffness: Array, bonds: Array) -> tuple[Array, ...]:
    z, u = np.full(len(temperature), START[0]), np.full(len(temperature), START[1])
    converged = _newton(z, u, temperature, pressure, stiffness, bonds)
    _, _, f_z, f_u, g_z, g_u = linearise(z, u, temperature, pressure, stiffness, bonds)
    h = np.exp(z)
    y = 1 - h
    volume = 1 / (y * u * u * u)
    free = 1 / (1 - PACKING * y * u)
    determinant = f_z * g_u - f_u * g_z
    # How ln V answers a change in f and in g, by the implicit function theorem.
    by_f = -(h / y * g_u + 3 / u * g_z) / determinant
    by_g = (h / y * f_u + 3 / u * f_z) / determinant
    expansivity = -free * by_f + (stiffness * (bonds + z / y) - (free * (2 / 3) - 1)) * by_g
    compressibility = -volume * by_f
    liquid = converged & (determinant > 0) & (compressibility > 0) & (h < MOST_HOLES) & (temperature > 0) & (free > 0)
    return tuple(np.where(liquid, values, np.nan) for values in (h, volume, expansivity, compressibility))


def solve_lattice(temperature: Any, pressure: Any, stiffness: Any = 1.0, bonds: Any = 1.0) -> Lattice:
    """The liquid at a reduced temperature and pressure. The defaults describe a polymer.

    >>> liquid = solve_lattice(0.04, 0.0)
    >>> round(float(liquid.volume), 6), round(float(liquid.hole_fraction), 6)
    (1.091803, 0.123437)
    """
    arrays = np.broadcast_arrays(*(np.asarray(value, float) for value in (temperature, pressure, stiffness, bonds)))
    flat = [array.reshape(-1) for array in arrays]
    solved = np.empty((4, len(flat[0])))
    with np.errstate(all="ignore"):
        for start in range(0, solved.shape[1], _CHUNK):
            solved[:, start : start + _CHUNK] = _solve_chunk(*(array[start : start + _CHUNK] for array in flat))
    return Lattice(*solved.reshape(4, *arrays[0].shape))
