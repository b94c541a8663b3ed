"""Which nodes run, with which parameters, and the processes that hold them."""
