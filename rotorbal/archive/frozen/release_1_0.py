"""What release 1.0 knew. Its seals hold a fingerprint of the inputs as it read them, mistakes and all.

So `verify` reads its archives a second time with `Reader.as_1_0`, which knows only what is here. Whatever changes how a
workbook that 1.0 accepted is read must be switched off by that flag. Never add to these lists.
"""

import re

from rotorbal.archive.frozen.headings import Heading
from rotorbal.archive.frozen.labels import split_unit, squeeze
from rotorbal.sheets.grid import Value

LABELS = {
    "Job": "site machine jobnumber jobno engineer date "
    "notes vibrationunit vibrationunits massunit massunits lengthunit "
    "lengthunits phasedirection weightdirection weightsenteredas objective rotormass servicespeed balancegrade "
    "fittolerance amplitudeuncertainty phaseuncertainty robust format",
    "Points": "use limit critical sensor speed importance runout slowroll",
    "Planes": "use maxweight maximumweight radius holes weightsizes sizes maxholes whatif firsthole numbering "
    "blockedholes maxperhole maxholemass maxtotalmass sector oppositesector correction correctionradius",
    "Influence": "unit phasedirection",
    "Rotor": "density youngsmodulus youngmodulus elasticmodulus internaldamping topspeed speedmargin responsenode "
    "vibrationunit massunit format",
    "Shaft": "length outerdiameter innerdiameter",
    "Bearings": "kyy kzz dyy cyy dzz czz",
    "Discs": "node diameter thickness bore movable design mindiameter maxdiameter minthickness maxthickness minmass "
    "maxmass radiustothickness",
    "Unbalance": "unbalance",
    "Bound": "amplitude",
    "Balancing": "role node radius direction speeds speed",
}
_UNITS = re.compile(
    r"([µμu]m|microns?|[mc]?m|mils?|thou|in|inch|inches|ft|([µμu]m|[mc]?m|in)s(ec|2|²)?|ips|gs?|mg|m?v|k?n|lbf)?"
    r"(pp|pkpk|peak(to)?peak|0?pk|0p|peak|rms)?|gm|grams?|kg|t|tonnes?|oz|ounces?|lb[sm]?"
)
PHASE = re.compile(r"(?:.*\W)?(?:phase|angle)(?: ?\d+)?\W*|deg|degrees|°", re.IGNORECASE)
AMPLITUDE = re.compile(r"(?:(.*?)\W+)?(?:amp|ampl|amplitude|magnitude|mag|mass|weight)(?: ?\d+)?\W*", re.IGNORECASE)


def knew_unit(text: str) -> bool:
    return _UNITS.fullmatch(squeeze(text)) is not None


def caption(value: Value | None) -> Heading | None:
    if not isinstance(value, str) or len(value) > 40 or re.match(r"\s*[-+=]? ?[.,]?\d", value):
        return None
    text, unit = split_unit(value)
    if PHASE.fullmatch(text) and len(text.split()) <= 2:
        return Heading("phase", "", unit)
    found = AMPLITUDE.fullmatch(text)
    return Heading("amplitude", "", unit) if found and not found[1] else None
