"""What everything else stands on: errors, language, tables, grids, quantities and units."""
