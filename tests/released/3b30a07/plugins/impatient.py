"""A subclass of Model I, in the built-in family."""

import eoq_framework as eoqf
from eoq_framework.default_plugins.imperfect_lots import LotParameters
from eoq_framework.default_plugins.model_i import ModelI


class ImpatientParameters(LotParameters):
    impatience: float = eoqf.parameter("how fast waiting customers give up", unit="1/year", ge=0)


class Impatient(ModelI):
    name = "impatient"
    title = "Model I with customers who give up"
    Parameters = ImpatientParameters
    example = {**ModelI.example, "impatience": 2.0}

    def waiting_share(self, p, d):
        wait = self.stockout_share(p, d) * d.cycle_length
        return super().waiting_share(p, d) * eoqf.exp(-p.impatience * wait)

    def costs(self, p, d):
        courier = 0.5 * self.replacements(p, d)
        return {**super().costs(p, d), "courier": courier, "apologies": 0.1 * self.backlog(p, d)}
