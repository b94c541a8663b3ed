"""What a memory refuses with."""

from clp_snn_ros.errors import ClpSnnError


class MemoryFileError(ClpSnnError):
    """A memory file cannot be read or written. It is left as it was."""


class DamagedFileError(MemoryFileError):
    """A file is damaged, or is no memory file."""


class TeachingError(ClpSnnError):
    """A command cannot be carried out. The memory is as it was."""


class LessonError(TeachingError, ValueError):
    """A lesson cannot be made of what was given."""
