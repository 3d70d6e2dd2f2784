"""The ``transinj`` init stage.

Qiskit imports this module whenever anyone transpiles anything, so the rest waits until the stage
is asked for.
"""

from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin


class InjectionPlugin(PassManagerStagePlugin):
    """Makes ``transpile(circuit, backend, init_method="transinj")`` inject every rotation.

    A stage plugin takes no options. For those, use ``generate_injection_pass_manager``.
    """

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        """Return the init stage, with the defaults of ``InjectRotations``."""
        from qiskit_transinj.transpiler.inject_rotations import InjectRotations
        from qiskit_transinj.transpiler.preset import FitToBackend

        return PassManager([InjectRotations(), FitToBackend(pass_manager_config)])
