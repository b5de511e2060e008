"""Packaging for both pip and colcon."""

from glob import glob

from setuptools import find_packages, setup

PACKAGE = "arslo_ros"
# Community wheels of ROS 2. With a sourced ROS install, leave their extras out.
ROS_WHEELS = [
    "rclpy",
    "rmw-fastrtps-cpp",
    "std-msgs",
    "std-srvs",
    "sensor-msgs",
    "trajectory-msgs",
    "nav-msgs",
    "geometry-msgs",
    "diagnostic-msgs",
    "rosgraph-msgs",
    "lifecycle-msgs",
]
TEST_TOOLS = ["pytest", "pytest-xdist", "hypothesis", "control", "playwright", "pyte", "pin>=3"]
TEST_TOOLS += ["catkin_pkg"]  # for rosidl, which generates an action for the tests

setup(
    name=PACKAGE,
    version="0.1.0",
    description="A ROS 2 controller that learns the optimal LQR of a machine while it runs",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[PACKAGE, f"{PACKAGE}.*"]),
    package_data={
        "": ["py.typed", "*.json", "*.yaml", "*.xml"],
        f"{PACKAGE}.analysis.report": ["templates/*"],
        f"{PACKAGE}.plants": ["data/*"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/hook", ["resource/programs_on_path.dsv"]),
        (f"share/{PACKAGE}/launch", glob("launch/*.launch.py")),
        (f"share/{PACKAGE}/config", glob("config/*.*")),
    ],
    install_requires=[
        "numpy>=1.26",
        "scipy>=1.11",
        "cvxpy>=1.4",
        "clarabel",
        "pydantic>=2.5",
        "PyYAML",
        "ruamel.yaml>=0.19",
        "chardet>=7.2",
        "ftfy>=6",
        "clevercsv>=0.8",
        "rich",
        "matplotlib>=3.6",
        "Jinja2",
        "transforms3d>=0.4.2",
        "xacro",
        "ruckig>=0.19",
        "rosbags>=0.11",
        "mcap",
        "zstandard",
        "lz4",
        "pyarrow",
        "threadpoolctl>=3",
        "python-dateutil",
        "typing_extensions",
    ],
    extras_require={
        "ros": [f"ros-jazzy-{name}" for name in ROS_WHEELS],
        "kilted": [f"ros-kilted-{name}" for name in ROS_WHEELS],
        "mujoco": ["mujoco>=3.3.7"],
        "arms": ["pin>=3", "mujoco>=3.3.7"],
        "dask": ["dask[distributed]"],
        "test": TEST_TOOLS,
        "dev": [*TEST_TOOLS, "ruff", "mypy", "types-PyYAML", "import-linter"],
    },
    entry_points={
        "console_scripts": [
            "arslo = arslo_ros.cli.main:main",
            "arslo_controller = arslo_ros.nodes.programs:controller",
            "plant_sim = arslo_ros.nodes.programs:plant_sim",
            "arslo_guard = arslo_ros.nodes.programs:guard",
        ],
    },
)
