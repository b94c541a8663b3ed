"""What several nodes share: the base class, parameters, QoS and conversions."""
