"""Passes on the capital that a class does not need, within its society and to later ones."""

import numpy as np

from tarifwerk.config.studies.institutes import Overflow

from ...arrays import Floats
from .basis import Flags, ratio

# Capital within this share of its need counts as exactly at the cap.
ROUNDING = 1e-12
# Bounds the memory of the giver × society matrices.
GIVERS_AT_ONCE = 20_000


def settle(capital: Floats, need: Floats, rules: Overflow, withheld_share: float) -> tuple[Floats, Floats, Floats]:
    """The capital after overflow, and in each run the sums that no class could take and that were withheld.

    All classes give at once, so no order favours one. Whoever is overfilled gives in the next round,
    and takes nothing more, which ends the rounds.
    """
    capital = capital.copy()
    unclaimed, withheld = np.zeros((2, capital.shape[2]))
    too_much, enough = need * (1 + ROUNDING), need * (1 - ROUNDING)
    while (is_over := capital > too_much).any():
        is_open = capital < enough
        society, run = np.nonzero(is_over.any(axis=0))
        held = capital[:, society, run]
        kept = np.where(is_over[:, society, run], need[:, society, run], held)
        np.add.at(withheld, run, withheld_share * (held - kept).sum(axis=0))
        surplus, takes = (1 - withheld_share) * (held - kept), is_open[:, society, run]

        is_finished = ~takes.any(axis=0)
        if is_finished.any():
            givers = society[is_finished], run[is_finished], surplus.sum(axis=0)[is_finished]
            received, not_taken = _to_later_societies(*givers, capital, is_open, rules.societies)
            capital += received
            unclaimed += not_taken
        from_earlier = capital[:, society, run] - held
        capital[:, society, run] = kept + from_earlier + _within_society(surplus, takes, rules.next_class_share)
    return capital, unclaimed, withheld


def _within_society(surplus: Floats, is_open: Flags, next_class_share: float) -> Floats:
    """What each class receives. Both arrays are class × society, the youngest class first."""
    open_classes = is_open.sum(axis=0)
    has_younger = np.logical_or.accumulate(is_open, axis=0)
    favours_next = has_younger & (open_classes > 2)
    to_each_other = surplus * np.where(
        favours_next,
        (1 - next_class_share) / np.maximum(open_classes - 1, 1),
        1 / np.maximum(open_classes, 1),
    )
    to_next = np.where(favours_next, surplus * next_class_share, to_each_other)

    received: Floats = is_open * to_each_other.sum(axis=0)
    on_its_way = np.zeros(surplus.shape[1])
    for index in reversed(range(len(surplus))):
        received[index] += is_open[index] * on_its_way
        on_its_way = np.where(is_open[index], 0, on_its_way + to_next[index] - to_each_other[index])
    return received


def _to_later_societies(
    society: np.ndarray, run: np.ndarray, surplus: Floats, capital: Floats, is_open: Flags, reach: int
) -> tuple[Floats, Floats]:
    """What each class receives from the finished societies, and what is left in each run."""
    _, societies, runs = capital.shape
    can_take = is_open.any(axis=0)
    # A society whose open classes hold only partial deposits may have no capital, and still takes its turn.
    weight = np.where(can_take, np.maximum(capital.sum(axis=0), 1e-150), 0).T
    place = can_take.cumsum(axis=0).T
    received, not_taken = np.zeros((runs, societies)), np.zeros(runs)
    for start in range(0, len(run), GIVERS_AT_ONCE):
        batch = slice(start, start + GIVERS_AT_ONCE)
        places_behind = place[run[batch]] - place[run[batch], society[batch]][:, None]
        weights = weight[run[batch]] * ((places_behind > 0) & (places_behind <= reach))
        total = weights.sum(axis=1, keepdims=True)
        np.add.at(received, run[batch], ratio(weights, total) * surplus[batch, None])
        np.add.at(not_taken, run[batch], surplus[batch] * (total[:, 0] == 0))
    is_oldest_open = is_open & (is_open[::-1].cumsum(axis=0)[::-1] == 1)
    return is_oldest_open * received.T, not_taken
