"""The paper's own figures (arXiv 2511.01553), on OpenLORIS-Object with EfficientNet-B0."""

from typing import NamedTuple


class Published(NamedTuple):
    title: str
    method: str  # The method here that does the same.
    hardware: str
    one_shot: str  # Accuracy in percent.
    many_shots: str
    forgetting: str  # After one shot, in percent.
    milliseconds: str  # For one step,
    millijoules: str  # in total.


_GPU, _CPU = "Orin Nano GPU", "Orin Nano CPU"

# Table 1, the retention figure, and the supplementary table of SLDA's variants.
PUBLISHED = (
    Published(
        "CLP-SNN", "clp_snn_chip", "Loihi 2", "55.4 ± 2.5", "90.0 ± 0.4", "13", "0.33", "0.05"
    ),
    Published("CLP", "clp", _GPU, "57.0 ± 2.4", "93.0 ± 0.2", "11", "2.58", "14.74"),
    Published("CLP", "clp", _CPU, "57.0 ± 2.4", "93.0 ± 0.2", "11", "1.08", "8.66"),
    Published("NCM", "ncm", _GPU, "53.1 ± 2.9", "84.5 ± 0.8", "", "0.69", "3.89"),
    Published("NCM", "ncm", _CPU, "53.1 ± 2.9", "84.5 ± 0.8", "", "0.34", "1.85"),
    Published("Replay", "replay", _GPU, "55.1 ± 2.5", "91.6 ± 0.4", "", "2.47", "14.39"),
    Published("Replay", "replay", _CPU, "55.1 ± 2.5", "91.6 ± 0.4", "", "6.58", "50.92"),
    Published("SLDA", "slda", _GPU, "54.4 ± 2.3", "95.7 ± 0.2", "", "37.3", "333"),
    Published("SLDA", "slda", _CPU, "54.4 ± 2.3", "95.7 ± 0.2", "", "73.2", "678"),
    Published("SLDA, amortised", "slda_amortised", _GPU, "", "", "", "1.65", "15.58"),
    Published("SLDA, amortised", "slda_amortised", _CPU, "", "", "", "10.43", "87.94"),
    Published("Fine-tuning", "finetune", "", "", "", "65", "", ""),
    Published("Perceptron", "perceptron", "", "", "", "55", "", ""),
)
