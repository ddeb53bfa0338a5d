"""The limits that a study's [loops] and [fault_level] tables, and its substations, stand for."""

from ..network.errors import InputError, did_you_mean
from ..network.model import Network
from ..search.limits import Limit, Loops
from .study_file import FaultLevelTable, LoopsTable, StudyFile


def loop_limits(settings: StudyFile, network: Network) -> list[Limit]:
    """Empty for a plain radial study, which then loads none of the search for loops."""
    capacities = settings.limits.max_source_kva
    if (
        settings.loops == LoopsTable()
        and settings.fault_level == FaultLevelTable()
        and not capacities
    ):
        return []
    from ..search.looping.fault_limits import FaultLevel
    from ..search.looping.limits import SourceCapacity

    limits = _of_switches(settings.loops)
    if settings.fault_level != FaultLevelTable():
        limits.append(FaultLevel(**settings.fault_level.model_dump()))
    sources = [source.bus for source in network.sources]
    if unknown := [bus for bus in capacities if bus not in sources]:
        raise InputError(
            *(
                f"max_source_kva: there is no source at bus '{bus}'{did_you_mean(bus, sources)}"
                for bus in unknown
            )
        )
    return [*limits, SourceCapacity(capacities)] if capacities else limits


def _of_switches(table: LoopsTable) -> list[Limit]:
    from ..search.looping.fault_limits import BreakersSeeFaults, OutageRatio
    from ..search.looping.limits import ClosedTies, NeverTogether

    limits: list[Limit] = []
    if table.max_loops or table.ties_only:
        limits.append(Loops(table.max_loops, table.ties_only))
    if table.max_closed_ties is not None:
        limits.append(ClosedTies(table.max_closed_ties))
    if table.never_together:
        limits.append(NeverTogether(table.never_together))
    if table.breaker_rating_a and not table.breaker_overload_factor:
        raise InputError("loops.breaker_rating_a has no use without loops.breaker_overload_factor")
    if table.max_loops and table.max_outage_ratio:
        limits.append(OutageRatio(table.max_outage_ratio, table.feeder_breakers))
    if table.max_loops and (factor := table.breaker_overload_factor):
        limits.append(BreakersSeeFaults(factor, table.breaker_rating_a, table.feeder_breakers))
    return limits
