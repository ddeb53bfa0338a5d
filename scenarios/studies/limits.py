"""The limits that a study's tables stand for.

Those of protection and loops are imported only if they are asked for, since loading their kernels
would slow the start of every plain study.
"""

from dataclasses import fields, replace

from ...network.errors import InputError, did_you_mean
from ...network.model import Network
from ...protection.rules import Margins
from ...search.limits import Limit, Loops, Ratings, Unbalance, VoltageBand
from .settings import FaultLevelTable, LimitsTable, LoopsTable, ProtectionTable, StudyFile


def limits_of(settings: StudyFile, network: Network) -> tuple[Limit, ...]:
    return (
        *_on_voltage_and_current(settings.limits),
        *_on_protection(settings, network),
        *_on_loops(settings.loops),
        *_on_fault_level(settings.fault_level),
        *_on_sources(settings.limits.max_source_kva, network),
    )


def is_protected(settings: StudyFile, network: Network) -> bool:
    """Devices that came with another tool's model bind only when the study asks for that."""
    if settings.protection is not None:
        return settings.protection.enforce
    return any(not device.imported for device in network.protection)


def margins_of(settings: StudyFile) -> Margins:
    table = settings.protection or ProtectionTable()
    given = table.model_dump(include={field.name for field in fields(Margins)})
    return replace(Margins(**given), ignore=tuple(table.ignore))


def _on_voltage_and_current(table: LimitsTable) -> list[Limit]:
    limits: list[Limit] = [VoltageBand(table.v_min_pu, table.v_max_pu)]
    if table.max_unbalance_percent is not None:
        limits.append(Unbalance(table.max_unbalance_percent))
    if table.ratings:
        limits.append(Ratings())
    return limits


def _on_protection(settings: StudyFile, network: Network) -> list[Limit]:
    if not is_protected(settings, network):
        return []
    from ...search.limits.protection import NoExport, Protection

    limits: list[Limit] = [Protection(margins_of(settings))] if network.protection else []
    if settings.protection and not settings.protection.allow_export:
        limits.append(NoExport())
    if not limits:
        raise InputError(
            f"{network.name} has no protection to keep: give devices in protection.csv, "
            "or in the study's [[protection.devices]]"
        )
    return limits


def _on_loops(table: LoopsTable) -> list[Limit]:
    if table == LoopsTable():
        return []
    from ...search.limits.closed_ties import ClosedTies, NeverTogether
    from ...search.limits.faults import BreakersSeeFaults, OutageRatio

    if table.breaker_rating_a and not table.breaker_overload_factor:
        raise InputError("loops.breaker_rating_a has no use without loops.breaker_overload_factor")
    limits: list[Limit] = []
    if table.max_loops or table.ties_only:
        limits.append(Loops(table.max_loops, table.ties_only))
    if table.max_closed_ties is not None:
        limits.append(ClosedTies(table.max_closed_ties))
    if table.never_together:
        limits.append(NeverTogether(table.never_together))
    if table.max_loops and table.max_outage_ratio:
        limits.append(OutageRatio(table.max_outage_ratio, table.feeder_breakers))
    if table.max_loops and (factor := table.breaker_overload_factor):
        limits.append(BreakersSeeFaults(factor, table.breaker_rating_a, table.feeder_breakers))
    return limits


def _on_fault_level(table: FaultLevelTable) -> list[Limit]:
    if table == FaultLevelTable():
        return []
    from ...search.limits.faults import FaultLevel

    return [FaultLevel(**table.model_dump())]


def _on_sources(max_kva_by_bus: dict[str, float], network: Network) -> list[Limit]:
    if not max_kva_by_bus:
        return []
    from ...search.limits.closed_ties import SourceCapacity

    sources = [source.bus for source in network.sources]
    if problems := [
        f"max_source_kva: there is no source at bus '{bus}'{did_you_mean(bus, sources)}"
        for bus in max_kva_by_bus
        if bus not in sources
    ]:
        raise InputError(*problems)
    return [SourceCapacity(max_kva_by_bus)]
