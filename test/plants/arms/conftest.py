import pytest
from support.urdf import ARM, saved

from arslo_ros.cli.main import main
from arslo_ros.launching.sim_programs import plan_run

pytest.importorskip("mujoco", reason="needs the arms extra")
pytest.importorskip("pinocchio", reason="needs the arms extra")


@pytest.fixture
def rehearse(tmp_path):
    """Draft the two-joint arm with these flags of `arslo init`, and plan its run."""

    def plan(flags, **options):
        urdf, config = saved(tmp_path, ARM), str(tmp_path / "robot.yaml")
        words = ["init", "--urdf", urdf, "-o", config, "--force", "--joints", "shoulder,elbow"]
        assert main([*words, *flags.split()]) == 0
        return plan_run(urdf, config=config, **options)

    return plan
