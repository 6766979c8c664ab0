import re
import tomllib

import pytest

from kgtcat import KgtcatError, settings


def test_every_line_of_a_new_catalog_s_settings_works_without_its_hash_mark():
    uncommented = re.sub(r"(?m)^# ([\w.]+ = )", r"\1", settings.template({}))
    given = settings.checked(tomllib.loads(uncommented), "kgtcat.toml")
    assert given.keys() == settings.defaults().keys()
    assert all(given[key] == value for key, value in settings.defaults().items() if value is not None)


@pytest.mark.parametrize(
    ("key", "typed", "meant"),
    [
        ("locate.robust", "False", False),
        ("locate.model_error_s", ".05", 0.05),
        ("locate.fixed_depth_km", "none", None),
        ("locate.weight_sigmas_s.KMA", "0.1,0.2,0.4,1", [0.1, 0.2, 0.4, 1.0]),
        ("associate.prefer", '["KMA", "KIGAM"]', ["KMA", "KIGAM"]),
    ],
)
def test_values_are_read_as_people_type_them(key, typed, meant):
    assert settings.checked({key: typed}) == {key: meant}


@pytest.mark.parametrize(
    ("key", "typed", "remedy"),
    [
        ("locate.robsut", "true", "Did you mean locate.robust"),
        ("robust", "true", "Did you mean locate.robust"),
        ("locate.method", "simplex", "one of geiger, octtree"),
        ("locate.model_error_s", "-1", "at least 0"),
        ("locate.model_error_s", "nan", "at least 0"),
    ],
)
def test_a_bad_setting_is_refused_with_its_remedy(key, typed, remedy):
    with pytest.raises(KgtcatError, match=remedy):
        settings.checked({key: typed})
