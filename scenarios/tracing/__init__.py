"""Reading the agents' conversation: during a run, after it, or after a crash."""

from .following import follow
from .result import TraceResult, trace

__all__ = ["TraceResult", "follow", "trace"]
