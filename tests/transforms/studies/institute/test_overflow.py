import numpy as np
from pytest import approx

from tarifwerk.config.studies.institutes import Overflow
from tarifwerk.transforms.studies.institute.overflow import settle

OPEN = 1e9


def settled(capital, need, **rules):
    """Takes and gives a list of classes, the youngest first, for each society."""
    capital, need = (np.array(rows, dtype=float).T[:, :, None] for rows in (capital, need))
    after, unclaimed, _ = settle(capital, need, Overflow(**rules), 0)
    return after[:, :, 0].T, unclaimed.item()


def test_printed_shares_of_the_youngest_class():
    a, b, c = 9600, 600, 44
    capital, received = np.array([[0, 0, 0, c, b, a]]), []
    for left in (5, 4, 3):
        after, _ = settled(capital, [[OPEN] * left + [0] * (6 - left)])
        received.append(after[0, 0] - capital[0, 0])
        capital = after
    assert received == approx([a / 8, a / 12 + b / 6, 3 * a / 32 + b / 8 + c / 4])


def test_two_that_remain_share_equally_and_one_takes_all():
    assert settled([[0, 0, 90]], [[OPEN, OPEN, 10]], next_class_share=0.9)[0][0] == approx([40, 40, 10])
    assert settled([[0, 0, 90]], [[OPEN, 0, 10]])[0][0] == approx([80, 0, 10])


def test_a_class_that_has_died_out_is_passed_over():
    after, _ = settled([[0, 0, 0, 100, 0]], [[OPEN, OPEN, 0, 0, OPEN]], next_class_share=0.6)
    assert after[0] == approx([20, 60, 0, 0, 20])


def test_the_youngest_class_gives_equally_to_the_older():
    assert settled([[90, 0, 0, 0]], [[0, OPEN, OPEN, OPEN]])[0][0] == approx([0, 30, 30, 30])


def test_a_class_that_is_overfilled_passes_the_rest_on():
    assert settled([[0, 0, 0, 100]], [[OPEN, OPEN, 10, 0]])[0][0] == approx([45, 45, 10, 0])


def test_a_finished_society_gives_to_the_oldest_open_class_of_the_next_below_the_cap():
    capital = [[5, 5], [50, 0], [10, 10], [20, 10], [5, 5], [7, 7]]
    need = [[OPEN, OPEN], [10, 0], [10, 10], [OPEN, 10], [OPEN, OPEN], [OPEN, OPEN]]
    after, unclaimed = settled(capital, need, societies=2)
    assert after == approx(np.array([[5, 5], [10, 0], [10, 10], [50, 10], [5, 15], [7, 7]]))
    assert unclaimed == 0


def test_what_no_later_society_can_take_is_unclaimed():
    after, unclaimed = settled([[100], [5]], [[0], [30]])
    assert (after.tolist(), unclaimed) == ([[0], [30]], 75)
    assert settled([[100], [5]], [[0], [30]], societies=0)[1] == 100
