# Which objects are in which group. Latched, and published again when that changes.

string[] groups   # A group's name, once for each of its members.
string[] members  # The object's name, for each entry of groups.
