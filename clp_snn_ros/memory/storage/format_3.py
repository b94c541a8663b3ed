"""Format 3 of the memory file: its tables. See docs/memory-format.md."""

from clp_snn_ros.memory.storage import format_2

FORMAT_VERSION = 3

TABLES = format_2.TABLES | {
    "memory": format_2.TABLES["memory"] + ", facts INTEGER, mode TEXT, robot TEXT",
    "lessons": format_2.TABLES["lessons"]
    + ", object INTEGER, rank INTEGER, robot TEXT, file_name TEXT, sides TEXT, parts TEXT",
    "changes": "id INTEGER; time_ns INTEGER, description TEXT, moves TEXT, questions TEXT, "
    "undone INTEGER, kind TEXT, turn INTEGER, batch BLOB, kept INTEGER",
    "facts": "id INTEGER; kind TEXT, subject INTEGER, group_digest INTEGER, value TEXT, "
    "version INTEGER, robot TEXT, past TEXT",
    "conflicts": "id INTEGER; time_ns INTEGER, lesson INTEGER, text TEXT",
    "places": "id INTEGER; lesson INTEGER, facts TEXT, data BLOB, picture BLOB",
}
LAYOUT = format_2.Layout(FORMAT_VERSION, TABLES)
