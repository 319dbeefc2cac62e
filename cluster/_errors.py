"""The error for a cluster that cannot do the work."""


class ClusterError(RuntimeError):
    """The cluster is unreachable, unsuitable or gone. The message names the cause and the fix."""
