"""The columns of each kind of table, and what people call them."""

from itertools import chain

_WORDS = {
    "event_id": """evid eventindex eventidx event eventno eventnumber eventname eqid quakeid publicid sourceid
        shotid blastid id 지진번호 이벤트번호""",
    "shot_id": "shot blastid blast shotname shotno shotpoint eventid evid id 발파번호",
    "agency": "agencyid agencycode contributor 기관 발표기관",
    "author": "locationsource auth",
    "network": "net networkcode netcode netz 관측망코드 관측망 네트워크",
    "station": """sta stationcode stacode stn stat stationid staid code sitecode traceid seedid stationname
        지점코드 관측소코드 관측소 코드""",
    "location": "loc locationcode locid",
    "channel": "chan cha channelcode 채널",
    "phase": "phasetype phasename phasehint phasecode pha iphase type wave 위상 진상",
    "time": """datetime timestamp occurreddate occurredtime dateandtime zeit uhrzeit hora heure ora saat
        일시 시각 시간""",
    "date": "origindate eventdate shotdate blastdate datum fecha tarih 날짜 일자 발생일 발생일자 발파일 발파일자",
    "year": "yr yyyy yy jahr 년 연도 년도",
    "month": "mon mo monat 월",
    "day": "dy dd tag 일",
    "day_of_year": "doy jday julday julianday",
    "hour": "hr hh stunde 시",
    "minute": "min mn mi 분",
    "second": "sec seconds ss sc sekunde 초",
    "millisecond": "msec",
    "origin_time": "eventtime otime",
    "travel_time_s": "tt ttime",
    "p_time": "ptime parrival parrivaltime ppick timep",
    "s_time": "stime sarrival sarrivaltime spick times",
    "start": """starttime startdate ondate opened opendate begin from installed
        관측시작일 관측개시일 시작일""",
    "end": "endtime enddate offdate closed closedate to until removed 관측종료일 종료일 종료시각",
    "latitude": "lat latitud latitudine enlem breite breitengrad 위도 북위",
    "longitude": "lon long lng longitud longitudine boylam länge laenge längengrad 경도 동경",
    "elevation_m": """elev elv altitude alt height stationelevation stationelev stel höhe hoehe
        고도 해발고도 표고""",
    "sensor_depth_m": "boreholedepth burialdepth localdepth depth 설치깊이 센서깊이 심도 깊이",
    "depth_km": """dep focaldepth jmadepth eventdepth evdp tiefe prof profundidad profondeur profondità derinlik
        깊이 진원깊이 심도""",
    "depth_m": "shotdepth chargedepth holedepth 깊이 심도",
    "name": "sitename stationname site description 지점코드명 관측소명 지점명",
    "weight_code": "weight wt pickweight 가중치",
    "sigma_s": "uncertainty timeuncertainty pickuncertainty timeerror pickerror error",
    "polarity": "firstmotion fm pol 초동 극성",
    "onset": "",
    "amplitude": "amp phaseamplitude 진폭",
    "amplitude_unit": "",
    "amplitude_type": "",
    "time_span_s": "",
    "time_precision_s": "",
    "period_s": "per",
    "duration_s": "coda codaduration",
    "magnitude": "mag magnitud magnitudo prefmag m jmamagnitudemj 규모",
    "magnitude_type": "magtype magart mtype 규모종류",
    **dict.fromkeys(("mw", "ml", "mb", "ms", "md"), ""),
    "event_type": "type etype evtype label class 유형 지진종류",
    "n_picks": "nphases nph nphs numphases numpicks ndef usedphasecount",
    "n_stations": "nst nsta numstations stations usedstationcount 관측소수",
    "gap_deg": "azimuthalgap azgap primarygap",
    "secondary_gap_deg": "sgap gap2 secondaryazimuthalgap",
    "nearest_km": "dmin mindist minimumdistance neareststation",
    "rms_s": "rmsresidual standarderror",
    "seh_km": "sehmajor erh horizontalerror horizontaluncertainty",
    "sez_km": "erz deptherror depthuncertainty verticalerror",
    "method": "locator",
    "claimed_gt_level": "gtlevel groundtruthlevel gt",
    "comment": """place eventlocationname location region regionname remark remarks ortsname ort
        위치 발생위치 진앙위치 비고""",
    "charge_kg": """chargeweight chargesize yield explosive explosives weight ladung
        장약량 폭약량 화약량 발파량""",
    "charge_max_kg": "",
    "gt_km": "gtlevel gt",
    "site": "quarry mine sitename place location 발파장소 채석장 장소",
    "model": "name modelname",
    "top_km": "topdepth depthtop layertop depthtotop depth tiefe 상부깊이 깊이",
    "thickness_km": "thick layerthickness h 두께",
    "vp_km_s": "pvelocity pvel velocityp pwavevelocity p파속도",
    "vs_km_s": "svelocity svel velocitys swavevelocity s파속도",
    "vp_vs": "vpvsratio",
    "rho_g_cm3": "density dens 밀도",
    "qp": "",
    "qs": "",
    "is_moho": "moho",
}
_OF_EVENTS = {
    "time": """origintime eventtime shottime blasttime firingtime origin otime ot herdzeit
        발생시각 진원시 발생일시 발생시간 진원시각 발파시각 발파시간 발파일시""",
    "latitude": "eventlatitude eventlat originlatitude shotlatitude shotlat evlat evla 진앙위도",
    "longitude": "eventlongitude eventlon originlongitude shotlongitude shotlon evlon evlo 진앙경도",
}
_OWN_WORDS = {
    "picks": {"time": "picktime phasetime arrivaltime onsettime peaktime arrival 도달시각 도달시간"},
    "stations": {
        "latitude": "stationlatitude stationlat stalat stla",
        "longitude": "stationlongitude stationlon stalon stlo",
    },
    "bulletin": _OF_EVENTS,
    "blasts": _OF_EVENTS | {"time": f"{_OF_EVENTS['time']} starttime start from 시작시각"},
}
"""Words that say whose time or place it is. They beat the plain word, and no other kind may take them."""
_SUFFIX_UNITS = {
    "_km_s": "km/s",
    "_g_cm3": "g/cm3",
    "_km": "km",
    "_m": "m",
    "_s": "s",
    "_deg": "deg",
    "_kg": "kg",
}

DATE_PARTS = ("year", "month", "day", "hour", "minute", "second", "millisecond")
SCALES = {"mw": "Mw", "ml": "ML", "mb": "mb", "ms": "Ms", "md": "Md"}
_WHEN = ("time", "date", "day_of_year", *DATE_PARTS)
_WHERE = ("latitude", "longitude")

COLUMNS = {
    "picks": (
        *("event_id", "station", "phase", *_WHEN, "p_time", "s_time", "network", "location", "channel"),
        *("weight_code", "sigma_s", "polarity", "onset", "amplitude", "amplitude_unit", "amplitude_type"),
        *("period_s", "duration_s", "agency", "origin_time", "travel_time_s"),
    ),
    "stations": (
        *("station", *_WHERE, "network", "location", "channel", "elevation_m", "sensor_depth_m"),
        *("start", "end", "name", "agency"),
    ),
    "bulletin": (
        *("event_id", *_WHEN, *_WHERE, "depth_km", "magnitude", "magnitude_type", *SCALES, "event_type"),
        *("n_picks", "n_stations", "gap_deg", "secondary_gap_deg", "nearest_km", "rms_s", "seh_km", "sez_km"),
        *("method", "claimed_gt_level", "comment", "agency", "author", "time_precision_s"),
    ),
    "blasts": (
        *("shot_id", *_WHEN, *_WHERE, "elevation_m", "depth_m", "charge_kg", "charge_max_kg", "gt_km"),
        *("end", "time_span_s", "site", "agency"),
    ),
    "model": (
        "top_km",
        "thickness_km",
        "vp_km_s",
        "vs_km_s",
        "vp_vs",
        "rho_g_cm3",
        "qp",
        "qs",
        "is_moho",
        "model",
    ),
}
REQUIRED = {
    "picks": ("station", "phase", "time"),
    "stations": ("station", *_WHERE),
    "bulletin": ("time", *_WHERE),
    "blasts": ("time",),
    "model": ("top_km", "vp_km_s"),
}


def unit_of(name: str) -> str | None:
    """The unit that a column's name ends in."""
    if name in _WHERE:
        return "deg"
    return next((unit for suffix, unit in _SUFFIX_UNITS.items() if name.endswith(suffix)), None)


def spellings(name: str, kind: str | None = None) -> list[str]:
    """What the column may be called, best first, in lower case and without spaces, signs or unit."""
    suffix = next((suffix for suffix in _SUFFIX_UNITS if name.endswith(suffix)), "")
    common = [name.removesuffix(suffix).replace("_", ""), *_WORDS.get(name, "").split()]
    own = {kind: words.get(name, "").split() for kind, words in _OWN_WORDS.items()}
    return [*own.get(kind, ()), *common] if kind else [*common, *chain(*own.values())]


Vocabulary = dict[str, list[str]]
VOCABULARIES = {kind: {name: spellings(name, kind) for name in names} for kind, names in COLUMNS.items()}
KNOWN_SPELLINGS = frozenset(spelling for name in _WORDS for spelling in spellings(name))
