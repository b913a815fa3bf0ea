"""The integration methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    order: int
    nodes: tuple[float, float, float]  # where Z and Y are sampled, as fractions of a step
    exponential: bool  # the step is a matrix exponential, not Runge-Kutta stages


METHODS = {
    "rk4": Method(4, (0, 0.5, 1), exponential=False),
    # Blanes, Casas, Oteo and Ros, Physics Reports 470, 2009, with Simpson's nodes.
    "magnus": Method(4, (0, 0.5, 1), exponential=True),
    # Uniform sections, each with the cross-section of its middle.
    "cascade": Method(2, (0.5, 0.5, 0.5), exponential=True),
    # Yasi et al. (2023): their equation 5 freezes Z and Y at the start of each step.
    "paper": Method(1, (0, 0, 0), exponential=False),
}
