# What the memory holds. Latched, and published again whenever it changes.

KnownObject[] objects     # In order of first teaching.
NovelConcept[] questions  # All open questions, oldest first.
string undo               # The change that undo would take back, in words. Empty if there is none.
uint64 revision           # Id of that change, or 0.
