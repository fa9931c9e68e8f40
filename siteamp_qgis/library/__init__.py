"""The side of SiteAmp that runs outside QGIS, on GeoDataFrames and rasterio."""
