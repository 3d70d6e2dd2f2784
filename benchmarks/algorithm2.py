"""Algorithm 2 of Gavriel et al., with each loop as an array operation on packed bit strings."""

import itertools

import numpy as np

from qiskit_transinj.codes.gf2 import to_mask
from qiskit_transinj.resolver.states import bloch_vectors


def resolve(code, amplitudes, trajectory):
    """Return the heralded Bloch vector of the same state on each qubit of a surface code."""
    strings, seen = np.zeros(1, dtype=np.uint32), set()
    products, signs = np.zeros(1, dtype=np.uint32), np.ones(1, dtype=np.int8)
    for check, bit in zip(code.checks, trajectory, strict=True):
        mask = np.uint32(to_mask(check.qubits))
        if check.basis == "X":
            products = np.concatenate([products, products ^ mask])
            signs = np.concatenate([signs, -signs if bit else signs])
            continue
        # Set this check's unseen qubits in every way that gives it its measured parity.
        unseen = set(check.qubits) - seen
        subsets = (s for k in range(len(unseen) + 1) for s in itertools.combinations(unseen, k))
        strings = (strings[:, None] | np.array(list(map(to_mask, subsets)), np.uint32)).ravel()
        strings = strings[np.bitwise_count(strings & mask) % 2 == bit]
        seen |= unseen

    # Project each string through every product of X checks, and collect the signed terms that
    # land on the first string of each logical value, or on its image under X_L.
    logical_x, logical_z = (np.uint32(to_mask(logical.qubits)) for logical in code.logicals)
    zero = strings[np.bitwise_count(strings & logical_z) % 2 == 0][0]
    weights = np.bitwise_count(strings).astype(int)
    terms = amplitudes[0] ** (code.num_qubits - weights) * amplitudes[1] ** weights
    totals = np.zeros(2, dtype=complex)
    for start in range(0, len(strings), 32):  # Blocks that stay in the cache.
        images = (strings[start : start + 32, None] ^ products).ravel()
        for value, word in enumerate([zero, zero ^ logical_x]):
            rows, columns = np.divmod(np.flatnonzero(images == word), len(products))
            totals[value] += terms[start + rows] @ signs[columns]
    return bloch_vectors(totals)
