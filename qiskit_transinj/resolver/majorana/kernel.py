"""The compiled Majorana scan, eight trajectories at a time.

M is the covariance of the live modes, and B that of the step's modes (a, b, c, d). With outcomes
s and t for the links (p, a) and (q, b), and D = 1 − st M_pq B_ab, a step has probability D/4 and is

    M_ij ← M_ij + st B_ab (M_ip M_jq − M_iq M_jp)/D
    M_ic ← (s M_ip B_ac + t M_iq B_bc)/D, and likewise for d
    M_cd ← (B_cd − st M_pq Pf B)/D

M is held as its lower triangle, row by row.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from qiskit_transinj.compiled import compiled
from qiskit_transinj.resolver.heralded import Bits
from qiskit_transinj.resolver.majorana.lanes import (
    LANES,
    aligned_ones,
    load,
    sign_below,
    splat,
    store,
)
from qiskit_transinj.resolver.majorana.plan import BLOCK_SIZE, ScanPlan
from qiskit_transinj.resolver.states import Floats

_STEPS_PER_LOGARITHM = 32

_inline = njit(inline="always")


@compiled
def scan(
    plan: ScanPlan, blocks: Floats, draws: Floats, trajectories: Bits, results: Floats
) -> None:
    """Fill ``results`` with rows (x, y, z, log probability), one for each trajectory.

    Args:
        plan: The steps.
        blocks: The input states, shape (steps, BLOCK_SIZE, LANES). Row r uses lane r % LANES.
        draws: Empty, to resolve ``trajectories``. Otherwise they are sampled and overwritten,
            from these uniform numbers of shape (⌈rows/LANES⌉, steps, LANES).
        trajectories: Shape (rows, checks).
        results: Shape (rows, 4).
    """
    rows, num_checks = trajectories.shape
    size, steps, sampling = plan.num_slots, plan.steps, len(draws) > 0
    covariance, columns = aligned_ones(size * (size - 1) // 2), aligned_ones(2 * size)
    links, faces = aligned_ones(plan.num_links), aligned_ones(len(plan.face_signs))
    out, logs = aligned_ones(4), np.empty(LANES)
    one, half = splat(1.0), splat(0.5)
    for first in range(0, rows, LANES):
        used = min(LANES, rows - first)
        if not sampling:
            _force_links(plan, trajectories[first : first + used], faces, links)
        for entry in range(len(covariance)):
            store(covariance, entry, splat(0.0))
        for slot in range(0, size, 2):
            _set(covariance, slot, slot + 1, one)
        logs[:] = -num_checks * math.log(2)
        weight = one
        for step in range(len(steps)):
            p, q, link_s, link_t = steps[step, 0], steps[step, 1], steps[step, 2], steps[step, 3]
            bias = _get(covariance, p, q) * load(blocks, step * BLOCK_SIZE)
            s = t = one
            if sampling:
                draw = load(draws, first // LANES * len(steps) + step)
                if link_s >= 0:  # A fair coin, after which the draw is made uniform again.
                    s = sign_below(draw, half)
                    draw = draw + draw + (s - one) * half
                    store(links, link_s, s)
                if link_t >= 0:
                    t = sign_below(draw + draw, one - s * bias)
                    store(links, link_t, t)
            else:
                s = load(links, link_s) if link_s >= 0 else one
                t = load(links, link_t) if link_t >= 0 else one
            denominator = one - s * t * bias
            block, inverse = step * BLOCK_SIZE, one / denominator
            _step(covariance, columns, size, p, q, blocks, block=block, s=s, t=t, inverse=inverse)
            weight = weight * denominator
            if (len(steps) - 1 - step) % _STEPS_PER_LOGARITHM == 0:
                store(out, 3, weight)
                weight = one
                for lane in range(used):
                    logs[lane] += np.log(out[3, lane])
        for face in range(0 if sampling else num_checks, num_checks + 2):
            value = splat(plan.face_signs[face])
            for k in range(plan.face_starts[face], plan.face_starts[face + 1]):
                value = value * load(links, plan.face_links[k])
            store(faces, face, value)
        left, top = load(faces, num_checks), load(faces, num_checks + 1)
        for axis in range(3):
            sign = left if axis == 0 else top if axis == 2 else left * top
            store(out, axis, sign * _get(covariance, plan.readout[axis, 0], plan.readout[axis, 1]))
        for lane in range(used):
            for axis in range(3):
                results[first + lane, axis] = out[axis, lane]
            results[first + lane, 3] = logs[lane]
            for check in range(num_checks if sampling else 0):
                trajectories[first + lane, check] = faces[check, lane] < 0


@_inline
def _force_links(plan: ScanPlan, trajectories: Bits, faces: Floats, links: Floats) -> None:
    for lane in range(len(trajectories)):
        for check in range(trajectories.shape[1]):
            faces[check, lane] = 1.0 - 2.0 * trajectories[lane, check]
    for k in range(len(plan.tree)):
        face, link, parent = plan.tree[k, 0], plan.tree[k, 1], plan.tree[k, 2]
        sign = load(faces, face) * splat(plan.face_signs[face])
        store(links, link, sign)
        store(faces, parent, load(faces, parent) * sign)


@_inline
def _step(
    covariance: Floats, columns: Floats, size: int, p: int, q: int,
    blocks: Floats, block: int, s: Any, t: Any, inverse: Any,
) -> None:  # fmt: skip
    pq = _get(covariance, p, q)
    scale = s * t * load(blocks, block) * inverse
    s_over, t_over = s * inverse, t * inverse
    ac, ad = s_over * load(blocks, block + 1), s_over * load(blocks, block + 2)
    bc, bd = t_over * load(blocks, block + 3), t_over * load(blocks, block + 4)
    for i in range(size):
        if i in (p, q):
            # With zeros here, the update below leaves the new rows and columns as they are.
            store(columns, 2 * i, splat(0.0))
            store(columns, 2 * i + 1, splat(0.0))
            continue
        ip, iq = _get(covariance, i, p), _get(covariance, i, q)
        _set(covariance, i, p, ip * ac + iq * bc)
        _set(covariance, i, q, ip * ad + iq * bd)
        store(columns, 2 * i, ip)
        store(columns, 2 * i + 1, iq)
        ip, iq, row = ip * scale, iq * scale, i * (i - 1) // 2
        for j in range(i):
            value = load(covariance, row + j) + ip * load(columns, 2 * j + 1)
            store(covariance, row + j, value - iq * load(columns, 2 * j))
    cd = load(blocks, block + 5) - s * t * pq * load(blocks, block + 6)
    _set(covariance, p, q, cd * inverse)


@_inline
def _get(covariance: Floats, i: int, j: int) -> Any:
    if i > j:
        return load(covariance, i * (i - 1) // 2 + j)
    return splat(-0.0) - load(covariance, j * (j - 1) // 2 + i)


@_inline
def _set(covariance: Floats, i: int, j: int, value: Any) -> None:
    if i > j:
        store(covariance, i * (i - 1) // 2 + j, value)
    else:
        store(covariance, j * (j - 1) // 2 + i, splat(-0.0) - value)
