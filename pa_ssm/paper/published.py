"""Quotations: the numbers printed in Section 7 of the paper. None of them is ours.

Lang, Kovács, Motz, Huemer, Berer and Burgholzer, "A Linear State Space Model for
Photoacoustic Imaging in an Acoustic Attenuating Media", arXiv:1808.00218 (2018).
Examples are numbered 1 and 2, variances are in Pa² and errors in 1/m.
"""

from typing import TypedDict


class _BandLimit(TypedDict):
    n_high: int
    n_zeros: int
    epsilon: float


#: sigma_w² -> SNR in dB, from the upper axes of Figure 4 (the pulse) and Figure 8 (the
#: chirp). The variances between the two ends follow from the steps in the SNR.
SNR = {
    1: {1e-10: 93.6, 1e-7: 63.6, 1e-4: 33.6, 1e-1: 3.5},
    2: {1e-10: 71.4, 1e-9: 61.4, 1e-7: 41.5, 1e-5: 21.5, 1e-3: 1.5, 1e-1: -18.5},
}

#: Section 7.3 gives this SNR, in dB, for Example 2 at sigma_w² = 1e-3.
SNR_IN_SECTION_7_3 = 3.5

#: The approximate duration of the short pulse, in s (Section 7.1).
PULSE_DURATION = 10e-9

#: The depth of Example 2's area of interest, in m (Section 7.2).
DEPTH_OF_EXAMPLE_2 = 0.03

#: The upper ends of the RMSE axes in Figures 3 and 7, both at sigma_w² = 1e-10.
RMSE_AXIS = {1: 150.0, 2: 4.5}

#: The ends of the ARMSE axes in Figures 4 and 8.
ARMSE_AXIS = {1: (10.0, 1e6), 2: (0.1, 190.0)}

#: The ends of the pressure axes in Figures 2a and 6a, in Pa.
PRESSURE_AXIS = {1: (-1.33, 1.1), 2: (-0.12, 0.19)}

#: The upper ends of the absorption axes in Figures 2b and 6b.
ABSORPTION_AXIS = {1: 4.7e4, 2: 35.0}

#: The upper ends of the axes in Figure 10, for the signals and for their spectra.
SIGNAL_AXIS = 0.5
SPECTRUM_AXIS = 9.0

TABLE3_VARIANCE = 1e-10

#: (modulation, method) -> ARMSE of mu, in Example 2.
TABLE3 = {
    ("pulse", "blue"): 3.6e-3,
    ("pulse", "tikhonov"): 1.8e-1,
    ("pulse", "nonnegative"): 7.2e-3,
    ("pulse", "dsvd"): 5.3e-1,
    ("chirp", "blue"): 1.2,
    ("chirp", "tikhonov"): 7.7e-1,
    ("chirp", "nonnegative"): 2.7e-1,
    ("chirp", "dsvd"): 1.1,
}

#: The length N_i of the optimized signal.
TABLE4_LENGTH = {1: 50, 2: 100}

#: N_hf, N_zeros and epsilon, under the names that `BandLimit` gives them.
TABLE4_BAND_LIMIT: _BandLimit = {"n_high": 15, "n_zeros": 5, "epsilon": 1e-3}

TABLE5_VARIANCE = {1: 1e-10, 2: 1e-3}

#: (example, modulation, method) -> ARMSE of d and of mu.
TABLE5 = {
    (1, "pulse", "blue"): {"d": 26.0, "mu": 43.0},
    (1, "pulse", "nonnegative"): {"d": 13.0, "mu": 22.0},
    (1, "chirp", "blue"): {"d": 880.0, "mu": 1500.0},
    (1, "chirp", "nonnegative"): {"d": 220.0, "mu": 350.0},
    (1, "optimized", "blue"): {"d": 4.8, "mu": 8.2},
    (1, "optimized", "nonnegative"): {"d": 3.2, "mu": 5.3},
    (2, "pulse", "blue"): {"d": 2.1, "mu": 3.8},
    (2, "pulse", "nonnegative"): {"d": 1.1, "mu": 1.7},
    (2, "chirp", "blue"): {"d": 3.1, "mu": 5.1},
    (2, "chirp", "nonnegative"): {"d": 0.75, "mu": 1.1},
    (2, "optimized", "blue"): {"d": 1.2, "mu": 2.1},
    (2, "optimized", "nonnegative"): {"d": 0.46, "mu": 0.73},
}

#: The factors by which Section 7.3 says the optimization lowers Example 1's errors.
GAIN_OVER = {"pulse": 10.0, "chirp": 100.0}
