"""Text that travels with a gate through QPY.

QPY gives a subclass of ``Gate`` back as a plain one, and drops its definition's name and metadata.
But it keeps labels of up to 65,535 bytes, so the text is cut into those of gates that do nothing.
"""

from contextlib import suppress
from typing import Any, ClassVar, Self

from qiskit.circuit import Gate, Operation, QuantumCircuit
from qiskit.circuit.library import IGate

_MARK, _PIECE = "recipe:", 60_000


class RecipeGate(Gate):
    """A one-qubit gate whose definition is a standard gate, and the text of its recipes.

    The definition is made anew each time. Inside control flow Qiskit rebinds a cached one only
    once, so that it would keep the first angle that the circuit was ever bound to.
    """

    _NAME: ClassVar[str]

    @classmethod
    def from_operation(cls, operation: Operation) -> Self | None:
        """Return ``operation`` as a gate of this class, or ``None`` if it carries no recipes.

        QPY gives such a gate back as a plain ``Gate``. This undoes that.
        """
        if isinstance(operation, cls):
            return operation
        text = _attached_text(operation, cls._NAME)
        return cls(operation.params[0], cls._recipes(text)) if text else None

    @property
    def definition(self) -> QuantumCircuit:
        """The standard gate, followed by the labels that hold the recipes."""
        if (given := super().definition) is not None:
            return given
        definition = QuantumCircuit(1, name=self.name)
        definition.append(self._standard(), [0], copy=False)
        with suppress(ValueError):  # A rule that is a Python function cannot be stored.
            attach_text(definition, self._text())
        return definition

    @definition.setter
    def definition(self, circuit: QuantumCircuit | None) -> None:
        Gate.definition.fset(self, circuit)

    def _standard(self) -> Gate:
        raise NotImplementedError

    def _text(self) -> str:
        raise NotImplementedError

    @staticmethod
    def _recipes(text: str) -> Any:
        raise NotImplementedError


def attach_text(definition: QuantumCircuit, text: str) -> None:
    """Append ASCII ``text`` to the definition of a one-qubit gate."""
    for start in range(0, len(text), _PIECE):
        definition.append(IGate(label=_MARK + text[start : start + _PIECE]), [0], copy=False)


def _attached_text(operation: Operation, name: str) -> str:
    """Return the text of a gate with this name and one angle, or "" for any other operation."""
    if not operation.name.startswith(name) or getattr(operation, "definition", None) is None:
        return ""
    if operation.num_qubits != 1 or len(operation.params) != 1:
        return ""
    labels = (instruction.label or "" for instruction in operation.definition.data)
    return "".join(label.removeprefix(_MARK) for label in labels if label.startswith(_MARK))
