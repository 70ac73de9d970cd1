"""The keys and outputs whose meaning the engine knows, each spelt once.

A policy may name its parameters as it likes. If it uses one of these names, the engine gives it the
standard meaning: a sales history fills `demand_rate`, and a simulation waits for `lead_time`.
"""

from typing import Final

# Demand.
DEMAND_RATE: Final = "demand_rate"
DEMAND_SD: Final = "demand_sd"
DEMAND_DISTRIBUTION: Final = "demand_distribution"

# Prices and costs.
PRICE: Final = "price"
REFERENCE_PRICE: Final = "reference_price"
PRICE_ELASTICITY: Final = "price_elasticity"
PRICE_BREAKS: Final = "price_breaks"
UNIT_COST: Final = "unit_cost"
ORDERING_COST: Final = "ordering_cost"
HOLDING_COST: Final = "holding_cost"
HOLDING_RATE: Final = "holding_rate"
DEFECT_FRACTION: Final = "defect_fraction"

# Times.
LEAD_TIME: Final = "lead_time"
LEAD_TIME_SD: Final = "lead_time_sd"
REVIEW_PERIOD: Final = "review_period"
CYCLE_LENGTH: Final = "cycle_length"
TIME_STEP: Final = "time_step"

# Service goals, which are also the names of what a simulation measures.
SERVICE_LEVEL: Final = "service_level"
FILL_RATE: Final = "fill_rate"
GOALS: Final = (SERVICE_LEVEL, FILL_RATE)

# The supplier's terms for one order.
MIN_ORDER_QUANTITY: Final = "min_order_quantity"
MAX_ORDER_QUANTITY: Final = "max_order_quantity"
PACK_SIZE: Final = "pack_size"
ORDER_TERMS: Final = (MIN_ORDER_QUANTITY, MAX_ORDER_QUANTITY, PACK_SIZE)

# Today's stock.
ON_HAND: Final = "on_hand"
ON_ORDER: Final = "on_order"
BACKORDERS: Final = "backorders"
STOCK: Final = (ON_HAND, ON_ORDER, BACKORDERS)

# Results.
ORDER_QUANTITY: Final = "order_quantity"
ORDER_NOW: Final = "order_now"
ORDER_UP_TO: Final = "order_up_to"
REORDER_POINT: Final = "reorder_point"
SAFETY_STOCK: Final = "safety_stock"

# How a simulation charges for stock and for running out.
HOLDING_CHARGE: Final = "holding_charge"
BACKORDER_COST: Final = "backorder_cost"
BACKORDER_FRACTION: Final = "backorder_fraction"
LOST_SALE_COST: Final = "lost_sale_cost"

# What `backtest` and `order` know of an item, or work out for a rule.
DISCOUNT_TYPE: Final = "discount_type"
DISCONTINUED: Final = "discontinued"
ECONOMIC_LOT: Final = "economic_lot"
SMALLEST_UNIT: Final = "smallest_unit"

# What `backtest` and `order` know of a supplier, and of how long a delivery may last.
SUPPLIER: Final = "supplier"
MIN_ORDER_VALUE: Final = "min_order_value"
SUPPLIER_ORDER_COST: Final = "supplier_order_cost"
SHELF_LIFE: Final = "shelf_life"
MAX_COVER: Final = "max_cover"
