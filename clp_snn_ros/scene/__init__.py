"""Objects in a room: finding, naming, following and placing them."""
