"""One velocity, as a twist claims it and as the poses show it.

Both go through the same low-pass filter. A twist that is honest but `d` seconds late gives

    shown = claimed + d / memory * (claim - claimed)

so `shown` lies between the claim and its filtered value for any `d` up to the filter's memory.
Values are floats, or complex numbers for a velocity in the plane.
"""

_MEMORY = 0.2  # s
_QUICK_MEMORY = 0.06  # s, for the estimate: any less turns jitter into speed
_NOISE_MEMORY = 1.0  # s
_SPIKES, _NOISES = 1.5, 4.0  # allowed of the largest recent spike, and of the mean one
_PROOF = 0.045  # s of disagreement
_PARDON = 5.0  # s of agreement, in motion
_HARDEST = 25.0  # m/s^2 or rad/s^2: a quicker change, well beyond the noise, is a jump


class Velocity:
    """`floor` is a speed that proves nothing, and `share` the error of an honest twist."""

    def __init__(self, floor: float, share: float) -> None:
        self._floor, self._share = floor, share
        self.is_false = False
        self._shown: complex = 0.0  # by the poses, filtered
        self._quick: complex = 0.0  # the same, with the quick memory
        self._claimed: complex = 0.0  # by the twist, filtered
        self._last_claim: complex = 0.0
        self._last_rate: complex = 0.0
        self._spike = self._mean_spike = 0.0  # what a sudden change has added to `_shown`
        self._claim_noise = 0.0  # likewise for `_claimed`, on average
        self._disagreed = self._agreed = 0.0  # s

    @property
    def estimate(self) -> complex:
        """By the poses. While that speeds up, its filter's lag is made good."""
        ahead = self._quick + 0.5 * (self._quick - self._shown)
        return ahead if abs(ahead) > abs(self._quick) else self._quick

    @property
    def is_moving(self) -> bool:
        """Whether the poses show more than their noise."""
        noise = self._floor / 4 + 4 * max(self._spike, 2 * self._mean_spike)
        return min(abs(self._quick), abs(self._last_rate)) > noise

    def believed(self, claim: complex, is_alive: bool) -> complex:
        """What to go by. Poses that show no life may have frozen, so they never slow a claim."""
        if not self.is_false:
            return claim
        estimate = self.estimate
        is_faster = (estimate * claim.conjugate()).real >= abs(claim) ** 2
        return estimate if is_alive or is_faster else claim

    def start(self, claim: complex, rate: complex) -> None:
        """Begin again, as if the two had agreed until this step."""
        self._claimed = self._last_claim = self._last_rate = claim
        self._shown = self._quick = claim
        if self.is_false:
            self._shown = self._quick = self._last_rate = rate
        self._disagreed = 0.0

    def follow(self, claim: complex, rate: complex, seconds: float, top: float) -> None:
        """Take the twist at the end of a step, and the poses' mean `rate` over it.

        Poses that go on much faster than `top` are not those of one robot.
        """
        gain = seconds / (_MEMORY + seconds)
        self._shown = shown = self._shown + gain * (rate - self._shown)
        self._claimed = claimed = self._claimed + gain * (self._last_claim - self._claimed)
        # A jump, noise or a jittery stamp changes the rate at once, and adds this much to `shown`.
        # Motion lasts, and so outgrows it.
        spike = gain * abs(rate - self._last_rate)
        change, slow_gain = claim - self._last_claim, seconds / _NOISE_MEMORY
        self._claim_noise += slow_gain * (gain * abs(change) - self._claim_noise)
        self._last_claim, self._last_rate = claim, rate
        if spike < gain * _HARDEST * seconds + 4 * self._spike + 0.1:
            self._quick += seconds / (_QUICK_MEMORY + seconds) * (rate - self._quick)
        faded = (1 - gain) * self._spike
        self._spike = spike if spike > faded else faded
        self._mean_spike += slow_gain * (spike - self._mean_spike)

        if self.is_false or abs(shown - claimed) > self._floor + self._share * abs(shown):
            self._judge(change, seconds, top)
        else:
            self._disagreed = 0.0

    def _judge(self, change: complex, seconds: float, top: float) -> None:
        shown, claimed, claim = self._shown, self._claimed, self._last_claim
        speed, error, lead = abs(shown), shown - claimed, claim - claimed
        allowed = self._floor + self._share * speed
        allowed += max(
            _SPIKES * self._spike, _NOISES * max(self._mean_spike, 2 * self._claim_noise)
        )
        if abs(error) > allowed and lead:
            error -= lead * min(max((error / lead).real, 0.0), 1.0)
        if abs(error) > allowed and speed < 1.5 * top:
            self._disagreed, self._agreed = self._disagreed + seconds, 0.0
            # This cannot wait: to the filter, a base that speeds at a wall is leaving it.
            along = shown.conjugate()
            is_opposite = (claim * along).real < -allowed * speed and (change * along).real < 0
            self.is_false = self.is_false or is_opposite or self._disagreed >= _PROOF
        else:
            self._disagreed = 0.0
            if self.is_false and speed > allowed and abs(shown - claimed) < self._share * speed:
                self._agreed += seconds
                self.is_false = self._agreed < _PARDON
