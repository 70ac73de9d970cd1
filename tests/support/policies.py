"""Small policies with known optima."""

import eoq_framework as eoqf
from eoq_framework.default_plugins.model_i import ModelI


def landscape(height, **bounds):
    """A policy without parameters whose profit is `height(*decisions)`."""

    class Landscape(eoqf.Policy):
        name = "landscape"
        decisions = tuple(
            eoqf.Decision(key, lower=lower, upper=upper) for key, (lower, upper) in bounds.items()
        )

        def costs(self, p, d):
            return {"depth": -height(*(getattr(d, key) for key in bounds))}

        def order_quantity(self, p, d):
            return 1.0

    return Landscape


def model_i_with(cost):
    """Model I with one more cost term, `cost(p, d)`."""

    class Variant(ModelI):
        name = "variant"

        def costs(self, p, d):
            return {**super().costs(p, d), "extra": cost(p, d)}

    return Variant


def plugin_source(cost, name="mine", imports=""):
    """The same as a file. The extra cost is on line 9."""
    return f"""\
import eoq_framework as eoqf
from eoq_framework.default_plugins.model_i import ModelI
{imports}

class Mine(ModelI):
    name = {name!r}

    def costs(self, p, d):
        extra = {cost}
        return {{**super().costs(p, d), "extra": extra}}
"""
