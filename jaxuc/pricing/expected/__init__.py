"""The dual of the two-stage problem: one commitment for many scenarios, each dispatched by itself."""

from jaxuc.pricing.expected.pricer import ExpectedPrices, price_together

__all__ = ["ExpectedPrices", "price_together"]
