"""Injections as plain JSON values, for files and for hashes."""

import hashlib
import json
from typing import Any

import numpy as np

from qiskit_transinj.codes.stabilizer import StabilizerCode
from qiskit_transinj.codes.surface import RotatedSurfaceCode, UnrotatedSurfaceCode
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.rules import AcceptList, NearState
from qiskit_transinj.injection.stages.rotate import Chain
from qiskit_transinj.resolver.states import Amplitudes

_CODES: dict[str, type[StabilizerCode]] = {
    "rotated": RotatedSurfaceCode,
    "unrotated": UnrotatedSurfaceCode,
    "stabilizer": StabilizerCode,
}
_LATER_OPTIONS = ("watch", "order")


def injection_to_dict(injection: Injection) -> dict[str, Any]:
    """Return everything that defines ``injection``. The class that built it is not part of that."""
    recipe, accept, target = injection.recipe, injection.accept, injection.target
    states: dict[tuple[complex, ...], int] = {}
    prepared = map(tuple, recipe.preparation.states.tolist())
    layout = [states.setdefault(state, len(states)) for state in prepared]
    plan = recipe.plan
    rule: Any = None
    if isinstance(accept, AcceptList):
        rule = list(accept)
    elif isinstance(accept, NearState):
        rule = {
            "target": _parts(accept.target.data),
            "tolerance": accept.tolerance,
            "frame": accept.frame,
        }
    elif accept is not None:
        raise ValueError(
            f"The rule {accept!r:.80} cannot be stored: give accept as a list of trajectories, "
            "such as accepted_states().trajectories, or as a NearState."
        )
    lattice = next(name for name, kind in _CODES.items() if isinstance(recipe.code, kind))
    return {
        "code": [lattice, *recipe.code.arguments],
        "states": _parts(np.array(list(states))),
        "layout": layout if len(states) > 1 else 0,
        # It fixes checks, so the hash must tell an eigenstate from a state however near to it.
        "eigenstates": len(recipe.preparation.eigenstates),
        "rounds": injection.rounds,
        "chains": [[list(part) for part in (c if c.widths else c[:3])] for c in recipe.chains],
        "growth": plan.grow_to and [plan.grow_to, plan.grow_rounds],
        "accept": rule,
        "target": None if target is None else _parts(target.data),
        # Only if given, so that what the first release stored keeps its hash.
        **{name: value for name in _LATER_OPTIONS if (value := getattr(plan, name))},
    }


def uses_later_options(injection: Injection) -> bool:
    """Return whether a reader of the first format would take ``injection`` for another."""
    recipe = injection.recipe
    given = [getattr(recipe.plan, name) for name in _LATER_OPTIONS]
    return any(given) or any(chain.widths for chain in recipe.chains)


def injection_from_dict(stored: dict[str, Any]) -> Injection:
    """Return an ``Injection`` that behaves as the one that ``stored`` was made from."""
    (lattice, *arguments), accept = stored["code"], stored["accept"]
    if isinstance(accept, dict):
        target = _amplitudes(accept["target"])
        accept = NearState(target, tolerance=accept["tolerance"], frame=accept["frame"])
    grow_to, grow_rounds = stored["growth"] or (None, None)
    return Injection(
        _CODES[lattice](*arguments),
        _amplitudes(stored["states"])[stored["layout"]],
        rounds=stored["rounds"],
        accept=accept,
        target=stored["target"] and _amplitudes(stored["target"]),
        grow_to=grow_to,
        grow_rounds=grow_rounds,
        **{name: stored.get(name) for name in _LATER_OPTIONS},
    )._with_chains([Chain(*map(tuple, chain)) for chain in stored["chains"]])


def fingerprint(value: Any) -> str:
    """Return a hash of a JSON value, with its floats cut to 11 significant digits.

    The last digits of a sine or a root differ between processors.
    """
    rounded = json.loads(json.dumps(value), parse_float=lambda text: f"{float(text):.10e}")
    return hashlib.sha256(json.dumps(rounded, sort_keys=True).encode()).hexdigest()[:32]


def _parts(amplitudes: Amplitudes) -> list[Any]:
    return (np.stack([amplitudes.real, amplitudes.imag], axis=-1) + 0.0).tolist()


def _amplitudes(parts: list[Any]) -> Amplitudes:
    return np.array(parts, dtype=float).view(complex)[..., 0]
