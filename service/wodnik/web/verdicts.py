"""What Theil's shares say of a sensor, in a word or two."""

from enum import StrEnum

from wodnik.sensors.theil import Theil

_NEGLIGIBLE = 0.1  # of the tolerance


class Verdict(StrEnum):
    AGREES = "agrees"
    SCATTER = "scatter"
    WRONG_SWING = "wrong swing"
    SLIGHTLY_SYSTEMATIC = "systematic, but within tolerance"
    SYSTEMATIC = "systematic"


def verdict(theil: Theil, tolerance: float) -> Verdict:
    # Shares say nothing of size, and those of a rounding error would send someone to look.
    if theil.rmse <= _NEGLIGIBLE * tolerance:
        return Verdict.AGREES
    if theil.systematic:
        return Verdict.SLIGHTLY_SYSTEMATIC if abs(theil.bias) <= tolerance else Verdict.SYSTEMATIC
    return Verdict.WRONG_SWING if theil.variance_share > theil.covariance_share else Verdict.SCATTER
