"""A model whose busiest functions go straight to the policy."""

from collections.abc import Mapping
from typing import Any

from ..._policy.interface import Constraint, Decisions
from ..._problem.conditions import Condition
from ..._problem.model import Model


class QuickModel(Model):
    """Whatever is not a plain success is done again by `Model`, which knows what to make of it."""

    def profit(self, point: Mapping[str, float]) -> float:
        policy, p = self.policy, self.p
        d = Decisions(**{**self.pins, **point}) if self.pins else Decisions(**point)
        earned = spent = 0.0
        try:
            for term in policy.revenues(p, d).values():
                earned += term
            for term in policy.costs(p, d).values():
                spent += term
            if type(profit := earned - spent) is float:
                return profit
            if isinstance(profit, float):
                return self.number(profit, "profit")
        except (Exception, SystemExit):
            pass
        return super().profit(point)

    def formula_quantity(self, point: Mapping[str, Any]) -> float:
        d = Decisions(**{**self.pins, **point})
        try:
            return float(self.spec.policy.order_quantity(self.p, d))
        except (Exception, SystemExit):
            return super().formula_quantity(point)

    def constraints(self, point: Mapping[str, Any]) -> dict[str, Condition]:
        if "constraints" not in self.spec.hooks:
            return {}
        conditions = {}
        try:
            for rule in self.policy.constraints(self.p, Decisions(**{**self.pins, **point})):
                least, most = rule.at_least, rule.at_most
                if type(rule) is not Constraint or rule.name in conditions:
                    break
                conditions[rule.name] = Condition(
                    float(rule.value),
                    None if least is None else float(least),
                    None if most is None else float(most),
                )
            else:
                return conditions
        except (Exception, SystemExit):
            pass
        return super().constraints(point)
