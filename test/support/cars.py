"""Cars that keep to other laws than the filter's model. Their figures are an F1TENTH's."""

import math

_FRONT, _REAR, _GYRATION = 0.159, 0.171, 0.112  # m from the centre of mass
_STIFFNESS = 4.718, 5.456  # of the front and rear tyres: shares of their load for each radian
_GRAVITY, _STEP = 9.81, 0.001
_ROLLING = 0.3  # m/s, below which the tyres do not slip


class SingleTrack:
    """A bicycle whose tyres slip and saturate, with the F1TENTH gym's speed gains.

    The state is that of the rear axle.
    """

    def __init__(self, values, start, friction=0.52, braking=3.0):
        self.state = [*map(float, start), 0.0, 0.0][:5]
        self._friction, self._braking = friction, braking
        self._sideways = self._yaw_rate = 0.0  # of the centre of mass

    @property
    def odometry(self):
        return self.state

    def step(self, command, duration):
        x, y, yaw, speed, steering = self.state
        for _ in range(round(duration / _STEP)):
            error = command[0] - speed
            gain = (4.755 if error > 0 else 19.0) if speed > 0 else (0.951 if error > 0 else 3.8)
            speed += _STEP * min(max(gain * error, -self._braking), 5.0)
            steering += min(max(command[1] - steering, -3.2 * _STEP), 3.2 * _STEP)
            self._slide(speed, steering)
            drift = self._sideways - _REAR * self._yaw_rate
            x += _STEP * (speed * math.cos(yaw) - drift * math.sin(yaw))
            y += _STEP * (speed * math.sin(yaw) + drift * math.cos(yaw))
            yaw += _STEP * self._yaw_rate
        self.state = [x, y, yaw, speed, steering]

    def _slide(self, speed, steering):
        wheelbase = _FRONT + _REAR
        if speed < _ROLLING:
            self._yaw_rate = speed * math.tan(steering) / wheelbase
            self._sideways = _REAR * self._yaw_rate
            return
        slips = (
            steering - math.atan((self._sideways + _FRONT * self._yaw_rate) / speed),
            -math.atan((self._sideways - _REAR * self._yaw_rate) / speed),
        )
        front, rear = (
            _GRAVITY * load / wheelbase * self._friction * math.tanh(stiffness * slip / 0.52)
            for load, stiffness, slip in zip((_REAR, _FRONT), _STIFFNESS, slips, strict=True)
        )
        front *= math.cos(steering)
        self._sideways += _STEP * (front + rear - speed * self._yaw_rate)
        self._yaw_rate += _STEP * (_FRONT * front - _REAR * rear) / _GYRATION**2
