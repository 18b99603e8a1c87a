"""Shares time between two searches whose gains come rarely, and differ much in size."""

_LEAST_SHARE = 0.08
_LATENESS = 2  # higher counts late gains more, since any search can improve a first plan


class Contest:
    """Each one's share follows its gain for its effort, over the whole solve."""

    def __init__(self, first_share: float) -> None:
        self.prior = self.share = first_share
        self.gain, self.slices, self.credit = [0.0, 0.0], [1, 1], 0.0

    def is_firsts_turn(self) -> bool:
        return self.credit >= 0

    def reward(self, is_first: bool, gain: float) -> None:
        self.slices[is_first] += 1
        self.gain[is_first] += gain * sum(self.slices) ** _LATENESS
        second, first = (own / slices for own, slices in zip(self.gain, self.slices, strict=True))
        if first or second:
            earned = self.prior * first / (self.prior * first + (1 - self.prior) * second)
            self.share = (self.prior + 3 * min(1 - _LEAST_SHARE, max(_LEAST_SHARE, earned))) / 4
        self.credit += self.share - is_first
