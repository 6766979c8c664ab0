"""The response of flat layers to a buried moment tensor, summed over wavenumber.

Time goes as exp(iωt) and z is down. U, V and W are the vertical, the in-line and the transverse
displacement of one cylindrical harmonic, and P, S and T their tractions on a level plane (Kennett, 1983).

By reciprocity, the motion of the surface for a source at depth follows from the field that a unit traction
on the surface sets up at that depth. One reflection recursion therefore serves every source depth.

The two P-SV waves are P and P + SV rather than P and SV, which become parallel near the static limit and
would cost a shallow source most of its digits.
"""

import math

import numpy as np

from kgtcat.seismo.arrays import ComplexArray, FloatArray, IntArray
from kgtcat.seismo.compiled import kernel

Matrix = tuple[complex, complex, complex, complex]  # 2 × 2, by rows

# The Bessel order of each integrand, in the order in which `store_integrands` writes them.
BESSEL_ORDERS = (0, 1, 0, 1, 1, 0, 2, 2, 1, 3)
# A wavenumber is faded out as its S wave decays by this many e-foldings from the source to the surface.
FADE_START, FADE_END = 8.0, 12.0
# Layers that lie this many e-foldings below the deepest source send nothing back.
UNSEEN_DECAY = 6.0
BLOCK = 128  # Wavenumbers whose integrands stay in the processor's cache.

# Columns of the per-layer table. A matrix takes four, and its SH counterpart the next one.
NU, GAMMA, EVEN, ODD, REFLECTION, TRANSMISSION, CROSSING, DOWNGOING, COLUMNS = 0, 1, 2, 6, 11, 16, 21, 26, 31


@kernel
def reciprocal(z: complex) -> complex:
    scale = 1.0 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@kernel
def decaying_root(z: complex) -> complex:
    """The square root with a positive real part, without the library's slow guards against overflow."""
    larger = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)))
    smaller = 0.5 * z.imag / larger
    if z.real >= 0.0:
        return complex(larger, smaller)
    return complex(abs(smaller), math.copysign(larger, z.imag))


@kernel
def phase_factor(vertical_wavenumber: complex, path_km: float) -> complex:
    size, angle = math.exp(-vertical_wavenumber.real * path_km), vertical_wavenumber.imag * path_km
    return complex(size * math.cos(angle), -size * math.sin(angle))


@kernel
def product(a: Matrix, b: Matrix) -> Matrix:
    return (
        a[0] * b[0] + a[1] * b[2],
        a[0] * b[1] + a[1] * b[3],
        a[2] * b[0] + a[3] * b[2],
        a[2] * b[1] + a[3] * b[3],
    )


@kernel
def inverse(a: Matrix) -> Matrix:
    scale = reciprocal(a[0] * a[3] - a[1] * a[2])
    return a[3] * scale, -a[1] * scale, -a[2] * scale, a[0] * scale


@kernel
def sum_and_difference(a: Matrix, b: Matrix) -> tuple[Matrix, Matrix]:
    return (
        (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]),
        (a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]),
    )


@kernel
def read(table: ComplexArray, layer: int, column: int) -> Matrix:
    return table[layer, column], table[layer, column + 1], table[layer, column + 2], table[layer, column + 3]


@kernel
def write(table: ComplexArray, layer: int, column: int, matrix: Matrix, sh: complex) -> None:
    table[layer, column], table[layer, column + 1] = matrix[0], matrix[1]
    table[layer, column + 2], table[layer, column + 3] = matrix[2], matrix[3]
    table[layer, column + 4] = sh


@kernel
def crossing(table: ComplexArray, layer: int, path_km: float) -> Matrix:
    """What a vertical path does to the amplitudes of P and P + SV; the last entry also serves SH."""
    p_wave, s_wave = phase_factor(table[layer, NU], path_km), phase_factor(table[layer, GAMMA], path_km)
    return p_wave, p_wave - s_wave, 0j, s_wave


@kernel
def describe_waves(table: ComplexArray, layer: int, k: float, medium: ComplexArray) -> None:
    """(V, P) = EVEN (down + up) and (U, S) = ODD (down − up). For SH, W and T take their places."""
    rigidity, kp2, ks2 = medium[layer, 0], medium[layer, 2], medium[layer, 3]
    nu, gamma = decaying_root(k * k - kp2), decaying_root(k * k - ks2)
    k_less_nu, k_less_gamma = kp2 * reciprocal(k + nu), ks2 * reciprocal(k + gamma)
    even = (k + 0j, k_less_gamma, rigidity * (2 * k * k - ks2), rigidity * k_less_gamma * k_less_gamma)
    odd = (-nu, k_less_nu, -2 * k * rigidity * nu, rigidity * (2 * k * k_less_nu - ks2))
    table[layer, NU], table[layer, GAMMA] = nu, gamma
    write(table, layer, EVEN, even, 0j)
    write(table, layer, ODD, odd, -rigidity * gamma)


@kernel
def reflect_upwards(table: ComplexArray, deepest: int, tops_km: FloatArray) -> None:
    """Find what the stack reflects at the base of each layer, then the waves that leave the surface."""
    identity, nothing = (1 + 0j, 0j, 0j, 1 + 0j), (0j, 0j, 0j, 0j)
    reflection, reflection_sh = nothing, 0j
    for layer in range(deepest, -1, -1):
        plus, minus = sum_and_difference(identity, reflection)
        even, odd = product(read(table, layer, EVEN), plus), product(read(table, layer, ODD), minus)
        even_sh, odd_sh = 1 + reflection_sh, table[layer, ODD + 4] * (1 - reflection_sh)
        if layer == 0:
            # The columns answer a unit normal and a unit shear traction.
            write(table, 0, DOWNGOING, inverse((even[2], even[3], odd[2], odd[3])), reciprocal(odd_sh))
            return
        above = layer - 1
        down, up = sum_and_difference(
            product(inverse(read(table, above, EVEN)), even), product(inverse(read(table, above, ODD)), odd)
        )
        odd_sh *= reciprocal(table[above, ODD + 4])
        half, half_sh = inverse(down), reciprocal(even_sh + odd_sh)
        base, base_sh = product(up, half), (even_sh - odd_sh) * half_sh
        across = crossing(table, above, tops_km[layer] - tops_km[above])
        write(table, above, TRANSMISSION, sum_and_difference(half, half)[0], 2 * half_sh)
        write(table, above, REFLECTION, base, base_sh)
        write(table, above, CROSSING, across, across[3])
        reflection, reflection_sh = product(across, product(base, across)), base_sh * across[3] * across[3]


@kernel
def transmit_downwards(table: ComplexArray, last: int, deepest: int) -> None:
    """Carry the downgoing waves to each layer's top; REFLECTION becomes the upgoing waves at its base."""
    for layer in range(min(last + 1, deepest)):
        at_base = product(read(table, layer, CROSSING), read(table, layer, DOWNGOING))
        at_base_sh = table[layer, CROSSING + 4] * table[layer, DOWNGOING + 4]
        below = product(read(table, layer, TRANSMISSION), at_base)
        write(table, layer + 1, DOWNGOING, below, table[layer, TRANSMISSION + 4] * at_base_sh)
        upgoing = product(read(table, layer, REFLECTION), at_base)
        write(table, layer, REFLECTION, upgoing, table[layer, REFLECTION + 4] * at_base_sh)


@kernel
def field_at(
    table: ComplexArray, layer: int, deepest: int, depth_km: float, tops_km: FloatArray
) -> tuple[Matrix, Matrix, complex, complex]:
    """(V, P), (U, S), W and T at a depth, for unit tractions on the surface."""
    from_top = crossing(table, layer, depth_km - tops_km[layer])
    down, down_sh = (
        product(from_top, read(table, layer, DOWNGOING)),
        from_top[3] * table[layer, DOWNGOING + 4],
    )
    up, up_sh = (0j, 0j, 0j, 0j), 0j
    if layer < deepest:
        from_base = crossing(table, layer, tops_km[layer + 1] - depth_km)
        up, up_sh = (
            product(from_base, read(table, layer, REFLECTION)),
            from_base[3] * table[layer, REFLECTION + 4],
        )
    plus, minus = sum_and_difference(down, up)
    even, odd = product(read(table, layer, EVEN), plus), product(read(table, layer, ODD), minus)
    return even, odd, down_sh + up_sh, table[layer, ODD + 4] * (down_sh - up_sh)


@kernel
def store_integrands(
    integrands: FloatArray,
    source: int,
    slot: int,
    field: tuple[Matrix, Matrix, complex, complex],
    k: float,
    weight: float,
    rigidity: complex,
    p_modulus: complex,
) -> None:
    """Pair the field with the jumps in displacement and traction that each elementary source makes."""
    even, odd, w, t = field
    per_rigidity, per_modulus = reciprocal(rigidity), reciprocal(p_modulus)
    lame_ratio = 1 - 2 * rigidity * per_modulus
    # Mzz alone, and Mxx = Myy alone, on the vertical and on the in-line component.
    level_u, level_v = k * even[0], k * even[1]
    upright_u = -even[2] * per_modulus - lame_ratio * level_u
    upright_v = -even[3] * per_modulus - lame_ratio * level_v
    dip_v, dip_w = odd[3] * per_rigidity, t * per_rigidity
    values = (
        level_u - 2 * upright_u,  # ZDD
        level_v - 2 * upright_v,  # RDD
        -(upright_u + level_u),  # ZEX
        -(upright_v + level_v),  # REX
        odd[2] * per_rigidity,  # ZDS
        -0.5 * (dip_v + dip_w),  # RDS and TDS, on J0
        0.5 * (dip_v - dip_w),  # and on J2
        level_u,  # ZSS
        -0.5 * (level_v + k * w),  # RSS and TSS, on J1
        0.5 * (level_v - k * w),  # and on J3
    )
    for term in range(10):
        integrands[source, term, 0, slot] = weight * values[term].real
        integrands[source, term, 1, slot] = weight * values[term].imag


@kernel
def fade(decay: float) -> float:
    """A smooth end to the sum: a sharp one would ring at far stations."""
    left = min(1.0, (FADE_END - decay) / (FADE_END - FADE_START))
    return left * left * left * (10 - 15 * left + 6 * left * left)


@kernel
def describe_reach(
    table: ComplexArray,
    k: float,
    medium: ComplexArray,
    tops_km: FloatArray,
    depths_km: FloatArray,
    layers: IntArray,
    decays: FloatArray,
) -> tuple[int, int]:
    """Describe the layers that matter at this wavenumber; give the sources in reach and the last layer."""
    reached, at_top, layer = 0, 0.0, 0
    while True:
        describe_waves(table, layer, k, medium)
        rate = table[layer, GAMMA].real
        while reached < len(depths_km) and layers[reached] == layer:
            decays[reached] = at_top + rate * (depths_km[reached] - tops_km[layer])
            if decays[reached] >= FADE_END:
                break
            reached += 1
        if layer == len(tops_km) - 1:
            return reached, layer
        at_top += rate * (tops_km[layer + 1] - tops_km[layer])
        all_found = reached == len(depths_km) or at_top >= FADE_END
        if all_found and (reached == 0 or at_top > decays[reached - 1] + UNSEEN_DECAY):
            return reached, layer
        layer += 1


@kernel
def add_bessel_sums(sums: ComplexArray, integrands: FloatArray, bessels: FloatArray, n_sources: int) -> None:
    for source in range(n_sources):
        for term in range(10):
            order = BESSEL_ORDERS[term]
            for station in range(bessels.shape[1]):
                real, imaginary = 0.0, 0.0
                for slot in range(BLOCK):
                    real += integrands[source, term, 0, slot] * bessels[order, station, slot]
                    imaginary += integrands[source, term, 1, slot] * bessels[order, station, slot]
                sums[source, station, term] += complex(real, imaginary)


@kernel
def sum_wavenumbers(
    medium: ComplexArray,
    tops_km: FloatArray,
    depths_km: FloatArray,
    layers: IntArray,
    step: float,
    bessels: FloatArray,
    sums: ComplexArray,
) -> None:
    """Add up one frequency into `sums[source, station, term]`.

    `medium[layer]` holds rigidity, P modulus and the squared P and S wavenumbers. The sources are sorted by
    depth and lie in `layers`. `bessels[block, order, station, slot]` is tabulated every `step` rad/km from 0.
    """
    table = np.zeros((len(tops_km), COLUMNS), np.complex128)
    integrands = np.zeros((len(depths_km), 10, 2, BLOCK))
    decays = np.zeros(len(depths_km))
    for block in range(len(bessels)):
        integrands.fill(0.0)
        most_reached = 0
        for slot in range(BLOCK):
            k = (block * BLOCK + slot) * step
            reached, deepest = describe_reach(table, k, medium, tops_km, depths_km, layers, decays)
            if reached == 0:
                break
            most_reached = max(most_reached, reached)
            reflect_upwards(table, deepest, tops_km)
            transmit_downwards(table, layers[reached - 1], deepest)
            # The weight at k = 0 is Euler and Maclaurin's end correction, which cancels a false plane wave.
            weight = step * (k if k > 0 else step / 12) / (2 * math.pi)
            for source in range(reached):
                layer = layers[source]
                field = field_at(table, layer, deepest, depths_km[source], tops_km)
                faded = weight * fade(decays[source])
                store_integrands(
                    integrands, source, slot, field, k, faded, medium[layer, 0], medium[layer, 1]
                )
        if most_reached == 0:
            return
        add_bessel_sums(sums, integrands, bessels[block], most_reached)
