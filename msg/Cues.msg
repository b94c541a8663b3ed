# What the lessons tell the search for boxes. Latched, and published again when they change.

string backbone   # Identity of the model that the cues come from. Empty while the memory is blank.
string[] names    # Empty for ignored background.
float32[] values  # One row for each name.
