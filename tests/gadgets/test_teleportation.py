import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import RXGate, RZGate, SdgGate, SGate, TGate, ZGate
from qiskit.quantum_info import DensityMatrix

import qiskit_transinj as ti
from qiskit_transinj.gadgets.ladder import climb, split_angle
from tests.oracles import final_states

DATA = ti.bloch_state(1.1, 0.6)


def outcomes(gadget):
    circuit = QuantumCircuit(2, 1)
    circuit.u(1.1, 0.6, 0, 0)
    states, memory = final_states(circuit.compose(gadget), [0], 24)
    assert set(memory) == {"0", "1"}
    return zip(states, map(int, memory), strict=True)


@pytest.mark.parametrize(("gadget", "gate"), [(ti.rz_gadget, RZGate), (ti.rx_gadget, RXGate)])
def test_the_outcome_gives_the_sign(gadget, gate):
    for state, outcome in outcomes(gadget(0.37)):
        assert state == DensityMatrix(DATA.evolve(gate(0.37 * (-1) ** outcome)))


@pytest.mark.parametrize(
    ("fault", "errors"),
    [("z", [ZGate(), ZGate()]), ("x", [SdgGate(), SGate()]), ("y", [SGate(), SdgGate()])],
)
def test_what_a_fault_on_the_magic_state_does_to_the_t_gadget(fault, errors):
    # Y = iXZ leaves the error of X times Z. Every error is diagonal, so none is a logical Y.
    gadget = QuantumCircuit(2, 1)
    gadget.h(1)
    gadget.t(1)
    getattr(gadget, fault)(1)
    gadget.compose(ti.rz_gadget(), inplace=True)
    with gadget.if_test((0, 1)):
        gadget.s(0)
    for state, outcome in outcomes(gadget):
        assert state == DensityMatrix(DATA.evolve(TGate()).evolve(errors[outcome]))


@pytest.mark.parametrize(
    ("angle", "length"),
    [(math.pi / 2, 0), (-7 * math.pi / 4, 1), (3 * math.pi / 64, 5), (101 * math.pi / 8, 2)],
)
def test_a_ladder_ends_at_the_first_clifford_angle(angle, length):
    rungs = zip(range(40), climb(np.array([split_angle(angle)[1]])), strict=False)
    assert sum(bool(rests[0]) for _, (_, rests) in rungs) == length


@pytest.mark.parametrize("angle", [1e-300, -1e-17, math.pi / 2 + 1e-12])
def test_nothing_is_rounded_to_a_clifford_angle(angle):
    assert split_angle(angle)[1] == pytest.approx(math.remainder(angle, math.pi / 2), abs=0)
