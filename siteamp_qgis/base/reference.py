"""What an amplification factor is relative to."""

from siteamp_qgis.base.language import translatable

UNKNOWN = "unknown"
SEISMIC_BEDROCK = "seismic_bedrock"
LOCAL = "local"

# The keys are stored in users' files, so they never change.
REFERENCES = {
    UNKNOWN: translatable("an unstated reference"),
    SEISMIC_BEDROCK: translatable("seismic bedrock"),
    "vs400": translatable("Vs 400 m/s bedrock"),
    "vs500": translatable("Vs 500 m/s bedrock"),
    "vs600": translatable("Vs 600 m/s bedrock"),
    LOCAL: translatable("a local reference site"),
}
