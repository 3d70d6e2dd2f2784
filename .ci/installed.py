"""Checks an installed copy: it is typed, and Qiskit finds its plugin."""

from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit_aer import AerSimulator

import qiskit_transinj as ti

package = Path(ti.__file__).parent
assert package.parent.name == "site-packages", package
assert (package / "py.typed").exists()

circuit = QuantumCircuit(1, 1)
circuit.h(0)
circuit.rz(0.9, 0)
circuit.barrier()
circuit.rz(-0.9, 0)
circuit.h(0)
circuit.measure(0, 0)
compiled = transpile(circuit, AerSimulator(), init_method="transinj")
assert compiled.count_ops()["if_else"] > 0
assert ti.run_on_aer(compiled, shots=100, seed=1) == {"0": 100}
print("The plugin works.")
