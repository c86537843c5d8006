"""The exponential life: a Weibull life of shape 1."""

from controller.model.lives.weibull import Weibull


class Exponential(Weibull):
    name = title = "exponential"
    shape_name = None
    memoryless = True
    khamis_higgins = False
    special_case_of = "weibull"
    paper = "Weibull"


EXPONENTIAL = Exponential()
