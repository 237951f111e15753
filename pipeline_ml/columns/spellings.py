"""The ways people spell our words. Case, spacing and punctuation never matter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pipeline_ml import vocabulary
from pipeline_ml.columns.states import STATE_NAMES, STATES
from pipeline_ml.columns.units import grade_psi
from pipeline_ml.tables.cells import cell_text, distinct, is_unknown
from pipeline_ml.tables.headers import compact_key

_UNKNOWN, _UNRECOGNISED = -1, -2


class Spellings:
    """A parser of one kind of label. `synonyms` gives each word's other spellings, by commas.

    Only whole labels match: a part of one (`not coated`, `gas oil`) could mean the opposite.
    """

    def __init__(
        self, words: Sequence[str], synonyms: Mapping[str, str] | None = None, unknown: str = ""
    ) -> None:
        self.words, self._dtype = tuple(words), pd.CategoricalDtype(list(words))
        self._codes = {compact_key(label): _UNKNOWN for label in unknown.split(",")}
        for code, word in enumerate(words):
            for label in filter(None, (word, *(synonyms or {}).get(word, "").split(","))):
                self._codes[compact_key(label)] = code

    def __call__(self, column: pd.Series) -> tuple[Any, np.ndarray]:
        """The column in our words, missing where unknown, and which cells are unrecognised."""
        positions, cells = distinct(column)
        codes = np.array([self._code(cell_text(cell)) for cell in cells], np.int8)[positions]
        return self.from_codes(np.maximum(codes, _UNKNOWN)), codes == _UNRECOGNISED

    def names(self, text: str) -> bool:
        """Whether the text is one of the words."""
        return self._code(text) >= 0

    def unknown(self, count: int) -> Any:
        """A column of this type in which nothing is known."""
        return self.from_codes(np.full(count, _UNKNOWN, np.int8))

    def _code(self, text: str) -> int:
        if (key := compact_key(text)) and key in self._codes:
            return self._codes[key]
        if is_unknown(text):
            return _UNKNOWN
        # In "Fusion bonded epoxy (FBE)" both parts say the same.
        before, _, inside = text.partition("(")
        parts = {self._codes.get(compact_key(part), _UNRECOGNISED) for part in (before, inside)}
        return parts.pop() if len(parts) == 1 else _UNRECOGNISED

    def from_codes(self, codes: np.ndarray) -> Any:
        """A column from positions among the words; -1 is unknown."""
        return pd.Categorical.from_codes(codes, dtype=self._dtype, validate=False)


class YesNo(Spellings):
    """A parser of booleans, with any further words that one column uses for them."""

    def __init__(self, yes: str = "", no: str = "") -> None:
        synonyms = {
            "yes": f"y, true, t, x, ja, oui, si, sí, wahr, vrai, verdadero, {yes}".strip(", "),
            "no": f"n, false, f, nein, non, falsch, faux, falso, {no}".strip(", "),
        }
        super().__init__(("no", "yes"), synonyms, unknown="u")

    def _code(self, text: str) -> int:
        # Access and other databases export true as -1.
        digits = {"0": 0, "1": 1, "-1": 1, "✓": 1, "✔": 1, "✗": 0, "✘": 0}
        whole, _, decimals = text.replace(",", ".").partition(".")
        return digits[whole] if whole in digits and not decimals.strip("0") else super()._code(text)

    def from_codes(self, codes: np.ndarray) -> Any:
        return pd.arrays.BooleanArray(codes == 1, codes == _UNKNOWN)


class _Materials(Spellings):
    """A grade, such as API 5L X52, is a steel."""

    def _code(self, text: str) -> int:
        graded = len(text) > 1 and grade_psi(text)
        return self.words.index("steel") if graded else super()._code(text)


parse_booleans = YesNo()
parse_states = Spellings(
    STATES,
    {code: f"{name}, US-{code}" for code, name in STATE_NAMES.items()}
    | {"DC": "District of Columbia, Washington DC, US-DC"},
    unknown="OCS, outer continental shelf, federal, offshore, GOM, gulf of mexico",
)
parse_commodities = Spellings(
    vocabulary.COMMODITIES,
    {
        "natural_gas": "gas, NG, nat gas, methane, dry gas, wet gas, sour gas, sweet gas, "
        "sales gas, residue gas, gas transmission, gas gathering",
        "crude_oil": "crude, oil, sweet crude, sour crude, heavy crude, light crude, dilbit, "
        "diluted bitumen, condensate",
        "refined_product": "refined, refined products, product, products, petroleum product, "
        "petroleum products, refined petroleum product, refined petroleum products, gasoline, "
        "petrol, diesel, diesel fuel, jet, jet fuel, kerosene, fuel oil, heating oil, gas oil, "
        "refined and/or petroleum product (non-HVL), "
        "refined and/or petroleum product (non-HVL) which is a liquid at ambient conditions",
        "hvl": "HVLs, highly volatile liquid, highly volatile liquids, NGL, NGLs, LPG, y-grade, "
        "natural gas liquid, natural gas liquids, liquefied petroleum gas, ethane, ethylene, "
        "propane, propylene, butane, isobutane, ammonia, anhydrous ammonia, "
        "HVL or other flammable or toxic fluid which is a gas at ambient conditions",
        "co2": "carbon dioxide",
    },
)
parse_coatings = Spellings(
    vocabulary.COATINGS,
    {
        "bare": "none, uncoated, not coated, no coating, bare steel, bare pipe",
        "coal_tar": "CTE, coal tar enamel, coal tar wrap, tar",
        "asphalt": "asphalt enamel, asphalt mastic, mastic, somastic, bitumen, bituminous",
        "fbe": "fusion bonded epoxy, fusion bond epoxy, fusion bonded, dual layer FBE, FBE/ARO",
        "polyethylene": "PE, HDPE, 2LPE, 3LPE, extruded polyethylene, extruded PE, "
        "three layer polyethylene, 3 layer polyethylene, 3 layer PE, polyolefin, yellow jacket",
        "tape": "tape wrap, cold applied tape, PE tape, polyethylene tape, poly tape",
        "other": "paint, wax, concrete, composite, epoxy, liquid epoxy, field applied epoxy, "
        "polyurethane, polypropylene, 3LPP",
    },
    unknown="coated",
)
parse_seams = Spellings(
    vocabulary.SEAMS,
    {
        "seamless": "SMLS, SML, no seam",
        "erw_high_frequency": "HF-ERW, ERW-HF, HFW, HFI, high frequency ERW, ERW high freq, "
        "longitudinal ERW - high frequency",
        "erw_low_frequency": "LF-ERW, ERW-LF, LFW, DC-ERW, low frequency ERW, ERW low freq, "
        "longitudinal ERW - low frequency",
        "erw": "electric resistance welded, electric resistance weld, ERW unknown frequency, "
        "longitudinal ERW - unknown frequency",
        "submerged_arc": "SAW, DSAW, LSAW, SAWL, single SAW, double SAW, "
        "submerged arc welded, submerged arc weld, double submerged arc welded",
        "flash_welded": "flash, flash weld, electric flash welded, A.O. Smith",
        "lap_welded": "lap, lap weld, furnace lap welded",
        "spiral": "spiral weld, spiral welded, helical, HSAW, SAWH, spiral welded SAW, "
        "spiral welded DSAW, spiral welded ERW",
        "other": "furnace butt welded, furnace butt weld, butt welded, butt weld, "
        "continuous welded, continuous weld",
    },
)
parse_materials = _Materials(
    vocabulary.MATERIALS,
    {
        "steel": "carbon steel, CS, STL, ST, mild steel, steel pipe, coated steel, bare steel, "
        "API 5L, acero, acier, stahl, S, carbon stl, steel coated, steel bare, line pipe steel",
        "plastic": "PE, HDPE, MDPE, PVC, PA, polyethylene, poly, polyamide, ABS, PE100, PE80, "
        "PL, PLA, plastic PE, PE plastic, PE2406, PE2708, PE3408, PE4710, PA11, PA12, Aldyl A",
        "iron": "cast iron, wrought iron, ductile iron, CI, DI, WI",
        "composite": "fiberglass, fibreglass, FRP, GRP, GRE, RTP, flexsteel, flexible, "
        "flexible pipe, fiberspar, reinforced thermoplastic",
        "other": "copper, aluminum, aluminium, stainless, stainless steel, concrete, "
        "material other than carbon steel, material other than carbon steel or plastic",
    },
)
parse_ground_hazards = Spellings(
    vocabulary.GROUND_HAZARDS,
    {
        "low": "L, very low, none, no hazard, negligible, stable, nil",
        "medium": "M, med, moderate",
        "high": "H, very high, severe, dormant, dormant slide, dormant landslide",
        "active": "active slide, active landslide, active movement, active fault, moving",
    },
)
CAUSE_SYNONYMS = {
    "external_corrosion": "corrosion external, ext corrosion",
    "internal_corrosion": "corrosion internal, int corrosion",
    "material_weld": "material, weld, material failure, weld failure, material or weld, "
    "material and weld, material/weld failure, material failure of pipe or weld, "
    "material and/or weld failures, seam, seam failure, girth weld, construction defect, "
    "manufacturing defect, stress corrosion cracking, SCC",
    "mechanical_damage": "excavation, excavation damage, third party, third party damage, "
    "other outside force damage, dig in",
    "incorrect_operation": "incorrect operations, operator error",
    "natural_forces": "natural force, natural force damage, natural forces damage, "
    "earth movement, ground movement, landslide, flood",
    "equipment": "equipment failure",
    "other": "other cause, all other causes",
}
parse_causes = Spellings(vocabulary.CAUSES, CAUSE_SYNONYMS)
parse_releases = Spellings(
    vocabulary.RELEASES, {"leak": "pinhole", "puncture": "mechanical puncture, hole"}
)
parse_ignitions = Spellings(
    vocabulary.IGNITIONS,
    {"none": "no, no ignition, not ignited, unignited", "explosion": "exploded"},
)
