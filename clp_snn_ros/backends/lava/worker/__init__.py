"""The network as Lava processes.

This package runs in the worker's own Python 3.10, under the name `worker`. It imports Lava, NumPy
and SciPy, and nothing from the rest of clp_snn_ros.
"""
