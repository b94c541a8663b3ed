# One object that the robot has been taught.

string name        # As first spelt. Case and spacing do not tell two names apart.
uint32 prototypes  # Number of prototypes that carry the name.
uint64[] pictures  # Ids for the get_picture service, oldest first. An id's picture never changes.
