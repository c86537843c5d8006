"""The logarithm of the value follows a power of time, as the light of an LED does."""

from controller.model.paths.power import PowerPath

NO_LOGARITHMS = (
    "The exponential path takes the logarithm of each value, so the values and the threshold must "
    "be above 0. Give the values themselves and not their changes, or choose another path."
)


class ExponentialPath(PowerPath):
    name, title = "exponential", "an exponential path"
    on_log_scale = True


EXPONENTIAL = ExponentialPath()
