"""The start panel: three jobs, each a short path over the algorithms to a printed sheet."""
