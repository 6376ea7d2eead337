"""Schedule satellite contacts on an oversubscribed antenna network, with a proved bound."""

__version__ = "0.1.0"
