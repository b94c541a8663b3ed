"""The memory's file: SQLite, its formats, and their migration."""
