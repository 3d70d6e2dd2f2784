"""Makes ``python -m qiskit_transinj.cli`` the same as ``transinj``."""

import sys

from qiskit_transinj.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
