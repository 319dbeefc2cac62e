"""The elements of two 2.5 Ah cells: Yu et al. 2018, Energies 11(9), 2305, eqs. 13 to 35.

Each is a function of the SOC `s` and the C-rate `c`, measured at 0.05 to 0.5 C and at 21 °C.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy import exp

from .._compile import Floats

CELL_AH = 2.5


class Elements(NamedTuple):
    r0_ohm: Floats
    r_short_ohm: Floats
    c_short_f: Floats
    r_long_ohm: Floats
    c_long_f: Floats


class Equations(NamedTuple):
    ocv_v: Callable[[Floats], Floats]
    charge_efficiency: Callable[[Floats, Floats], Floats]
    charge: Callable[[Floats, Floats], Elements]
    discharge: Callable[[Floats, Floats], Elements]


def polynomial(coefficients: Sequence[float], x: Floats) -> Floats:
    """The highest power comes first, as in the papers."""
    return np.asarray(np.polyval(coefficients, x), float)


def _vrla_ocv_v(s: Floats) -> Floats:
    return polynomial([0.2428, 1.935, 0.09876], s) / (s + 0.05336)


def _vrla_efficiency(s: Floats, c: Floats) -> Floats:
    return 0.977 * (1.0 - exp(5.466 * (s - 1.0) / (5.569e-3 * c / 0.2 + 0.03745)))


def _vrla_charge(s: Floats, c: Floats) -> Elements:
    d = c - 0.2
    return Elements(
        0.03782 * exp(1.301 * s) + 4.226e-6 * exp(12.64 * s),
        4.246e-13 * exp(29.05 * s) + 0.03787 * exp(1.467 * s),
        polynomial([-2666, 4113, -1558, -112.6, 229.3], s),
        polynomial([4.952, -7.819, 4.168, -0.8406, 0.1783], s)
        * (9.8198e-4 * exp(-48.992 * d) + 0.67172 * exp(-5.6015 * d) + 0.3273)
        * polynomial([-2.191, 2.62, -1.006, 1.12], s),
        polynomial([-8768, -1.961e4, -1.512e4, 0], s - 1.0)
        * polynomial([11.66, -4.366, 2.43, 1], d),
    )


def _vrla_discharge(s: Floats, c: Floats) -> Elements:
    """The paper misplaces the brackets of eqs. 21 and 23. Each is a product of three factors."""
    d = c - 0.2
    return Elements(
        polynomial([0.01226, 0.007354, 0.02339, 0.003575], s)
        / (s + 0.03138)
        * polynomial([-78.342, 25, 4.6032, -2.1016, 1], d)
        * (0.4411 * exp(-16.19 * s) + 0.9853 * exp(0.01733 * s)),
        polynomial([0.01341, 5.996e-4, 0.02, 6.888e-4], s)
        / (s + 0.01043)
        * (668.19 * exp(-0.0011936 * d) + 0.15861 * exp(-14.305 * d) - 667.3473)
        * (1.003 * exp(0.01652 * s) + 0.3767 * exp(-20.89 * s)),
        polynomial([-1116, 2320, -1640, 458.5, 49.67], s)
        * polynomial([-3.3295, 2.7116, 1], d)
        * (0.9504 * exp(0.0464 * s) + 0.3536 * exp(-609.2 * s)),
        polynomial([0.1373, -0.1344, 0.04953, 0.01366, 0.003415], s)
        / (s + 0.01673)
        * (0.13707 * exp(-16.624 * d) - 1.021 * exp(0.91595 * d) + 1.8839)
        * (0.9371 * exp(0.05663 * s) + 0.421 * exp(-13.09 * s)),
        polynomial([-6879, 1.73e4, -1.877e4, 8425, 492.4], s)
        * (3.8298 * d + 1.0)
        * (0.5753 * exp(-674 * s) + 0.8458 * exp(0.2202 * s)),
    )


def _fourier(angle: Floats, cosines: Sequence[float], sines: Sequence[float]) -> Floats:
    total = np.zeros_like(angle)
    for order, (cosine, sine) in enumerate(zip(cosines, sines, strict=True), start=1):
        total += cosine * np.cos(order * angle) + sine * np.sin(order * angle)
    return total


def _lfp_ocv_v(s: Floats) -> Floats:
    return 3.307 * exp(-0.004117 / (s + 0.01772)) + exp(138.7 * (s - 1.013)) + 0.05098 * s


def _lfp_efficiency(s: Floats, c: Floats) -> Floats:
    return np.ones_like(s)


def _lfp_charge(s: Floats, c: Floats) -> Elements:
    """Eq. 28 prints its constant as 0.9515, which would make one ohm. A tenth of it fits."""
    r_waves = _fourier(4.494 * s, [0.05887, -0.01243, -0.02577], [-0.06694, -0.04918, -0.01927])
    return Elements(
        polynomial([0.0334, -0.06141, 0.03985, -0.01104, 0.04918], s),
        (0.01036 * exp(0.295 * s) + 3.829e-6 * exp(8.363 * s))
        * polynomial([0.2304, -0.775, 1.1458], c)
        * polynomial([-0.2068, 0.1532, 1.011], s),
        1451 * exp(-0.3283 * s) - 9.562e-8 * exp(22.43 * s),
        (0.09515 + r_waves)
        * (7.677 * exp(-28.9 * c) + 1.7054 * exp(-2.789 * c))
        * (-0.1976 * s + 1.169),
        (1.672e4 + _fourier(4.76 * s, [7346, 3910, 1356], [6107, 859.6, -4264]))
        * polynomial([-1.272, 2.346, 0.5817], c)
        * polynomial([-0.08145, 0.06667, 0.9769], s),
    )


def _lfp_discharge(s: Floats, c: Floats) -> Elements:
    return Elements(
        polynomial([0.04153, -0.09593, 0.07794, -0.0273, 0.05125], s),
        polynomial([-0.0325, 0.06854, -0.04985, 0.02432], s)
        * (1.084 * exp(-0.534 * c) + 0.4643 * exp(-14.45 * c))
        * polynomial([0.03161, -0.07195, 1.032], s),
        909 * exp(0.4785 * s) - 764.6 * exp(-7.692 * s),
        polynomial([219.3, -1031, 1986, -2021, 1167, -381, 65.8, -5.111, 0.1754], s)
        * (1.307 * exp(-1.872 * c) + 6.3160 * exp(-20.67 * c))
        * (0.04198 * s + 0.9656),
        (1.22e4 + _fourier(5.522 * s, [-2988, -1326, -5139], [-2455, -3567, -1171]))
        * polynomial([-2.322, 2.473, 0.5983], c),
    )


EQUATIONS = {
    "lfp": Equations(_lfp_ocv_v, _lfp_efficiency, _lfp_charge, _lfp_discharge),
    "vrla": Equations(_vrla_ocv_v, _vrla_efficiency, _vrla_charge, _vrla_discharge),
}
