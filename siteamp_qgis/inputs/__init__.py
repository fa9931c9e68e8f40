"""The one place that interprets a user's header, unit, datum, band or name."""
