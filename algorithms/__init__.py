"""The QGIS side: the plugin, its Processing provider and the algorithms."""
