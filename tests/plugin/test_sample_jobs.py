"""The sample jobs cover everything, so that the tests which loop over them do too."""

from qgis.core import QgsApplication
from sample_jobs import JOBS


def test_every_algorithm_has_a_sample_job_that_asks_for_every_output(plugin):
    algorithms = QgsApplication.processingRegistry().providerById("siteamp").algorithms()
    assert {name: set(job.outputs) for name, job in JOBS.items()} == {
        each.name(): {output.name() for output in each.destinationParameterDefinitions()}
        for each in algorithms
    }
