"""What a learner can be told."""

from dataclasses import dataclass

from clp_snn_ros.settings import Settings, setting

# A backend is imported when it is chosen, so this layer depends on none of them.
BACKENDS = {
    "sim": "clp_snn_ros.backends.floating:FloatBackend",
    "sim_int8": "clp_snn_ros.backends.int8:Int8Backend",
    "spiking": "clp_snn_ros.backends.spiking:SpikingBackend",
    "lava": "clp_snn_ros.backends.lava:LavaBackend",
    "loihi2": "clp_snn_ros.backends.lava:Loihi2Backend",
}
RULES = ("adaptive", "paper", "imprint")
READOUTS = ("learned", "winner", "whitened")


@dataclass(frozen=True)
class LearnerSettings(Settings):
    backend: str = setting("sim", "What runs the prototype network.", choices=tuple(BACKENDS))
    rule: str = setting("adaptive", "How prototypes learn from a reward.", choices=RULES)
    readout: str = setting("learned", "What gives the name and the score.", choices=READOUTS)
    threshold: float = setting(
        0.75, "Cosine similarity below which a sample is novel.", within=(0.0, 1.0), live=True
    )
    min_confidence: float = setting(
        0.5,
        "Confidence below which the learned readout answers unknown.",
        within=(0.0, 1.0),
        live=True,
    )
    capacity: int = setting(2000, "Most prototypes held at once.", within=(1, 1_000_000))
    adapt_named: bool = setting(
        False, "Let frames without a label move named prototypes.", live=True
    )
    inhibition: str = setting(
        "all_to_all",
        "Wiring of lateral inhibition on the integer backends.",
        choices=("all_to_all", "hub"),
    )
    seed: int = setting(0, "Seed of tie-breaks and stochastic rounding.", within=(0, 2**32 - 1))
