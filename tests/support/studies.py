"""Studies of networks that exist only in memory."""

from tieswitch.formats.network_file import NetworkFile
from tieswitch.scenarios.studies.settings import StudyFile
from tieswitch.scenarios.studies.study import Study


def study_of(network, windows=(), **tables):
    settings = StudyFile.model_validate({"network": network.name, **tables})
    return Study(network.name, settings, NetworkFile(network, tuple(windows)), network, None)
