"""The protocols that users can ask for by name."""

from collections.abc import Callable
from functools import partial

from qiskit_transinj.injection.chain import ChainInjection
from qiskit_transinj.injection.corner import CornerInjection
from qiskit_transinj.injection.protocol import Injection
from qiskit_transinj.injection.transversal import TransversalInjection

# Each takes a code, an angle and its class's options, and returns a resource for Rz(angle).
PROTOCOLS: dict[str, Callable[..., Injection]] = {
    "transversal": TransversalInjection.for_angle,
    "corner": CornerInjection.for_angle,
    "middle": partial(CornerInjection.for_angle, site="middle"),
    "chain": ChainInjection.for_angle,
}
