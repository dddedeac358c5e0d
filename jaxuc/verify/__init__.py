"""The verifier, which shares no code with any solver, and the status that its verdict gives."""

from jaxuc.verify.constraints import Verdict, verify

__all__ = ["Verdict", "verify"]
