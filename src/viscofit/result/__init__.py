"""What every analysis returns: immutable, saved as JSON, and able to predict."""

from viscofit.result.fit import Fit, Instrument
from viscofit.result.result import Result, load
from viscofit.result.sources import Band, ErrorSource, Rival
from viscofit.result.values import Derived, Parameter, Prediction

__all__ = ["Band", "Derived", "ErrorSource", "Fit", "Instrument", "Parameter", "Prediction", "Result", "Rival", "load"]
