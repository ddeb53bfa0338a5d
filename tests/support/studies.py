"""Studies of networks that exist only in memory."""

from tieswitch.formats.network_file import NetworkFile
from tieswitch.scenarios.study import Study
from tieswitch.scenarios.study_file import StudyFile


def study_of(network, windows=(), **tables):
    settings = StudyFile.model_validate({"network": network.name, **tables})
    return Study(network.name, settings, NetworkFile(network, tuple(windows)), network, None)
