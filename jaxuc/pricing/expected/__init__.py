"""The dual of the two-stage problem: one commitment for many scenarios, each dispatched by itself.

`pricer` lowers the temperature, as for one scenario. Each stage is a `climb` of the `dual` in all scenarios at once.
"""

from jaxuc.pricing.expected.pricer import ExpectedPrices, price_together

__all__ = ["ExpectedPrices", "price_together"]
