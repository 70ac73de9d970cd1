"""A run of each built-in rule in plain Python, written by hand and as quick as we can make it.

Each gives what a search needs of a setting: the weighted means of a step's cost and of its orders.
`prices` are those of an order, and of a unit that is held or waited for during half a step.
"""

from collections import deque


def min_max(reorder_point, level, lag, prices, warm_up, weights, demands):
    net = position = held = waiting = orders = 0.0
    line, demands = deque([0.0] * lag), iter(demands)
    receive, send = line.popleft, line.append
    for _, demand in zip(range(warm_up), demands, strict=False):
        if position <= reorder_point:
            send(level - position)
            position = level - demand
        else:
            send(0.0)
            position -= demand
        net += receive() - demand
    for weight, demand in zip(weights, demands, strict=False):
        if position <= reorder_point:
            send(level - position)
            position = level - demand
            orders += weight
        else:
            send(0.0)
            position -= demand
        opening = net + receive()
        net = opening - demand
        if net >= 0.0:
            held += (opening + net) * weight
        elif opening > 0.0:
            held += opening * weight
            waiting -= net * weight
        else:
            waiting -= (opening + net) * weight
    return _means(prices, weights, orders, held, waiting)


def order_up_to(level, period, lag, prices, warm_up, weights, demands):
    """The period is in steps, and need not be whole."""
    net = position = held = waiting = orders = 0.0
    line, demands, wait = deque([0.0] * lag), iter(demands), -0.5
    receive, send = line.popleft, line.append
    for _, demand in zip(range(warm_up), demands, strict=False):
        order = 0.0
        if wait <= 0.0:
            wait += period
            if position < level:
                order, position = level - position, level
        send(order)
        wait -= 1.0
        position -= demand
        net += receive() - demand
    for weight, demand in zip(weights, demands, strict=False):
        order = 0.0
        if wait <= 0.0:
            wait += period
            if position < level:
                order, position = level - position, level
                orders += weight
        send(order)
        wait -= 1.0
        position -= demand
        opening = net + receive()
        net = opening - demand
        if net >= 0.0:
            held += (opening + net) * weight
        elif opening > 0.0:
            held += opening * weight
            waiting -= net * weight
        else:
            waiting -= (opening + net) * weight
    return _means(prices, weights, orders, held, waiting)


def _means(prices, weights, orders, held, waiting):
    (ordering, holding, backorder), total = prices, sum(weights)
    return (ordering * orders + holding * held + backorder * waiting) / total, orders / total
