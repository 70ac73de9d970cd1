"""The hook chooses among a module's policies."""

import eoq_framework as eoqf
from eoq_framework.default_plugins.eoq_backorders import BackorderParameters, EOQBackorders
from eoq_framework.default_plugins.epq import EPQ, EPQParameters


class Taxed(EPQ):
    name = "taxed"
    family = "taxed"
    Parameters = EPQParameters

    def costs(self, p, d):
        return {term: 1.2 * cost for term, cost in super().costs(p, d).items()}


class Patient(EOQBackorders):
    name = "patient"
    family = "patient"
    Parameters = BackorderParameters


class Draft(Taxed):
    name = "draft"


@eoqf.hookimpl
def eoqf_policies():
    return [Taxed, Patient]
