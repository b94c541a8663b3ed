# The paper's settings: its backbone, Algorithm 1 as printed, and its table of hyperparameters.
#
# For what ran on Loihi 2, set rule to imprint and backend to sim_int8, spiking, lava or loihi2.
# The table's 300 prototypes suit one shot; for 25 shots the authors' chip run has 1,400.
# Among look-alike objects the printed rule diverges: see docs/algorithm.md.

/**/feature_extractor:
  ros__parameters:
    backbone: efficientnet_b0

/**/learner:
  ros__parameters:
    backend: sim
    rule: paper
    readout: winner
    threshold: 0.75
    capacity: 300
    # Without a label, the paper's modulator rewards the winner whether or not it has a name.
    adapt_named: true
    smoothing: 1
