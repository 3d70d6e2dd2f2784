"""Whether a level can write a program, found before anything is written."""

from qiskit_transinj.costs.clifford_t import synthesis_for
from qiskit_transinj.costs.options import Options
from qiskit_transinj.gadgets.ladder import T_ANGLE
from qiskit_transinj.gadgets.synthesis import Synthesis
from qiskit_transinj.reduction.program import Program, Rotation

MAX_WRITTEN = 10**7
# A rung's block takes about as much memory as this many instructions.
_PER_BLOCK = 15
# A T gate of a sequence is two rungs, of which one is a block, and a few Clifford gates.
_PER_T_GATE = _PER_BLOCK + 7


def require_writable(program: Program, options: Options) -> None:
    """Refuse a compiled circuit that would have more than about ``MAX_WRITTEN`` instructions.

    The gate level is never larger than the reduced circuit, which has its own limit.
    """
    if options.level == "gate":
        return
    encoded = options.level == "encoded"
    per_gate = 6 * _per_round(options.distance) * options.distance if encoded else 1
    size, rotations, synthesis = 0.0, 0, synthesis_for(options)
    for step, _ in program.all_steps():
        size += per_gate
        if isinstance(step, Rotation):
            own = step.table
            per_rung = _PER_BLOCK + (per_gate if encoded else 0)
            if options.level != "logical":
                distance = (own and own.distance) or options.distance
                per_rung += 3 * _per_round(distance) * (options.attempts or 1)
            sequence = _sequence_size(own.synthesis if own else synthesis, options.level)
            # A T gate has one rung, and most other angles have them all.
            is_t = isinstance(step.angle, float) and abs(step.angle) == T_ANGLE
            size += per_rung if is_t else (own or options).rungs * per_rung + sequence
            rotations += 1
    if size > MAX_WRITTEN:
        raise ValueError(
            f"At level={options.level!r} the {rotations} rotations and the gates around them would "
            f"take about {size:.2g} instructions, and the limit is {MAX_WRITTEN:.0e}: use "
            "level='gate', or raise tolerance or lower the distance."
        )


def _per_round(distance: int) -> int:
    return 7 * distance**2


def _sequence_size(synthesis: Synthesis | None, level: str) -> float:
    if synthesis and level != "logical":
        raise ValueError(
            f"At level={level!r} every state is made on a real patch, and there is no factory for "
            "the T states of synthesize_above: omit it, or use level='gate' or 'logical'."
        )
    return _PER_T_GATE * synthesis.written_out().t_count if synthesis else 0
