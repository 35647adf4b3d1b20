"""What is known of the set-up, and what its errors do to a result.

A wrong delay moves all edges alike. A speed that is wrong by a fraction e stretches
every distance from the sensor by e. That changes a thickness, the rate of the light's
decay, the height of the trace and the apparent size of the beam, each by e too.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..core import ForwardModel, checks
from ..core.checks import Array
from ..core.messages import si

# The stretch is counted apart from its other effects, though they add with one sign.
# Two equal errors that add make 2, which is the root of 1² + _ADDING².
_ADDING = math.sqrt(3)


@dataclass(frozen=True)
class SetupErrors:
    """Standard errors: relative ones of the gain and the speed; the delay's in s."""

    gain_std: float = 0.0
    delay_std: float = 0.0
    speed_std: float = 0.0

    def __post_init__(self) -> None:
        names = "gain_std", "delay_std", "speed_std"
        checks.fields(self, checks.positive, *names, or_zero=True)
        for name, value in ("gain_std", self.gain_std), ("speed_std", self.speed_std):
            if value >= 1:
                raise ValueError(
                    f"{name} = {value:g}; pass a relative error, as a fraction, such "
                    "as 0.03 for 3%."
                )

    def check_against(self, model: ForwardModel) -> None:
        """Refuse a delay_std that cannot be in seconds."""
        duration = model.grid.n_samples * model.grid.dt
        if self.delay_std > duration:
            raise ValueError(
                f"delay_std = {self.delay_std:g} s is longer than the record of "
                f"{si(duration, 's')}; pass it in seconds, such as 5e-9."
            )

    @property
    def of_height(self) -> float:
        """The relative error of the trace's height."""
        return math.hypot(self.gain_std, _ADDING * self.speed_std)

    def of_arrival(self, travel_time: Array | float) -> Array:
        """The error, in s, of the time at which sound arrives."""
        return np.hypot(self.delay_std, self.speed_std * travel_time)

    def of_beam(self, travel_time: float) -> float:
        """The relative error in the beam's size that would move the edge wave as far.

        That wave lags by radius² / (2 c² t), after a travel time t.
        """
        return math.hypot(_ADDING * self.speed_std, self.delay_std / (2 * travel_time))

    def in_words(self, gain: bool = True) -> str:
        """The errors as part of a sentence, with or without that of the gain."""
        of_gain = f"{self.gain_std:.1%} in the gain, " if gain else ""
        return (
            f"{of_gain}{si(self.delay_std, 's')} in the delay and {self.speed_std:.1%} "
            "in the speed of sound"
        )

    def moved(self, model: ForwardModel, d: Array, delay: float, speed: float) -> Array:
        """The deposit with the same trace, if the set-up is off by so many errors."""
        if not self.delay_std and not self.speed_std:
            return d
        n = model.grid.n_cells
        faces = np.arange(n + 1.0)
        stretch = math.exp(speed * self.speed_std)
        # Each face's distance from the sensor, in cells; in forward mode it falls.
        distance = model.travel_time * model.medium.sound_speed / model.grid.dz
        away = 1 if distance[-1] >= distance[0] else -1
        distance = distance[0] + away * (faces - 0.5)
        late = delay * self.delay_std * model.medium.sound_speed / model.grid.dz
        moved_faces = faces + away * (stretch * (distance - late) - distance)
        absorbed = np.interp(faces, moved_faces, np.cumsum(np.append(0, d)))
        # Pressure goes as c² d, and the stretch has already taken one c.
        return np.diff(absorbed) / stretch
