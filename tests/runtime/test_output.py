import pytest
from launching import (
    command,
    lawns_of,
    run,
    small_job,
)


@pytest.mark.parametrize("tail", ["| head -1", "> /dev/full 2>&1"])
@pytest.mark.slow
def test_a_campaign_outlives_its_display(tmp_path, tail):
    job = small_job(tmp_path)
    run(["bash", "-c", f'set -o pipefail; "$@" {tail}', "-", *command("sweep", job)])
    assert len(lawns_of(job)) == 9
