"""The backend's target, and what Qiskit's presets do for it.

A backend can name its own translation stage, but not the stages around that one. Those delete
small rotations and resynthesize blocks of gates into new ones. So the call that looks a stage up
is wrapped, and answers differently for our target alone.
"""

from functools import cache, wraps
from typing import Any

from qiskit.circuit import Store, get_control_flow_name_mapping
from qiskit.transpiler import PassManager, PassManagerConfig, Target
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePluginManager

from qiskit_transinj.costs.options import Options
from qiskit_transinj.gadgets.composites import CLIFFORDS
from qiskit_transinj.gadgets.injected_rz import NAME, InjectedRz
from qiskit_transinj.gadgets.levels.logical import GATES
from qiskit_transinj.transpiler.inject_rotations import InjectRotations

# No plugin has this name. If a later Qiskit passes the wrapper by, it refuses to transpile.
TRANSLATION = "transinj_backend"


class InjectionTarget(Target):
    """Clifford gates, ``Rz`` and control flow, between any qubits."""

    def __init__(self, *, num_qubits: int = 0, options: Options | None = None) -> None:
        super().__init__()
        self.options = options or Options(level="gate")
        for name in [*sorted(CLIFFORDS), "rz", "measure", "reset", "delay"]:
            self.add_instruction(GATES[name])
        kinds = {NAME: InjectedRz, "store": Store, **get_control_flow_name_mapping()}
        for name, kind in kinds.items():
            self.add_instruction(kind, name=name)
        _wrap_stage_lookup()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"options": self.options}

    def __setstate__(self, state: Any) -> None:
        super().__setstate__(state)
        self.options = state["options"]
        _wrap_stage_lookup()


@cache
def _wrap_stage_lookup() -> None:
    look_up = PassManagerStagePluginManager.get_passmanager_stage

    @wraps(look_up)
    def get_passmanager_stage(
        self: PassManagerStagePluginManager,
        stage_name: str,
        plugin_name: str,
        pm_config: PassManagerConfig,
        *arguments: Any,
        **keywords: Any,
    ) -> PassManager | None:
        plugin_name = "default" if plugin_name == TRANSLATION else plugin_name
        if plugin_name in ("default", "transinj") and isinstance(pm_config.target, InjectionTarget):
            if stage_name in ("init", "optimization"):
                return PassManager()
            if stage_name == "translation":
                return PassManager([InjectRotations(**vars(pm_config.target.options))])
        return look_up(self, stage_name, plugin_name, pm_config, *arguments, **keywords)

    PassManagerStagePluginManager.get_passmanager_stage = get_passmanager_stage
