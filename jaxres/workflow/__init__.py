"""What a user asks for. Each command of `jaxres` is one of these calls."""

from typing import TYPE_CHECKING

from jaxres.exports import on_first_use

if TYPE_CHECKING:
    from jaxres.report.release_plan import ReleasePlan as ReleasePlan
    from jaxres.report.stress_test import StressTest as StressTest
    from jaxres.workflow.choice import Choice as Choice
    from jaxres.workflow.choice import choose as choose
    from jaxres.workflow.comparing import compare as compare
    from jaxres.workflow.evaluation import evaluate as evaluate
    from jaxres.workflow.folder import read_run as read_run
    from jaxres.workflow.hindcasting import Hindcast as Hindcast
    from jaxres.workflow.hindcasting import hindcast as hindcast
    from jaxres.workflow.inflow import InflowReading as InflowReading
    from jaxres.workflow.inflow import read_inflow as read_inflow
    from jaxres.workflow.operating import operate as operate
    from jaxres.workflow.programming import sdp as sdp
    from jaxres.workflow.progress import RunWarning as RunWarning
    from jaxres.workflow.resuming import rebuild_report as rebuild_report
    from jaxres.workflow.resuming import resume as resume
    from jaxres.workflow.running import run as run
    from jaxres.workflow.search import Interrupted as Interrupted
    from jaxres.workflow.simulation import Simulation as Simulation
    from jaxres.workflow.simulation import simulate as simulate
    from jaxres.workflow.stressing import stress as stress
    from jaxres.workflow.templates import list_cases as list_cases
    from jaxres.workflow.templates import new_study as new_study
    from jaxres.workflow.yields import YieldAnalysis as YieldAnalysis
    from jaxres.workflow.yields import analyse_yield as analyse_yield

# Names load on first use, so that a command imports only what it needs.
_MODULES = {
    "jaxres.report.release_plan": ["ReleasePlan"],
    "jaxres.report.stress_test": ["StressTest"],
    "jaxres.workflow.choice": ["Choice", "choose"],
    "jaxres.workflow.comparing": ["compare"],
    "jaxres.workflow.evaluation": ["evaluate"],
    "jaxres.workflow.folder": ["read_run"],
    "jaxres.workflow.hindcasting": ["Hindcast", "hindcast"],
    "jaxres.workflow.inflow": ["InflowReading", "read_inflow"],
    "jaxres.workflow.operating": ["operate"],
    "jaxres.workflow.programming": ["sdp"],
    "jaxres.workflow.progress": ["RunWarning"],
    "jaxres.workflow.resuming": ["rebuild_report", "resume"],
    "jaxres.workflow.running": ["run"],
    "jaxres.workflow.search": ["Interrupted"],
    "jaxres.workflow.simulation": ["Simulation", "simulate"],
    "jaxres.workflow.stressing": ["stress"],
    "jaxres.workflow.templates": ["list_cases", "new_study"],
    "jaxres.workflow.yields": ["YieldAnalysis", "analyse_yield"],
}
__all__ = sorted(name for names in _MODULES.values() for name in names)
__getattr__ = on_first_use(__name__, _MODULES)


def __dir__() -> list[str]:
    return __all__
