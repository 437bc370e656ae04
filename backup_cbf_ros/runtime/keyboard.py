"""Tells a keyboard teleop from a stream of commands, by its rhythm.

A key sends one message as it goes down, nothing until it starts to repeat, then the same message
many times a second, and nothing when it is let go.
"""

REPEAT_DELAY = 0.8  # s to wait for the first repeat: X11's 0.66 s is the longest usual delay
_QUICK = 0.15  # s: a key repeats within this, and never starts to so soon
_MOST_TAPS = 3  # in a row with no repeat: any more are a slow stream


class Keyboard:
    """A source counts as a keyboard until it does what no key does, and anew after a silence."""

    def __init__(self) -> None:
        self.is_certain = False  # the caller knows the source to be a keyboard
        self.is_likely = False
        self.awaits_repeat = False  # the last message was a key going down
        self._taps = 0
        self._has_waited = False  # the last message may have been the first repeat

    def hear(self, gap: float, is_same: bool) -> None:
        """Follow a message that came `gap` seconds after the last, with the same values or not."""
        if gap > REPEAT_DELAY:
            self.is_likely, self._taps = True, 0
        is_quick, was_repeating = gap < _QUICK, not self.awaits_repeat or self._has_waited
        self.awaits_repeat = not (is_quick and is_same)
        self._has_waited = is_same and _QUICK <= gap <= REPEAT_DELAY
        self._taps = self._taps + 1 if self.awaits_repeat else 0
        is_stream = (is_quick and not was_repeating) or self._taps > _MOST_TAPS
        self.is_likely = self.is_certain or (self.is_likely and not is_stream)
