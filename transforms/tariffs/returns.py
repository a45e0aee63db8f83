"""Whether the date alone tells how many instalments a benefit returns."""

from tarifwerk.config.contributions import Contributions
from tarifwerk.config.errors import BadInput
from tarifwerk.config.lives import ACTIVE
from tarifwerk.config.plans import ORDERED_DEATHS, Benefit, Plan

from ..valuation.lives import ALIVE, Lives
from ..valuation.payments import holds


def _can_follow_a_stop(benefit: Benefit, paying: Contributions, lives: Lives) -> bool:
    """Whether the benefit can fall due when a death or a move has ended the instalments, or interrupted them."""
    status = "joint" if benefit.status in ORDERED_DEATHS else benefit.status
    moves = [move for move in lives.moves if move.to == benefit.to]
    # Each way in which it can fall due: the states that x can be in, and the statuses that hold.
    ways = [(move.leaves, [status, move.life, move.condition]) for move in moves] or [(tuple(lives.states), [status])]
    has_always_paid = paying.state == ACTIVE and all(move.to != ACTIVE for move in lives.moves)
    for states, statuses in ways:
        possible = [(x, y) for x, y in ALIVE.values() if (lives.y or not y) and all(holds(s, x, y) for s in statuses)]
        for state in (state for state in states if benefit.state in (None, state) and possible):
            if paying.state and not (has_always_paid and state == ACTIVE):
                return True
            if not all(holds(paying.on or "x", *alive) for alive in possible):
                return True
    return False


def refuse_unknown_returns(plan: Plan, lives: Lives) -> None:
    for number, benefit in enumerate(plan.benefits, 1):
        is_as_paid = benefit.returns_contributions and not benefit.with_waived
        if is_as_paid and plan.contributions and _can_follow_a_stop(benefit, plan.contributions, lives):
            raise BadInput(
                f"benefits[{number}]: it can fall due after a death or a move has stopped the contributions, and what "
                "was paid then depends on when. Narrow its `on` or `state` to those who have paid throughout, or add "
                "with_waived = true to return the waived instalments too."
            )
