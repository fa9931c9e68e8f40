"""Jobs on basin grids, profiles and velocity models."""
