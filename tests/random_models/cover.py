"""For tests that cannot afford every drawer."""

from functools import cache

from tests.random_models import draw, drawers


@cache
def covering_drawers():
    """A few whose first models hold every kind of stage between them."""
    kinds = {name: {stage.kind for stage in draw(name).stages} for name in drawers()}
    lacking, chosen = set().union(*kinds.values()), []
    while lacking:
        chosen.append(max(kinds, key=lambda name: len(kinds[name] & lacking)))
        lacking -= kinds[chosen[-1]]
    return chosen
