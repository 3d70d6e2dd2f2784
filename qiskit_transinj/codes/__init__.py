"""Qubits, checks, logical operators and CNOT schedules."""
