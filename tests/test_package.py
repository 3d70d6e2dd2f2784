import subprocess
import sys

import qiskit_transinj as ti


def test_importing_the_package_and_its_plugin_loads_nothing_heavy():
    program = (
        "import sys, qiskit; before = set(sys.modules)\n"
        "import qiskit_transinj.transpiler.plugin\n"
        "qiskit.transpile(qiskit.QuantumCircuit(1))\n"
        "print(*{name.split('.')[0] for name in set(sys.modules) - before})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert "qiskit_transinj" in loaded
    assert not {"numba", "stim", "sympy", "matplotlib", "pymatching"}.intersection(loaded)


def test_every_public_name_loads_and_is_documented():
    assert all(getattr(ti, name).__doc__ for name in ti.__all__)
