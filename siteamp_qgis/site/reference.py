"""What an amplification factor is relative to."""

UNKNOWN = "unknown"
SEISMIC_BEDROCK = "seismic_bedrock"
LOCAL = "local"

# The keys are stored in users' files, so they never change.
REFERENCES = {
    UNKNOWN: "an unstated reference",
    SEISMIC_BEDROCK: "seismic bedrock",
    "vs400": "Vs 400 m/s bedrock",
    "vs500": "Vs 500 m/s bedrock",
    "vs600": "Vs 600 m/s bedrock",
    LOCAL: "a local reference site",
}
