"""A correction made of whole, equal pieces that can sit at any angle, such as hose clamps on a shaft.

Of n pieces, n - 2 sit at the correction's angle. The other two sit either side of it, at the angle s for which

    n - 2 + 2 cos(s) = count
"""

import math


def piece_angles(count: float, angle: float) -> list[float]:
    """The angles, in degrees, of the fewest whole pieces whose vector sum is `count` pieces at `angle`."""
    if count == round(count):
        return [angle] * round(count)
    together = max(math.ceil(count) - 2, 0)
    spread = math.degrees(math.acos((count - together) / 2))
    return [(angle - spread) % 360, *[angle] * together, (angle + spread) % 360]
