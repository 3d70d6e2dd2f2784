// Two qubits, one T gate and two arbitrary rotations.
OPENQASM 2.0;
include "qelib1.inc";
qreg q[2];
creg c[2];
h q[0];
rz(0.9) q[0];
h q[0];
cx q[0], q[1];
ry(-0.6) q[1];
t q[1];
measure q -> c;
