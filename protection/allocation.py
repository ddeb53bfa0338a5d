"""Making the arrays that the protection kernels fill."""

import numpy as np

from .kernels.arrays import Findings, Scratch, Survey, Tree, TreeCache
from .rules import RULES


def new_scratch(size: int, devices: int, width: int) -> Scratch:
    """`size` counts the buses, and one more for each source."""
    return Scratch(_new_tree(size, width), _new_survey(size, devices, width), new_findings(devices))


def new_tree_cache(slots: int) -> TreeCache:
    return TreeCache(np.zeros(slots, np.uint64), np.zeros(slots))


def new_findings(devices: int) -> Findings:
    return Findings(
        fault_a=np.zeros((devices, 2)),
        fault_bus=np.zeros((devices, 2), np.intp),
        fault_shape=np.zeros((devices, 2), np.uint8),
        excess=np.zeros((devices, len(RULES))),
        other=np.zeros((devices, len(RULES)), np.intp),
        figures=np.zeros((devices, len(RULES), 4)),
    )


def _new_tree(size: int, width: int) -> Tree:
    return Tree(
        order=np.zeros(size, np.intp),
        parent=np.zeros(size, np.intp),
        arc=np.zeros(size, np.intp),
        live=np.zeros(size, np.uint8),
        bare=np.zeros(size, bool),
        shunted=np.zeros(size, bool),
        infeed=np.zeros(size, bool),
        blocks=np.zeros((size, 4, width, width), complex),
        shunt=np.zeros((size, width, width), complex),
        drawn=np.zeros((size, width), complex),
        voltage=np.zeros((size, width), complex),
        thevenin=np.zeros((size, width, width), complex),
        spare=np.zeros((3, width, width), complex),
    )


def _new_survey(size: int, devices: int, width: int) -> Survey:
    return Survey(
        zone=np.zeros(size, np.intp),
        transfer=np.zeros((size, width, width), complex),
        steady=np.zeros((devices, width), complex),
        per_drawn=np.zeros((devices, width, width), complex),
        per_volt=np.zeros((devices, width, width), complex),
        infeed_buses=np.zeros(size, np.intp),
        drawn=np.zeros((size, width), complex),
        voltage=np.zeros((size, width), complex),
        on_path=np.zeros(size, bool),
        isolated=np.zeros(size, bool),
        vectors=np.zeros((2, width), complex),
    )
