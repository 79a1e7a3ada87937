import pytest

from vrlib.errors import InputError, require


def test_an_absent_dependency_is_named_with_its_purpose():
    with pytest.raises(InputError, match="no_such_package is needed for tables"):
        require("no_such_package.part", "for tables")
    assert require("math", "for roots").sqrt(4) == 2
