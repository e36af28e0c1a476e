import shutil

import pytest
from device_study import make_study

from radarval.study import Study
from radarval.validation import prepare_references


@pytest.fixture(scope="session")
def recorded(tmp_path_factory):
    study = make_study(tmp_path_factory.mktemp("device"))
    prepare_references(study)
    return study


@pytest.fixture
def people(recorded, tmp_path):
    """Eight subjects with references, and nothing run."""
    return Study(shutil.copytree(recorded.path, tmp_path / "study"))
