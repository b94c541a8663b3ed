"""All that a robot was taught: its lessons, their history, and the file that holds them."""
