"""The distance-3 colour code (the Steane code) on 13 neighbouring sites.

Digits are the data qubits, numbered as in ``steane_code``. Letters are ancillas::

            3
            f           a and b measure the checks on 0 2 4 6,
          5 e 4         c and d those on 1 2 5 6,
          c 6 a         e and f those on 3 4 5 6.
        1 d 2 b 0

Below, a word such as ``4a`` is a CNOT from 4 to a, and each string is a layer. The encoder came
from a search for the fewest layers and gates on these sites.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from qiskit.circuit import Gate, Qubit

from qiskit_transinj.factories.cultivation.grid import Site
from qiskit_transinj.injection.stages.rounds import fresh_clbits
from qiskit_transinj.surgery.recorder import Recorder

_PICTURE = ["  3", "  f", " 5e4", " c6a", "1d2b0"]
# The bottom row is the diagonal of the patch that the state escapes to.
SITES: dict[str, Site] = {
    name: (row - len(_PICTURE) + 1, column)
    for row, line in enumerate(_PICTURE)
    for column, name in enumerate(line)
    if name != " "
}
DATA, X_ANCILLAS, Z_ANCILLAS = "0123456", "bdf", "ace"
PLAQUETTES = ["0246", "1256", "3456"]

_SEED, _ENCODER_ZEROS = "6", "5abdf"
_ENCODER = ["4a 26 0b cd ef", "6e 2b 1d 3f c5", "2d ab c6 ef", "a6 b0 f3", "62 4a 5c d1"]

_BELL_PAIRS = "ba dc fe"
_Z_VISITS = ["6a 5c 4e 2b 1d 3f", "6c 4a 5e 2d 0b", "6e"]
_X_VISITS = ["a6 c5 e4 b2 d1 f3", "c6 a4 e5 d2 b0", "e6"]

# The fold turns X on all data, and on every ancilla but the flags a and c, into X on the root.
# "e6" changes no operator. Without it, one fault in "62" would leave ZZ on the data unseen.
_ROOT, _FLAGS = "6", "ac"
_FOLD = ["4a b0 e5 f3 d1 6c", "ba dc e4", "2b ef", "2d 6e", "e6", "62"]


@dataclass(frozen=True)
class ColourCode:
    """Appends the steps of cultivation to the circuit of ``recorder``.

    Attributes:
        recorder: The circuit, and the clbit that discards an attempt.
        at: The qubit at each site.
    """

    recorder: Recorder
    at: Mapping[Site, Qubit]

    def qubits(self, names: Iterable[str]) -> tuple[Qubit, ...]:
        """Return the qubits with these names in the picture."""
        return tuple(self.at[SITES[name]] for name in names)

    def inject(self, turn: Gate) -> None:
        """Encode ``turn``|+⟩. One fault can spoil it."""
        self._prepare(SITES, zeros=_ENCODER_ZEROS)
        self.recorder.circuit.append(turn, self.qubits(_SEED))
        self._cnots(_ENCODER)

    def round(self, grafts: Sequence[tuple[str, Qubit]] = ()) -> None:
        """Measure all six checks at once, and discard unless each is +1.

        A Bell pair takes a plaquette's Z parity into its ZZ, and the X parity into its XX (Gidney
        and Jones, arXiv:2312.08813). A fault that spreads from the pair also flips one of the two.

        Args:
            grafts: Ancillas, each with one more qubit for its X check.
        """
        self._prepare(X_ANCILLAS + Z_ANCILLAS, zeros=Z_ANCILLAS)
        self._cnots([_BELL_PAIRS, *_Z_VISITS, *_X_VISITS])
        for ancilla, qubit in grafts:
            self.recorder.circuit.cx(*self.qubits(ancilla), qubit)
        self._cnots([_BELL_PAIRS])
        self._require(X_ANCILLAS + Z_ANCILLAS, zeros=Z_ANCILLAS)

    def double_check(self, turn: Gate) -> None:
        """Measure ``turn``† X ``turn`` on all data twice, and discard unless it is +1.

        With T that is the logical (X + Y)/√2. The operator is folded onto the root, which is
        measured and prepared again. If that reading was false, the ancillas show it once all is
        unfolded. An X fault that spreads to several data qubits also reaches a flag. One
        that spreads along the logical line 0 1 2 reaches both: with a Z beside it, T† would turn it
        into a logical error, though S† would not.
        """
        circuit, ancillas = self.recorder.circuit, X_ANCILLAS + Z_ANCILLAS
        self._prepare(ancillas, zeros=_FLAGS)
        circuit.append(turn, [self.qubits(DATA)])
        self._cnots(_FOLD)
        self._require(_ROOT)
        self._prepare(_ROOT)
        self._cnots(_FOLD[::-1])
        circuit.append(turn.inverse(), [self.qubits(DATA)])
        self._require(ancillas, zeros=_FLAGS)

    def _cnots(self, layers: Sequence[str]) -> None:
        for pair in " ".join(layers).split():
            self.recorder.circuit.cx(*self.qubits(pair))

    def _prepare(self, names: Iterable[str], zeros: str = "") -> None:
        """Put these qubits in |+⟩, but ``zeros`` in |0⟩."""
        for name in names:
            self.recorder.prepare("Z" if name in zeros else "X", self.qubits(name))

    def _require(self, names: str, zeros: str = "") -> None:
        """Discard unless these qubits are as ``_prepare`` leaves them."""
        for name in names:
            clbits = fresh_clbits(self.recorder.circuit, 1)
            self.recorder.measure("Z" if name in zeros else "X", self.qubits(name), clbits)
            self.recorder.detect(clbits)
