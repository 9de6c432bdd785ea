from functools import partial

import pytest

from controller.site.errors import SiteError
from controller.site.load import load_site
from tests.support.rig import Rig


@pytest.fixture
def rig(tmp_path):
    return partial(Rig, tmp_path)


@pytest.fixture
def errors_of(site_file):
    """The text of all the errors of a site that must be refused."""

    def errors(content, *changes):
        with pytest.raises(SiteError) as refusal:
            load_site(site_file(content), changes)
        return str(refusal.value)

    return errors
