"""Measures the tables of logical errors that come with the package, and writes them into it.

    python examples/rates.py

Run it after any change to the surgery circuits, the noise or the decoder.
"""

from concurrent.futures import ProcessPoolExecutor

from qiskit_transinj.rates.counts import count_errors
from qiskit_transinj.rates.store import SHIPPED, TABLES, write_table


def measure(path):
    """Write one table."""
    counts = count_errors(TABLES[path], SHIPPED, progress=path == min(TABLES))
    write_table(path, counts.dtype.names, counts.tolist())


if __name__ == "__main__":
    with ProcessPoolExecutor(len(TABLES)) as pool:
        list(pool.map(measure, TABLES))
